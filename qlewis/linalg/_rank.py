"""Numerical rank, decided after scaling so that huge rows or columns hide nothing."""

import functools
import operator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from qlewis._types import Floats, Indices
from qlewis.linalg._gram import gram, whiten
from qlewis.linalg._matrix import Block, TallMatrix, dense

# A thousand roundoffs: above the noise in a column computed from others, and far below NIST Filip.
_DEPENDENT_PIVOT = 2.0**-42
# A Gram matrix this well conditioned is not a singular one disguised by rounding.
_CLEAR_INFLATION = 1e12
_NO_EXPONENT = -(2**20)


class Balance(NamedTuple):
    """Column scales 2^exponents, and the independent columns that they reveal."""

    exponents: Indices
    columns: Indices
    least_pivot: float


def full_rank_view(matrix: TallMatrix) -> TallMatrix:
    """Return the matrix without its dependent columns."""
    columns = independent_columns(matrix)
    return matrix if len(columns) == matrix.shape[1] else matrix.select_columns(columns)


def independent_columns(matrix: TallMatrix) -> Indices:
    """Return the sorted indices of columns that form a basis of the column space."""
    n, d = matrix.shape
    whitener = whiten(gram(matrix)) if n >= d else None
    if whitener is not None and whitener.inflation < _CLEAR_INFLATION:
        return np.arange(d)
    return balance(matrix).columns


def balance(matrix: TallMatrix) -> Balance:
    """Scale columns by their peaks or their geometric means, whichever shows more of the rank.

    Peaks are misled by a few huge rows, and geometric means by entries that are nearly zero.
    """
    if "balance" not in matrix.cache:
        n, d = matrix.shape
        best = _reveal_rank(matrix, matrix.reduce(_peak_exponents, np.maximum))
        if n >= d or len(best.columns) < n:
            other = _reveal_rank(matrix, _geometric_exponents(matrix))
            best = max(best, other, key=lambda found: (len(found.columns), found.least_pivot))
        matrix.cache["balance"] = best
    return matrix.cache["balance"]


def unit_rows(block: Block, column_exponents: Indices) -> tuple[Floats, Indices]:
    """Scale columns, then rows to a peak in [1/2, 1), exactly. Also return the row exponents."""
    mantissas, exponents = np.frexp(dense(block))
    exponents -= column_exponents
    peaks = exponents.max(axis=1, where=mantissas != 0, initial=_NO_EXPONENT)
    return np.ldexp(mantissas, exponents - peaks[:, None]), peaks


def _peak_exponents(block: Block) -> Indices:
    mantissas, exponents = np.frexp(np.abs(dense(block)).max(axis=0))
    return np.where(mantissas != 0, exponents, np.int32(_NO_EXPONENT))


def _geometric_exponents(matrix: TallMatrix) -> Indices:
    """Fit log₂|a_ij| by r_i + c_j over the non-zero entries, in least squares, and return c."""
    system = matrix.reduce(_fit_equations, operator.add)
    laplacian, right = system[:-1], system[-1]
    # The fit is free up to a constant on each connected set of columns; a ridge picks one.
    ridge = 1e-10 * max(laplacian.diagonal().max(), 1) * np.eye(len(right))
    return np.rint(np.linalg.solve(laplacian + ridge, right)).astype(np.int32)


def _fit_equations(block: Block) -> Floats:
    mantissas, exponents = np.frexp(dense(block))
    present = (mantissas != 0).astype(float)
    shares = present / np.maximum(present.sum(axis=1, keepdims=True), 1)
    laplacian = np.diag(present.sum(axis=0)) - present.T @ shares
    return np.vstack([laplacian, exponents.sum(axis=0) - exponents.sum(axis=1) @ shares])


def _reveal_rank(matrix: TallMatrix, exponents: Indices) -> Balance:
    factor = matrix.reduce(functools.partial(_block_factor, exponents), _merge_factors)
    norms = np.linalg.norm(factor, axis=0)
    norms[norms == 0] = 1
    factor, order = scipy.linalg.qr(factor / norms, mode="r", pivoting=True)
    pivots = np.abs(factor.diagonal())
    kept = pivots[pivots > _DEPENDENT_PIVOT]
    exponents = exponents + np.frexp(norms)[1]
    return Balance(exponents, np.sort(order[: len(kept)]), float(kept.min(initial=1)))


def _block_factor(exponents: Indices, block: Block) -> Floats:
    return _triangle(unit_rows(block, exponents)[0])


def _merge_factors(upper: Floats, lower: Floats) -> Floats:
    return _triangle(np.vstack([upper, lower]))


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))
