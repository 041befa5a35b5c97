"""The public entry: check the arguments, run a method, and judge what it returns."""

import functools
import math
import warnings
from collections.abc import Callable

import numpy as np

from qlewis._checks import check_choice, check_count, check_fraction
from qlewis._results import ConvergenceWarning, format_error
from qlewis._spec import code_name
from qlewis._types import Indices, MatrixLike, Seed
from qlewis.access._access import Access
from qlewis.access._cost import Cost, with_false_hits
from qlewis.lewis._certificate import check_p, measure_in_blocks
from qlewis.lewis._judge import STOPPED, Miss, judge
from qlewis.lewis._result import LewisStatus
from qlewis.lewis.implicit._paper import MOST_ROUNDS, averaging, fixed_point
from qlewis.lewis.implicit._resample import resample
from qlewis.lewis.implicit._result import ImplicitResult, ImplicitStep
from qlewis.lewis.implicit._run import ImplicitRun, Settings
from qlewis.linalg._caveat import name_columns, rank_caveat, with_rank_caveat
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import Rank, independent_columns
from qlewis.linalg._span import Span
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import run_generator
from qlewis.oracles.halving._access import open_access

METHODS = {"resample": resample, "fixed-point": fixed_point, "lee": averaging, "ags": averaging}
# A fit to a sample takes about p/6 steps, or at small p about 1/p. Past these it takes hours.
_LEAST_P, _MOST_P = 1e-4, 1e6
_MISSED_ROW = "a row turned up outside the span, which the search for the rank had missed"
_NOISE = "noise can hide a row from the search, so it proves nothing"
_BAD_LUCK = "the proof failed, as it may in 1% of runs or where the rank is in doubt"
_BAD_SEARCH = f"that search may have missed rows, or {_BAD_LUCK}"


def implicit_weights(
    A: MatrixLike,
    p: float,
    *,
    tol: float = 0.5,
    oracle: OracleLike = "grover",
    method: str = "resample",
    eps: float | None = None,
    rounds: int | None = None,
    verify: bool = True,
    rng: Seed = None,
    callback: Callable[[ImplicitStep], object] | None = None,
) -> ImplicitResult:
    """Compute a formula for the ℓp Lewis weights, from about √n row queries.

    A query is cheap only with quantum memory, so fewer queries do not mean fewer gates.

    Args:
        A: An n × d array, DataFrame, SciPy sparse matrix, Dask array or :class:`ComputedRows`.
            It is never modified.
        p: A number from 10⁻⁴ to 10⁶.
        tol: The error wanted: (1 − tol)·σ ≤ w ≤ (1 + tol)·σ. For ``"lee"`` it is one-sided.
        oracle: One that can search for rows: ``"grover"`` on Aer, its model
            ``"grover:engine=analytic"``, or its classical twin ``"halving"``.
        method: ``"resample"``, or one of the paper's iterations: ``"fixed-point"`` (p > 1),
            ``"lee"`` or ``"ags"`` (p ≥ 2).
        eps: The precision of every sample, in place of the method's choice.
        rounds: The number of rounds to make, in place of the method's stopping rule.
        verify: Whether to certify the result from all rows afterwards, which is not charged.
        rng: A seed or a Generator.
        callback: Called with an :class:`ImplicitStep` after each sample. It may raise
            StopIteration.

    Returns:
        A result whose ``of(rows)`` gives the weight of any row.

    Warns:
        ConvergenceWarning: The result misses ``tol``.

    Examples:
        >>> import numpy as np, qlewis
        >>> A = np.random.default_rng(0).standard_normal((2**17, 2))
        >>> found = qlewis.implicit_weights(A, 4, oracle="grover:engine=analytic", rng=0)
        >>> found.proved <= 0.5, found.cost.row_queries < len(A), found.of(A[:3]).shape
        (True, True, (3,))
    """
    settings = check_settings(p, method, tol, eps, rounds)
    generator = run_generator(oracle, rng)
    matrix = as_matrix(A, vectors=0)
    access = open_access(matrix, oracle, generator, "implicit_weights")
    result = solve(matrix, access, settings, verify, generator, callback)
    if not result.success:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
    return result


