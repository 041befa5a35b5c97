"""Exact scores where the Gram matrix fails: rows of wildly different size, or a huge condition.

Scores do not depend on the basis of the row space. In a basis of d rows picked by volume, each
row has coordinates of at most about 1, so the Gram matrix is well conditioned again. Row sizes
are kept apart as logarithms, so nothing underflows.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from qlewis._types import Floats, Indices
from qlewis.linalg._gram import ROUNDOFF, log_square_norms, whiten
from qlewis.linalg._matrix import Block, PerRow, TallMatrix
from qlewis.linalg._rank import balance, unit_rows

#: The log size of a direction that the rows lack.
LOG_ABSENT = -1e300


class _SizedRows(NamedTuple):
    unit: Floats
    log_size: Floats


class PivotBasis(NamedTuple):
    """A basis of d scaled rows, and the transform that makes all the rows orthonormal in it."""

    column_exponents: Indices
    inverse: Floats
    log_size: Floats
    #: The rounding error of each coordinate of a unit row, if its coordinates are at most about 1.
    noise: Floats
    transform: Floats

    def log_scores(self, block: Block, log_scale: Floats) -> Floats:
        """Return the log score of each scaled row."""
        rows, _ = self.coordinates(block, log_scale)
        return log_square_norms(self.transform, rows.unit) + 2 * rows.log_size

    def coordinates(self, block: Block, log_scale: Floats) -> tuple[_SizedRows, float]:
        """Return the rows in the scaled basis, and the worst relative noise in a row."""
        rows = _split(block, self.column_exponents, log_scale)
        coordinates = rows.unit @ self.inverse
        # Noise in a huge row would swamp the light basis rows, so what may be zero is taken as so.
        magnitudes = np.abs(coordinates)
        errors = np.outer(np.maximum(np.linalg.norm(coordinates, axis=1), 1), self.noise)
        present = magnitudes > errors
        log_sizes = np.where(present, np.log(magnitudes) - self.log_size, -np.inf)
        peaks = log_sizes.max(axis=1)
        peaks[peaks == -np.inf] = 0
        sizes = np.exp(log_sizes - peaks[:, None])
        noise = (sizes / magnitudes * errors).max(where=present, initial=0)
        return _SizedRows(np.copysign(sizes, coordinates), rows.log_size + peaks), float(noise)

    def gram(self, block: Block, log_scale: Floats) -> tuple[Floats, float]:
        """Return the Gram matrix of the coordinates, and their noise."""
        rows, noise = self.coordinates(block, log_scale)
        scaled = rows.unit * np.exp(rows.log_size)[:, None]
        return scaled.T @ scaled, noise


def pivot_basis(matrix: TallMatrix, log_scale: PerRow) -> tuple[PivotBasis | None, float]:
    """Return a basis that scores the blocks of diag(s)·A, and its relative rounding error.

    The error is inf if the rows lack a direction, and any row along that one then scores past 1.
    There is no basis if even this one is too ill conditioned.
    """
    exponents, d = balance(matrix).exponents, matrix.shape[1]
    pivots = matrix.reduce(
        lambda block, logs: _pivots(_split(block, exponents, logs)), _merge_pivots, log_scale
    )
    rank = len(pivots.unit)
    absent = np.arange(d) >= rank
    complement = scipy.linalg.qr(pivots.unit.T)[0][:, rank:].T
    inverse = np.linalg.inv(np.vstack([pivots.unit, complement]))
    noise = 2 * ROUNDOFF * np.abs(inverse).sum(axis=0) * np.where(absent, 16, 1)
    log_size = np.append(pivots.log_size, np.full(d - rank, LOG_ABSENT))
    in_span = PivotBasis(exponents, inverse, log_size, np.where(absent, math.inf, noise), np.eye(d))
    gram_matrix, row_noise = matrix.reduce(in_span.gram, _add, log_scale)
    whitener = whiten(gram_matrix + np.diag(absent))
    if whitener is None:
        return None, math.inf
    rounding = row_noise + ROUNDOFF * (4 * whitener.inflation + 2 * float(np.abs(log_size).max()))
    basis = in_span._replace(noise=noise, transform=whitener.transform)
    return basis, rounding if rank == d else math.inf


def _split(block: Block, column_exponents: Indices, log_scale: Floats) -> _SizedRows:
    unit, exponents = unit_rows(block, column_exponents)
    return _SizedRows(unit, log_scale + math.log(2) * exponents)


def _merge_pivots(first: _SizedRows, second: _SizedRows) -> _SizedRows:
    return _pivots(_SizedRows(*(np.concatenate(pair) for pair in zip(first, second, strict=True))))


def _pivots(rows: _SizedRows) -> _SizedRows:
    """Repeatedly pick the row that is furthest from the span of those picked."""
    residual = rows.unit.copy()
    d = residual.shape[1]
    # What was taken from each row, in multiples of the picked rows. Their rounding comes with it.
    taken = np.zeros((d, len(residual)))
    picked = []
    for count in range(d):
        norms = np.sqrt(np.einsum("ij,ij->i", residual, residual))
        gain = np.sqrt(1 + np.einsum("ij,ij->j", taken[:count], taken[:count]))
        outside = np.flatnonzero(norms > 16 * ROUNDOFF * math.sqrt(d) * gain)
        if not len(outside):
            break
        best = outside[np.argmax(rows.log_size[outside] + np.log(norms[outside]))]
        direction = residual[best] / norms[best]
        along = residual @ direction
        residual -= np.outer(along, direction)
        taken[count] = along / norms[best]
        taken[:count] -= np.outer(taken[:count, best], taken[count])
        picked.append(best)
    return _SizedRows(rows.unit[picked], rows.log_size[picked])


def _add(first: tuple[Floats, float], second: tuple[Floats, float]) -> tuple[Floats, float]:
    return first[0] + second[0], max(first[1], second[1])
