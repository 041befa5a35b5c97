"""Numerical rank, decided after scaling so that huge rows or columns hide nothing."""

import functools
import operator
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dpstrf

from qlewis._types import Floats, Indices
from qlewis.linalg._gram import ROUNDOFF, Whitener, gram, gram_roundoff, plain_whitener, whiten
from qlewis.linalg._matrix import Block, TallMatrix, dense
from qlewis.linalg._modular import split_floats

# Well above the rounding in a Gram matrix of unit diagonal, and in what is solved from it.
_GRAM_NOISE = 1e-10
_NO_EXPONENT = -(2**20)
_SINGLE_ROUNDOFF = float(np.finfo(np.float32).eps)
# A column whose mean is below this share of its deviation has been centred.
_CENTRED = 1e-8


class Rank(NamedTuple):
    """What the rank test found."""

    #: The sorted indices of columns that form a basis of the column space.
    columns: Indices
    #: The other columns, with those that they are combinations of.
    related: Indices
    #: How little of a kept column may be its own: 1 if the Gram matrix clears them all.
    least_pivot: float = 1.0


class Balance(NamedTuple):
    """Column scales 2^exponents, and the independent columns that they reveal."""

    exponents: Indices
    columns: Indices
    least_pivot: float
    #: R of the QR factors of ``unit_rows(A, factor_exponents)``.
    factor: Floats
    factor_exponents: Indices


def full_rank_view(matrix: TallMatrix) -> TallMatrix:
    """Return the matrix without its dependent columns. A result must give its ``rank_caveat``."""
    columns, _, least_pivot = find_rank(matrix)
    view = matrix
    if len(columns) < matrix.shape[1]:
        view = matrix.select_columns(columns)
        view.cache |= {"whole": matrix, "rank": Rank(np.arange(len(columns)), columns[:0])}
    view.cache.setdefault("least_pivot", least_pivot)
    return view


def independent_columns(matrix: TallMatrix) -> Indices:
    """Return the sorted indices of columns that form a basis of the column space."""
    return find_rank(matrix).columns


def find_rank(matrix: TallMatrix) -> Rank:
    """Decide the rank by the first test that is conclusive, once for each matrix."""
    if "rank" not in matrix.cache:
        n, d = matrix.shape
        found = None
        if n >= d and _clear_transform(matrix, plain_whitener(matrix)) is not None:
            found = Rank(np.arange(d), np.arange(0))
        elif n >= d:
            found = _rank_from_gram(matrix)
        matrix.cache["rank"] = found or _rank_from_balance(matrix)
    return matrix.cache["rank"]


def _clear_transform(matrix: TallMatrix, whitener: Whitener | None) -> Floats | None:
    """Return the transform, unless the Gram matrix may be a singular one disguised by rounding."""
    noise = max(128 * gram_roundoff(matrix), _data_noise(matrix) ** 2)
    return whitener.transform if whitener and whitener.inflation * noise < 1 else None