def check_settings(
    p: float, method: str, tol: float, eps: float | None = None, rounds: int | None = None
) -> Settings:
    """Refuse an unknown method, a p that it does not take, or a number out of range."""
    p, method = check_p(p), check_choice("method", method, METHODS)
    if not _LEAST_P <= p <= _MOST_P:
        raise ValueError(
            f"p must be finite, from {_LEAST_P:g} to {_MOST_P:g}, for implicit weights, not {p:g}: "
            "use lewis_weights"
        )
    if (method == "fixed-point" and p <= 1) or (method in ("lee", "ags") and p < 2):
        needed = "p > 1" if method == "fixed-point" else "p ≥ 2"
        raise ValueError(f"method {method!r} needs {needed}, but p is {p:g}; 'resample' takes any")
    return Settings(
        p,
        method,
        check_fraction("tol", tol),
        None if eps is None else check_fraction("eps", eps),
        None if rounds is None else check_count("rounds", rounds, most=MOST_ROUNDS),
    )


def solve(
    matrix: TallMatrix,
    access: Access,
    settings: Settings,
    verify: bool,
    rng: np.random.Generator,
    callback: Callable[[ImplicitStep], object] | None = None,
) -> ImplicitResult:
    """Do the work of :func:`implicit_weights`. Only the certificate reads ``matrix`` itself."""
    p, method, tol, _, _ = settings
    if access.bits is not None and method != "resample":
        raise ValueError(f"method {method!r} has no circuit, so it takes no bits. Use 'resample'")
    run = ImplicitRun(access, matrix.dtype, rng, callback)
    formula, proved, miss = METHODS[method](run, settings)
    proved = proved if run.can_prove else math.inf
    if run.stopped:
        miss = STOPPED
    elif not run.can_prove:
        miss = Miss(LewisStatus.ORACLE_ERROR, _MISSED_ROW if run.missed_direction else _NOISE)
    if miss is None or proved <= tol:
        miss = Miss(LewisStatus.ORACLE_ERROR, _BAD_SEARCH if access.search else _BAD_LUCK)
    matrix = _with_rank_found(matrix if verify else run.kept_matrix(), run.span.columns)
    log_weights = functools.partial(formula.in_span, run.span)
    certificate = measure_in_blocks(matrix, log_weights, p) if verify else None
    side = "one-sided" if method == "lee" else "two-sided"
    claim = f"a {side} error of {format_error(proved)} is {describe_proof(access)}"
    claim = claim if proved < math.inf else f"no {side} error is proved"
    status, message = judge(tol, proved, claim, certificate, miss, one_sided=method == "lee")
    message = with_false_hits(f"{message} {describe_saving(access)}", access.cost)
    message = access.meter.with_caveat(message)
    if not (verify or access.has_all or rank_caveat(matrix)):
        message += _describe_dropped(run.span)
    message, success = with_rank_caveat(message, matrix), status is LewisStatus.SUCCESS
    cost, history = Cost(calls=len(run.history)) + access.cost, tuple(run.history)
    weights = run.span, formula, access.shape
    return ImplicitResult(
        proved, run.rank, success, message, certificate, cost, history, tol, status, *weights
    )


def _with_rank_found(matrix: TallMatrix, columns: Indices) -> TallMatrix:
    """Keep the run's columns if the rank test on all rows takes a rare direction for noise."""
    if len(independent_columns(matrix)) >= len(columns):
        return matrix
    every = np.arange(matrix.shape[1])
    view = matrix.select_columns(every)
    view.cache["rank"] = Rank(columns, every, least_pivot=0.0)
    return view


def describe_proof(access: Access) -> str:
    """Say how sure a proof is, and whether it rests on a user's search."""
    if access.search is None or access.has_all:
        return "proved with probability 99%"
    return f"proved with probability 99% on the word of the search {code_name(access.search)}"


def describe_saving(access: Access) -> str:
    """Compare a run's queries with reading the matrix once."""
    n, queries = access.shape[0], access.cost.row_queries
    cheaper = "reading every row would have been cheaper"
    if access.has_all and queries == n:
        return f"It read all {n:,} rows: at this size {cheaper} than any search."
    if access.has_all:
        return f"It ended by reading all {n:,} rows, in {queries:,} row queries, so {cheaper}."
    spent = f"It took {queries:,} row queries for {n:,} rows"
    return f"{spent}." if queries < n else f"{spent}, so {cheaper}."


def _describe_dropped(span: Span) -> str:
    """Name the dependent columns, since without a certificate no exact test has seen every row."""
    if span.is_full or not len(span.columns):
        return ""
    dropped = np.setdiff1d(np.arange(len(span.exponents)), span.columns)
    return (
        f" It left out {name_columns(dropped, len(span.exponents))}, being a combination of the "
        "others in the rows found, and to within rounding in the rest. "
        "verify=True tests whether it is exactly one."
    )
