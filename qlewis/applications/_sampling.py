"""A rescaled subset of rows that preserves ‖Ax‖_p."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlewis._checks import check_count
from qlewis._results import RANK_CAVEAT_OPENING, ConvergenceWarning, quietly, with_dead_caveat
from qlewis._spec import code_name
from qlewis._types import Floats, Indices, MatrixLike, Seed
from qlewis.access._access import Access
from qlewis.access._cost import with_false_hits
from qlewis.lewis._certificate import _as_log_weights, check_p
from qlewis.lewis._driver import lewis_weights
from qlewis.lewis._result import LewisResult
from qlewis.lewis.implicit._coreset import draw_coreset
from qlewis.lewis.implicit._driver import check_settings, describe_proof, describe_saving, solve
from qlewis.lewis.implicit._plan import READ_SHARE
from qlewis.lewis.implicit._result import ImplicitResult
from qlewis.linalg._caveat import with_rank_caveat
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import independent_columns
from qlewis.oracles._contract import Cost
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import run_generator
from qlewis.oracles.halving._access import DefaultOracle, open_access, or_grover

EXACT = DefaultOracle("exact")
# Sampling needs the weights only to a constant factor.
_WEIGHT_TOL = 0.1
_IMPLICIT_TOL = 0.5
# A search finds this many times the rows wanted, but no surplus that costs over about n/4 queries.
_POOL_FACTOR, _POOL_SHARE = 8, 1 / 200
# A non-zero row whose weight is 0, or underflows, is still taken once all the others have been.
_LEAST_WEIGHT = 1e-100


@dataclass(frozen=True, eq=False)
class RowSample:
    """What :func:`sample_rows` returns. The sampled matrix is ``scales[:, None] * A[indices]``.

    Attributes:
        indices: The rows kept, counted from 0, in increasing order and without repeats.
        scales: π^(−1/p) for each, where π is the chance that the row had of being kept.
        success: Whether the weights met their tolerance and the sample has the rank of A.
            It is no bound on the distortion, which depends on the size.
        message: The outcome, and the cause of a miss.
        cost: What the oracle used, and the rows of the sample.

    Examples:
        >>> import qlewis
        >>> sample = qlewis.sample_rows([[1, 0], [0, 0], [0, 2]], 1, 2)
        >>> sample.indices.tolist(), sample.scales.tolist()
        ([0, 2], [1.0, 1.0])
    """

    indices: Indices
    scales: Floats
    success: bool
    message: str
    cost: Cost

    def __repr__(self) -> str:
        return f"RowSample(size={len(self.indices)}, success={self.success})"


def sample_rows(
    A: MatrixLike,
    p: float,
    size: int,
    *,
    oracle: OracleLike = EXACT,
    implicit: bool = False,
    weights: LewisResult | ImplicitResult | ArrayLike | None = None,
    rng: Seed = None,
) -> RowSample:
    """Sample rows by their ℓp Lewis weights, and rescale them so that ‖Ax‖_p^p is unbiased.

    Args:
        A: An n × d array, DataFrame, SciPy sparse matrix, Dask array or :class:`ComputedRows`.
            It is never modified.
        p: A positive number, or inf.
        size: The number of rows to keep, at least the rank. If A has no more non-zero rows than
            this, they are all kept.
        oracle: An oracle, its string form, or a function ``f(B, eps, rng) -> scores``.
        implicit: Whether to find the rows by search, through :func:`implicit_weights`, in about
            √n queries. Then p is finite, and the oracle is ``grover`` (the default) or ``halving``.
        weights: Weights to sample by, in place of computing them: a result for this A and p, or a
            number for each row. Their cost is not counted again. A search needs an
            ``ImplicitResult``.
        rng: A seed or a Generator.

    Returns:
        The rows kept, the scale of each, and what finding them cost.

    Warns:
        ConvergenceWarning: The weights missed their tolerance, or the sample lost rank.

    Examples:
        >>> import numpy as np, qlewis
        >>> A = np.random.default_rng(0).standard_normal((1000, 3))
        >>> sample = qlewis.sample_rows(A, 1, 50, rng=0)
        >>> (sample.scales[:, None] * A[sample.indices]).shape
        (50, 3)
    """
    if weights is not None and not (implicit or isinstance(oracle, DefaultOracle)):
        warnings.warn("oracle has no effect, since weights are given", stacklevel=2)
    matrix, p = as_matrix(A, vectors=0 if implicit else 3), check_p(p)
    _check_result(weights, matrix, p)
    draw = draw_implicitly if implicit else draw_sample
    sample = draw(matrix, p, size, oracle, rng, given=weights)
    if not sample.success:
        warnings.warn(sample.message, ConvergenceWarning, stacklevel=2)
    return sample


def draw_sample(
    matrix: TallMatrix,
    p: float,
    size: int,
    oracle: OracleLike,
    rng: Seed,
    name: str = "A",
    given: Any = None,
) -> RowSample:
    """Do the work of :func:`sample_rows`, and leave the warning to the caller."""
    size, generator = check_count("size", size), run_generator(oracle, rng)
    rank = _check_rank(len(independent_columns(matrix)), size, name)
    found, cost, source = given, Cost(), "the weights given"
    if given is None:
        found = quietly(lewis_weights, matrix, p, tol=_WEIGHT_TOL, oracle=oracle, rng=generator)
        cost, source = found.cost, f"Lewis weights certified to {_WEIGHT_TOL:g}"
        weights = found.weights
    elif isinstance(given, ImplicitResult):
        weights, cost = given.of(matrix), Cost(listing_reads=matrix.shape[0])
    else:
        weights = _checked_weights(matrix, given)
    weights = np.where(matrix.nonzero_rows(), np.maximum(weights, _LEAST_WEIGHT), 0)
    chances = inclusion_chances(weights, size)
    indices = choose_rows(chances, generator)
    with np.errstate(over="ignore"):
        scales = chances[indices] ** (-1 / p)
    problem = _problem(found, matrix.take(indices), scales, rank, p, name)
    message = problem or (
        f"Kept {len(indices):,} of {len(weights):,} rows, with their rank, by {source}."
    )
    cost += Cost(row_queries=len(indices))
    message = with_dead_caveat(with_false_hits(message, cost), getattr(found, "message", ""))
    return RowSample(indices, scales, not problem, with_rank_caveat(message, matrix), cost)


def draw_implicitly(
    matrix: TallMatrix,
    p: float,
    size: int,
    oracle: OracleLike,
    rng: Seed,
    name: str = "A",
    given: Any = None,
) -> RowSample:
    """Do the same with no pass over the rows: every row that it uses is found, and charged."""
    size, generator = check_count("size", size), run_generator(oracle, rng)
    settings = check_settings(p, "resample", _IMPLICIT_TOL)
    if not isinstance(given, ImplicitResult | None):
        raise TypeError(
            "with implicit=True, weights must be the result of implicit_weights: "
            "a search needs a formula for them"
        )
    access, n = open_access(matrix, or_grover(oracle), generator, "implicit=True"), matrix.shape[0]
    if size >= READ_SHARE * n:
        access.read_all()
    found = given or solve(matrix, access, settings, False, generator)
    rank = _check_rank(found.rank, size, name)
    indices, log_chances = _search_and_thin(access, found, size, generator)
    with np.errstate(over="ignore"):
        scales = np.exp(-log_chances / p)
    cost = Cost(calls=1 if given else found.cost.calls + 1) + access.cost
    problem = _problem(found, access.read(indices), scales, rank, p, name)
    if not (problem or access.can_prove or access.has_all):
        problem = "Noise can hide a row from the search, so the sample may be biased."
    source = f"Lewis weights within {_IMPLICIT_TOL:g}, as {describe_proof(access)}"
    message = problem or (
        f"Kept {len(indices):,} of {n:,} rows, with their rank, by "
        f"{'the weights given' if given else source}. {describe_saving(access)}"
    )
    if given and access.search and not access.has_all:
        message += f" Rows were found by the search {code_name(access.search)}."
    message = access.meter.with_caveat(with_false_hits(message, cost))
    message = with_dead_caveat(message, found.message)
    _, opening, caveat = found.message.partition(f" {RANK_CAVEAT_OPENING}")
    return RowSample(
        indices, scales, not problem, message + (opening + caveat) * found.success, cost
    )


def _search_and_thin(
    access: Access, found: ImplicitResult, size: int, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Find a larger pool, and choose from it as from explicit weights. Return the log chances too.

    A search alone leaves a common error of 1/√size in all the chances, since it does not know the
    sum of the weights. Each stage is unbiased, so the two together are.
    """
    n = access.shape[0]
    pool = max(size, min(_POOL_FACTOR * size, int(_POOL_SHARE * n)))
    indices, log_chances = draw_coreset(access, found, n if access.has_all else pool, rng)
    if len(indices) <= size:
        return indices, log_chances
    logs = found._log_weights(access.read(indices)) - log_chances
    chances = inclusion_chances(np.maximum(np.exp(logs - logs.max()), _LEAST_WEIGHT), size)
    chosen = choose_rows(chances, rng)
    return indices[chosen], log_chances[chosen] + np.log(chances[chosen])