def _rank_from_gram(matrix: TallMatrix) -> Rank | None:
    """Return the columns that the Gram matrix suggests, if every row bears out the relations.

    This settles totals, dummies and graphs in a few cheap passes, with sparse blocks left sparse.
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
    transform = _clear_transform(matrix, whiten(squares[np.ix_(kept, kept)]))
    if transform is None:
        return None
    relations = np.zeros((len(norms), len(dropped)))
    relations[dropped, np.arange(len(dropped))] = 1
    with np.errstate(all="ignore"):
        relations[kept] -= transform @ (transform.T @ squares[np.ix_(kept, dropped)])
        # The normal equations square the condition, and one refinement takes that back.
        defect = matrix.reduce(lambda block: block.T @ (block @ relations), operator.add)
        relations[kept] -= transform @ (transform.T @ defect[kept])
        relations[np.abs(relations) * norms < _GRAM_NOISE * norms[dropped].T] = 0
        centring = _centring_errors(matrix, relations)
        holds = functools.partial(_relations_hold, relations, _column_noise(matrix), *centring)
        if not matrix.reduce(holds, operator.and_):
            return None
    return Rank(kept, np.flatnonzero(relations.any(axis=1)))


def _relations_hold(
    relations: Floats, noise: Floats, shift: Floats, scatter: Floats, block: Block
) -> bool:
    """Test each row against the size of its own terms, which no scaling changes."""
    allowed = abs(block) @ (noise[:, None] * np.abs(relations)) + scatter
    return bool((np.abs(block @ relations - shift) <= allowed).all())


def _rank_from_balance(matrix: TallMatrix) -> Rank:
    """Keep the columns that balancing reveals, and those of the rest that are more than noise."""
    _, kept, least_pivot, factor, exponents = balance(matrix)
    every, rank = np.arange(matrix.shape[1]), len(kept)
    if rank in (0, min(matrix.shape)):
        return Rank(kept, every, least_pivot)
    dropped = np.setdiff1d(every, kept)
    ordered = triangle(factor[:, np.append(kept, dropped)])
    relations = np.eye(len(every))[:, dropped]
    relations[kept] = -scipy.linalg.solve_triangular(ordered[:rank, :rank], ordered[:rank, rank:])
    noise = (_column_noise(matrix) * np.linalg.norm(factor, axis=0)) @ np.abs(relations)
    noise[noise == 0] = 1
    if (np.linalg.norm(ordered[rank:, rank:], axis=0) <= noise).all():
        return Rank(kept, every, least_pivot)
    # What is left of a column may be the factorisation's own rounding, which grows with n.
    # Formed row by row, it has only the rounding of that row's terms.
    leftovers = functools.partial(_leftover_factor, exponents, kept, relations / noise)
    ordered = matrix.reduce(leftovers, triangle)
    pivots, order = scipy.linalg.qr(ordered[rank:, rank:], mode="r", pivoting=True)
    held = dropped[order[: np.count_nonzero(np.abs(pivots.diagonal()) > 1)]]
    return Rank(np.union1d(kept, held), every, 0.0 if len(held) else least_pivot)


def _leftover_factor(exponents: Indices, kept: Indices, relations: Floats, block: Block) -> Floats:
    rows = unit_rows(block, exponents)[0]
    return triangle(np.column_stack([rows[:, kept], rows @ relations]))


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
    factor = matrix.reduce(lambda block: triangle(unit_rows(block, exponents)[0]), triangle)
    norms = np.linalg.norm(factor, axis=0)
    norms[norms == 0] = 1
    pivoted, order = scipy.linalg.qr(factor / norms, mode="r", pivoting=True)
    pivots = np.abs(pivoted.diagonal())
    kept = pivots[pivots > _data_noise(matrix)]
    columns, least = np.sort(order[: len(kept)]), float(kept.min(initial=1))
    return Balance(exponents + np.frexp(norms)[1], columns, least, factor, exponents)


def triangle(*parts: Floats) -> Floats:
    """Return the R of a QR factorisation of some stacked rows."""
    return np.asarray(np.linalg.qr(np.vstack(parts), mode="r"))


def _data_noise(matrix: TallMatrix) -> float:
    """Return the most relative noise to expect in a column that was computed from others."""
    return 8 * _SINGLE_ROUNDOFF if _is_single(matrix) else _double_noise(matrix)


def _column_noise(matrix: TallMatrix) -> Floats:
    """Return the share of each column that may be rounding, and no direction of its own.

    Subtracting an offset magnifies the rounding by an unknown factor, so the full
    :func:`_data_noise` is allowed on a column's range. A column that still has its offset, such as
    a timestamp, has little more than the rounding of its entries.
    """
    if "noise" not in matrix.cache:
        with np.errstate(all="ignore"):
            extremes: Floats = matrix.reduce(_block_extremes, np.maximum)
        high, minus_low, fraction = extremes
        peak = np.maximum(high, minus_low)
        peak[peak == 0] = 1
        share = np.minimum(high / peak + minus_low / peak, 1)
        # Sixteen roundoffs cover numbers that were printed to 15 digits.
        noise = np.maximum(16 * ROUNDOFF, _double_noise(matrix) * share)
        if _is_single(matrix):
            whole = (fraction == 0) & (peak < 1 / _SINGLE_ROUNDOFF)  # These were never rounded.
            noise[~whole] = np.maximum(2 * _SINGLE_ROUNDOFF, _data_noise(matrix) * share[~whole])
        matrix.cache["noise"] = noise
    return matrix.cache["noise"]


def _centring_errors(matrix: TallMatrix, relations: Floats) -> tuple[Floats, Floats]:
    """Return what centring may have added to each relation: a constant, and a scatter about it.

    The constant is the error of the means. The scatter is the rounding of the offsets that are
    gone, and shows in the last bit that a column's entries use.
    """
    n = matrix.shape[0]
    means = matrix.reduce(lambda block: np.ones(block.shape[0]) @ block, np.add) / n
    left_over = np.abs(means) * (np.abs(means) < _CENTRED * np.sqrt(gram(matrix).diagonal() / n))
    most = left_over @ np.abs(relations)
    if not most.any():
        return most, most
    last_bits: Floats = matrix.reduce(_last_bits, np.minimum)
    # Exact numbers end at a coarse bit too, but leave no mean over.
    scatter = np.minimum(last_bits, 64 * left_over) @ np.abs(relations)
    return np.clip(means @ relations, -most, most), scatter


def _last_bits(block: Block) -> Floats:
    """Return the value of the lowest bit that is set in each column."""
    digits, powers = split_floats(dense(block))
    return np.ldexp(digits & -digits, powers).min(axis=0, where=digits != 0, initial=np.inf)


def _is_single(matrix: TallMatrix) -> bool:
    return matrix.dtype.kind == "f" and matrix.dtype.itemsize < 8


def _double_noise(matrix: TallMatrix) -> float:
    """It grows with n, as centring sums over the rows, but stays below the pivots of NIST Filip."""
    return min(max(ROUNDOFF * matrix.shape[0], 2.0**-42), 2.0**-35)


def _block_extremes(block: Block) -> Floats:
    whole = np.rint(block) if isinstance(block, np.ndarray) else block.rint()
    return np.vstack([dense(part.max(axis=0)) for part in (block, -block, abs(block - whole))])
