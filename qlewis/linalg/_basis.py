"""A well-conditioned basis of an ill-conditioned matrix, with the same scores and weights.

Any invertible change of columns keeps them, so only the product needs more than double precision.
"""

import functools

import numpy as np
import scipy.linalg

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import Block, TallMatrix
from qlewis.linalg._rank import balance, unit_rows

# A matrix with a pivot below the first gets a new basis, and keeps the columns above the second.
_ILL_CONDITIONED = 2.0**-17
_WEAK_PIVOT = 2.0**-7
# A larger basis is not stored, but formed again in each pass.
_MOST_STORED_ENTRIES = 2**24
# Rows further than this power of two from the columns' scale could leave the range of a float.
_MOST_ROW_EXPONENT = 900


def well_conditioned(matrix: TallMatrix, *, store: bool = True) -> TallMatrix:
    """Return a ``full_rank_view`` in a better basis, if the rank test found it ill conditioned.

    With ``store``, one of modest size is computed once. Otherwise each pass forms it again.
    """
    if matrix.cache.get("least_pivot", 1) >= _ILL_CONDITIONED:
        return matrix
    if "basis" not in matrix.cache:
        matrix.cache["basis"] = _better_basis(matrix, store)
    return matrix.cache["basis"] or matrix


def _better_basis(matrix: TallMatrix, store: bool) -> TallMatrix | None:
    """Replace each weak column by what is left of it beside the stronger ones."""
    *_, factor, exponents = balance(matrix)
    norms = np.linalg.norm(factor, axis=0)
    factor, order = scipy.linalg.qr(factor / norms, mode="r", pivoting=True)
    reach = matrix.reduce(functools.partial(_row_reach, exponents), max)
    if reach > _MOST_ROW_EXPONENT or not factor.diagonal().all():
        return None
    weak = np.abs(factor.diagonal()) < _WEAK_PIVOT
    transform = np.empty((len(order), np.count_nonzero(weak)))
    transform[order] = scipy.linalg.solve_triangular(factor, np.eye(len(order))[:, weak])
    transform *= norms[order[weak]] / norms[:, None]
    basis = matrix.in_basis(functools.partial(_replace_columns, exponents, order[weak], transform))
    if not store or basis.stored_entries > _MOST_STORED_ENTRIES:
        return basis
    return TallMatrix(np.concatenate(basis.reduce(lambda block: [block], list.__add__)))


def _row_reach(exponents: Indices, block: Block) -> int:
    rows, peaks = unit_rows(block, exponents)
    return int(np.abs(peaks).max(where=rows.any(axis=1), initial=0))


def _replace_columns(exponents: Indices, weak: Indices, transform: Floats, block: Block) -> Floats:
    rows, peaks = unit_rows(block, exponents)
    rows[:, weak] = _compensated_product(rows, transform)
    return np.ldexp(rows, peaks[:, None])


def _compensated_product(left: Floats, right: Floats) -> Floats:
    """Multiply matrices, and add back the exact error of every product and every sum."""
    total, lost = np.zeros((2, len(left), right.shape[1]))
    for a, b in zip(left.T[:, :, None], right, strict=True):
        (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
        term = a * b
        lost += a_high * b_high - term + a_high * b_low + a_low * b_high + a_low * b_low
        before, total = total, total + term
        added = total - before
        lost += (before - (total - added)) + (term - added)
    return total + lost


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Split into parts of 26 bits, whose products are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high
