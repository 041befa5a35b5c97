"""K = Σ⁻¹(P∘P) at the true weights, and functions of it, with no n × n matrix in memory.

K_ij = σ_j·(u_i·u_j)², for the unit rows u_i of an orthonormal basis. That is FFᵀΣ for an F of at
most d(d + 1)/2 columns, chosen so that FᵀΣF = Λ is diagonal. Then K·h(K) = F·h(Λ)·FᵀΣ for any h.
No step divides by a score, so rows whose weights underflow need no care.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._graded import pivot_basis
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._threads import map_threads

# A few square tiles of this side stay in cache.
_TILE = 192
_MOST_ERROR = 1e-5


class MatrixSeries(NamedTuple):
    """The matrices M_k = identity[k]·I + K·h_k(K), with ``values[k]`` = h_k on the spectrum."""

    identity: Floats
    values: Floats

    def differences(self) -> "MatrixSeries":
        """Return each M_k − M_(k+1)."""
        return MatrixSeries(-np.diff(self.identity), -np.diff(self.values, axis=0))


def powers(spectrum: Floats, p: float, last: int) -> MatrixSeries:
    """Return T⁰ to T^last, where T = (1 − 2/p)·(I − K) is what a plain step does to an error."""
    exponents = np.arange(last + 1)
    terms = (1 - spectrum) ** exponents[:, None]
    shrinking = (1 - 2 / p) ** exponents
    # ((1 − λ)^k − 1)/λ as a geometric sum, which does not cancel near λ = 0.
    return MatrixSeries(shrinking, shrinking[:, None] * (terms - terms.cumsum(axis=0)))


def rank_limit(n: int, d: int) -> int:
    """Return the most that the rank of K can be."""
    return min(n, d * (d + 1) // 2)


class Coupling:
    """K, for non-zero rows of full column rank and their true log weights."""

    def __init__(self, rows: Floats, log_weights: Floats, p: float) -> None:
        self._scores = np.exp(log_weights)
        features = _square_features(_directions(rows, log_weights, p))
        spectrum, vectors = np.linalg.eigh(features.T * self._scores @ features)
        self.spectrum = np.clip(spectrum, 0, 1)
        self._factor = features @ vectors

    def row(self, series: MatrixSeries, index: int) -> Floats:
        """Return one row of each matrix, up to positive factors on the columns."""
        entries = series.values * self._factor[index] @ self._factor.T
        entries[:, index] = series.identity + self._scores[index] * entries[:, index]
        return entries

    def row_norms(self, series: MatrixSeries) -> tuple[Floats, Floats]:
        """Return each row's ℓ1 norms, summed over the matrices and over their differences."""
        diagonals = series.identity[:, None] + self._scores * (series.values @ self._factor.T**2)
        sums = np.array([np.abs(part).sum(0) for part in (diagonals, np.diff(diagonals, axis=0))])
        blocks = [slice(start, start + _TILE) for start in range(0, len(self._scores), _TILE)]
        # F·h(Λ)·Fᵀ is symmetric, so a tile serves its rows and its columns.
        tiles = list(itertools.combinations_with_replacement(blocks, 2))
        parts = map_threads(lambda tile: self._tile_sums(series.values, *tile), tiles)
        for (rows, columns), (across, down) in zip(tiles, parts, strict=True):
            sums[:, rows] += across
            if rows != columns:
                sums[:, columns] += down
        return sums[0], sums[1]

    def _tile_sums(self, values: Floats, rows: slice, columns: slice) -> tuple[Floats, Floats]:
        left, right = self._factor[rows], self._factor[columns]
        sizes = np.zeros((2, len(left), len(right)))
        previous = None
        for on_spectrum in values:
            entries = left * on_spectrum @ right.T
            if previous is not None:
                previous -= entries
                sizes[1] += np.abs(previous, out=previous)
            sizes[0] += np.abs(entries, out=previous)
            previous = entries
        if rows == columns:
            sizes *= 1 - np.eye(len(left))
        return sizes @ self._scores[columns], self._scores[rows] @ sizes


def _directions(rows: Floats, log_weights: Floats, p: float) -> Floats:
    """Return the rows of an orthonormal basis of W^(1/2−1/p)·A, each scaled to length 1."""
    log_scale = (0.5 - 1 / p) * log_weights
    with np.errstate(all="ignore"):
        basis, _ = pivot_basis(TallMatrix(rows), log_scale)
        # The squared lengths in the basis are the scores, which the weights must equal.
        if basis and np.abs(basis.log_scores(rows, log_scale) - log_weights).max() <= _MOST_ERROR:
            directions = basis.coordinates(rows, log_scale)[0].unit @ basis.transform
            return directions / np.linalg.norm(directions, axis=1, keepdims=True)
    raise ValueError(
        "A is too ill-conditioned for its worst case to be computed in double precision. "
        "Any better basis of its columns, such as centred ones, has the same worst case"
    )


def _square_features(directions: Floats) -> Floats:
    """Return a matrix whose rows have the inner products (u_i·u_j)²."""
    n, d = directions.shape
    if rank_limit(n, d) == n:
        values, vectors = np.linalg.eigh((directions @ directions.T) ** 2)
        return vectors * np.sqrt(np.maximum(values, 0))
    first, second = np.triu_indices(d)
    return directions[:, first] * directions[:, second] * np.where(first == second, 1, math.sqrt(2))
