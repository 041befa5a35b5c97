"""Numerical rank, decided after scaling so that huge rows or columns hide nothing."""

import functools
import operator
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dpstrf

from qlewis._types import Floats, Indices
from qlewis.linalg._gram import ROUNDOFF, gram, gram_roundoff, whiten
from qlewis.linalg._matrix import Block, TallMatrix, dense

# Well above the rounding in a Gram matrix of unit diagonal, and in what is solved from it.
_GRAM_NOISE = 1e-10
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
    if n >= d and _clear_transform(matrix, gram(matrix)) is not None:
        return np.arange(d)
    columns = _columns_from_gram(matrix) if n >= d else None
    return balance(matrix).columns if columns is None else columns


def _data_noise(matrix: TallMatrix) -> float:
    """Return the relative noise to expect in a column that was computed from others.

    It grows with n, as centring sums over the rows, but stays below the pivots of NIST Filip.
    """
    if matrix.dtype.kind == "f" and matrix.dtype.itemsize < 8:
        return 2.0**-20
    return min(max(ROUNDOFF * matrix.shape[0], 2.0**-42), 2.0**-35)


def _clear_transform(matrix: TallMatrix, gram_matrix: Floats) -> Floats | None:
    """Whiten a Gram matrix, unless it may be a singular one disguised by rounding."""
    whitener = whiten(gram_matrix)
    noise = max(128 * gram_roundoff(matrix), _data_noise(matrix) ** 2)
    return whitener.transform if whitener and whitener.inflation * noise < 1 else None


def _columns_from_gram(matrix: TallMatrix) -> Indices | None:
    """Return the columns that the Gram matrix suggests, if every row bears out the relations.

    This settles totals, dummies and graphs in two cheap passes, with sparse blocks left sparse.
    """
    squares = gram(matrix)
    if not np.isfinite(squares).all():
        return None
    norms = np.sqrt(squares.diagonal())[:, None]
    norms[norms == 0] = 1
    _, order, rank, _ = dpstrf(squares / norms / norms.T, tol=_GRAM_NOISE)
    kept, dropped = np.sort(order[:rank] - 1), order[rank:] - 1
    if not len(kept) or not len(dropped):
        return None
    transform = _clear_transform(matrix, squares[np.ix_(kept, kept)])
    if transform is None:
        return None
    relations = np.zeros((len(norms), len(dropped)))
    relations[dropped, np.arange(len(dropped))] = 1
    with np.errstate(all="ignore"):
        relations[kept] -= transform @ (transform.T @ squares[np.ix_(kept, dropped)])
        # The normal equations square the condition, and one refinement takes that back.
        defect = matrix.reduce(functools.partial(_normal_defect, relations), operator.add)
        relations[kept] -= transform @ (transform.T @ defect[kept])
        relations[np.abs(relations) * norms < _GRAM_NOISE * norms[dropped].T] = 0
        holds = functools.partial(_relations_hold, relations, _data_noise(matrix))
        return kept if matrix.reduce(holds, operator.and_) else None


def _normal_defect(relations: Floats, block: Block) -> Floats:
    return np.asarray(block.T @ (block @ relations))


def _relations_hold(relations: Floats, noise: float, block: Block) -> bool:
    """Test each row against the size of its own terms, which no scaling changes."""
    return bool((np.abs(block @ relations) <= noise * (abs(block) @ np.abs(relations))).all())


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
    kept = pivots[pivots > _data_noise(matrix)]
    exponents = exponents + np.frexp(norms)[1]
    return Balance(exponents, np.sort(order[: len(kept)]), float(kept.min(initial=1)))


def _block_factor(exponents: Indices, block: Block) -> Floats:
    return _triangle(unit_rows(block, exponents)[0])


def _merge_factors(upper: Floats, lower: Floats) -> Floats:
    return _triangle(np.vstack([upper, lower]))


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))