def _check_result(given: object, matrix: TallMatrix, p: float) -> None:
    """Refuse a result for another p or another shape, whose sample would keep no ℓp norm."""
    if isinstance(given, ImplicitResult) and given._shape != matrix.shape:
        raise ValueError(f"weights is for a matrix of shape {given._shape}, not {matrix.shape}")
    its_p = given._formula.p if isinstance(given, ImplicitResult) else getattr(given, "_p", None)
    if its_p not in (p, None):
        raise ValueError(
            f"weights is for p = {its_p:g}, not {p:g}. To sample by them anyway, pass an array"
        )


def _checked_weights(matrix: TallMatrix, given: LewisResult | ArrayLike) -> Floats:
    """Return a user's weights, with the largest scaled to 1."""
    values = given.weights if isinstance(given, LewisResult) else given
    logs = _as_log_weights(matrix, values, math.inf, log=False)
    if logs.max() == -math.inf and matrix.nonzero_rows().any():
        raise ValueError("weights must not all be zero")
    return np.exp(logs - np.nan_to_num(logs.max()))


def _check_rank(rank: int, size: int, name: str) -> int:
    if size < rank:
        raise ValueError(f"size must be at least the rank of {name}, {rank}, not {size}")
    return rank


def _problem(found: object, rows: Floats, scales: Floats, rank: int, p: float, name: str) -> str:
    """Say what is wrong with a sample, or nothing."""
    if isinstance(found, LewisResult | ImplicitResult) and not found.success:
        return f"The weights behind the sample are not accurate. {found.message}"
    if rank and not len(rows):
        return f"The search found no row, although {name} has rank {rank}."
    if rank and (kept_rank := len(independent_columns(TallMatrix(rows)))) < rank:
        return f"The sample has rank {kept_rank}, and {name} has {rank}: raise size."
    return (
        "" if np.isfinite(scales).all() else f"The scales overflow at p = {p:g}: raise p or size."
    )


def inclusion_chances(weights: Floats, size: int) -> Floats:
    """Return min(1, c·weights), with c such that they sum to ``size`` if they can."""
    if size >= np.count_nonzero(weights):
        return (weights > 0).astype(float)
    ascending = np.sort(weights)
    # The factor that is right if the heaviest size − 1, size − 2, ..., 0 rows are capped.
    factors = np.arange(1, size + 1) / ascending.cumsum()[-size:]
    # Capping the wrong rows overstates the sum and so understates c: the largest is the one.
    return np.minimum(factors.max() * weights, 1)


def choose_rows(chances: Floats, rng: np.random.Generator) -> Indices:
    """Keep each row with its own chance, and exactly as many rows as the chances sum to.

    The chances are laid end to end in random order, and a comb of unit spacing picks among them.
    """
    certain = np.flatnonzero(chances >= 1 - 1e-9)
    others = rng.permutation(np.flatnonzero((chances > 0) & (chances < 1 - 1e-9)))
    ends = chances[others].cumsum()
    comb = rng.random() + np.arange(round(chances.sum()) - len(certain))
    return np.union1d(certain, others[np.searchsorted(ends[:-1], comb, side="right")])
