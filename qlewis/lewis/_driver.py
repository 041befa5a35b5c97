"""The public entry: check the arguments, run a method, and judge what it returns."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qlewis._checks import check_choice, check_count, check_fraction
from qlewis._limits import MAX_CALLS
from qlewis._results import ConvergenceWarning, format_error
from qlewis._spec import code_name, is_dotted, load_dotted
from qlewis._types import Floats, MatrixLike, Seed
from qlewis.access._cost import with_false_hits
from qlewis.lewis._certificate import Certificate, _as_log_weights, check_p, measure
from qlewis.lewis._judge import History, Miss, judge, rounding_miss
from qlewis.lewis._result import LewisResult, LewisStatus, LewisStep
from qlewis.lewis._run import LOG_ZERO, FinalWeights, Interrupted, LewisRun, MethodLike
from qlewis.lewis.infinity._method import Multiplicative, WorkingSet
from qlewis.lewis.methods._adaptive import Accelerated, Adaptive
from qlewis.lewis.methods._ags import Averaging, schedule
from qlewis.lewis.methods._baselines import CohenPeng, FixedPoint, Flps
from qlewis.lewis.methods._custom import Custom
from qlewis.lewis.methods._iteration import Iteration
from qlewis.lewis.passes._method import FewPasses, suits
from qlewis.linalg._caveat import with_rank_caveat
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import full_rank_view
from qlewis.oracles._contract import Oracle
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import OracleSession, describe_run

_Solver: TypeAlias = Iteration | Averaging | FewPasses


class _Method(NamedTuple):
    solver: Callable[[LewisRun], _Solver]
    takes: Callable[[float], bool]
    range_of_p: str


def _adaptive(run: LewisRun) -> _Solver:
    if run.p == math.inf:
        return WorkingSet(run) if run.session.oracle.exact else Multiplicative(run)
    if suits(run):
        return FewPasses(run)
    return Accelerated(run) if run.session.oracle.exact else Adaptive(run)


METHODS = {
    "adaptive": _Method(_adaptive, lambda p: True, "p > 0"),
    "ags": _Method(Averaging, lambda p: 2 <= p < math.inf, "2 ≤ p < ∞"),
    "lee": _Method(Averaging, lambda p: p >= 2, "p ≥ 2"),
    "fixed-point": _Method(FixedPoint, lambda p: 1 < p < math.inf, "1 < p < ∞"),
    "cohen-peng": _Method(CohenPeng, lambda p: p < 4, "p < 4"),
    "flps": _Method(Flps, lambda p: 2 < p < math.inf, "2 < p < ∞"),
}
_CUSTOM = _Method(Custom, lambda p: p < math.inf, "p < ∞")


def lewis_weights(
    A: MatrixLike,
    p: float,
    *,
    tol: float | None = None,
    oracle: OracleLike = "exact",
    method: MethodLike = "adaptive",
    start: ArrayLike | LewisResult | None = None,
    eps: float | None = None,
    rounds: int | None = None,
    max_calls: int | None = None,
    shot_budget: int | None = None,
    votes: int = 1,
    verify: bool = True,
    rng: Seed = None,
    callback: Callable[[LewisStep], object] | None = None,
) -> LewisResult:
    """Compute the ℓp Lewis weights, the w with w = σ(W^(1/2−1/p)·A), from a leverage-score oracle.

    Args:
        A: An n × d array, DataFrame, SciPy sparse matrix or Dask array. It is never modified.
        p: A positive number, or inf.
        tol: The error wanted: (1 − tol)·σ ≤ w ≤ (1 + tol)·σ. For ``"lee"`` and at p = ∞ it is
            one-sided: σ ≤ (1 + tol)·w and ‖w‖₁ ≤ (1 + tol)·rank. By default it is 0.1 with an
            approximate oracle, ``"ags"`` or ``"lee"``, and otherwise 1e-8.
        oracle: An oracle, its string form, or a function ``f(B, eps, rng) -> scores``.
        method: ``"adaptive"``, ``"ags"`` (the paper's Algorithm 1), ``"lee"``,
            ``"fixed-point"``, ``"cohen-peng"`` or ``"flps"``. At finite p it may be your own step,
            ``f(log_weights, log_scores, p) -> log_weights``, or that step's dotted name.
        start: Weights to begin from in place of d/n, or an earlier result.
        eps: The precision to ask in every call, in place of the method's choice.
        rounds: The number of rounds to make, in place of the method's stopping rule.
        max_calls: A cap on the oracle calls.
        shot_budget: A cap on the shots asked for in the whole run, those of failed jobs included.
        votes: Each answer is the row-wise median of so many calls, all charged. An odd number
            outvotes an oracle's rare, gross errors.
        verify: Whether to certify the result exactly. If not, success rests on the oracle's word.
        rng: A seed or a Generator.
        callback: Called with a :class:`LewisStep` after each call. It may raise StopIteration.

    Returns:
        The weights, with their certificate, cost and history.

    Warns:
        ConvergenceWarning: The result misses ``tol``.

    Examples:
        >>> import qlewis
        >>> A = [[1, 0], [0, 1], [0, 2]]
        >>> result = qlewis.lewis_weights(A, 4)
        >>> result.weights.round(3).tolist()
        [1.0, 0.059, 0.941]
        >>> qlewis.lewis_weights(A, 4, start=result).cost.calls
        1
    """
    p = check_p(p)
    method = as_method(method)
    chosen = check_method(method, p)
    session = OracleSession(oracle, rng)
    if tol is None:
        tol = 1e-8 if session.oracle.exact and method not in ("ags", "lee") else 0.1
    tol = check_fraction("tol", tol)
    eps = None if eps is None else check_fraction("eps", eps)
    rounds = None if rounds is None else check_count("rounds", rounds, most=MAX_CALLS)
    max_calls = MAX_CALLS if max_calls is None else check_count("max_calls", max_calls)
    if shot_budget is not None:
        session.meter.budget = check_count("shot_budget", shot_budget)
    session.votes = _checked_votes(votes, session.oracle, max_calls)
    steps = History(callback)
    matrix = full_rank_view(as_matrix(A))
    run = LewisRun(matrix, p, tol, method, session, eps, rounds, min(max_calls, MAX_CALLS), steps)
    if start is not None:
        run.log_start = _starting_log_weights(start, matrix, p)
    steering = {"p": p, "tol": tol, "method": method, "eps": eps, "rounds": rounds}
    describe_run(session.oracle, matrix, **steering, votes=votes, shot_budget=shot_budget)
    outcome = _solve(run, chosen)
    if shot_budget is not None and not (session.cost.shots or run.interruption):
        warnings.warn("shot_budget has no effect, since the oracle took no shots", stacklevel=2)
    log_weights = run.spread(outcome.log_weights, -np.inf)
    certificate = measure(matrix, log_weights, p, tol / 4) if verify else None
    status, message = _judge(run, outcome, certificate)
    if status is LewisStatus.SUCCESS and session.meter.failure is not None:
        message += f" The run ended early, since {run.interruption}."
    message = with_false_hits(message, session.cost)
    message = with_rank_caveat(session.meter.with_caveat(message), matrix)
    success = status is LewisStatus.SUCCESS
    if not success:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    with np.errstate(over="ignore"):
        weights = np.exp(log_weights)
    cost, history = session.cost, tuple(run.history)
    return LewisResult(
        weights, log_weights, run.d, success, message, certificate, cost, history, tol, status, p
    )


def _checked_votes(votes: int, oracle: Oracle, max_calls: int) -> int:
    """Return the calls to make for each answer."""
    votes = check_count("votes", votes, most=MAX_CALLS)
    if votes > 1 and (oracle.exact or oracle._repeats):
        message = "votes has no effect, since this oracle gives the same answer every time"
        warnings.warn(message, stacklevel=3)
        return 1
    if votes > max_calls:
        raise ValueError(f"votes is {votes:,}, so max_calls = {max_calls:,} allows no answer")
    return votes


def _starting_log_weights(start: ArrayLike | LewisResult, matrix: TallMatrix, p: float) -> Floats:
    """Check ``start``, and return its logarithms on the non-zero rows."""
    given, log = (start.log_weights, True) if isinstance(start, LewisResult) else (start, False)
    try:
        log_weights = _as_log_weights(matrix, given, math.inf, log)
    except (TypeError, ValueError) as error:
        raise type(error)(f"start: {error}") from None
    rows = np.flatnonzero(matrix.nonzero_rows())
    log_weights = log_weights[rows]
    zero = log_weights == -math.inf
    if zero.any() and (p < math.inf or zero.all()):
        raise ValueError(
            f"start must be positive on non-zero rows, but start[{rows[zero][0]}] is zero. "
            "If it underflowed, pass the result itself"
        )
    if p < math.inf or not len(rows):
        return log_weights
    # The one-sided error is proved for weights that sum to the rank.
    log_weights += math.log(matrix.shape[1]) - np.logaddexp.reduce(log_weights)
    return np.maximum(log_weights, LOG_ZERO)


def as_method(method: MethodLike) -> MethodLike:
    """Return the name of a built-in method, or a user's step, imported if it is a dotted name."""
    if isinstance(method, str) and is_dotted(method):
        method = load_dotted("method", method)
    if isinstance(method, type):
        raise TypeError(f"method must be an instance: write {method.__name__}(), with parentheses")
    return method if callable(method) else check_choice("method", method, METHODS)


def check_method(method: MethodLike, p: float) -> _Method:
    """Look a method up, and refuse an unknown one, or one that does not converge at this p."""
    method = as_method(method)
    chosen = METHODS[method] if isinstance(method, str) else _CUSTOM
    if not chosen.takes(p):
        name = method if isinstance(method, str) else code_name(method)
        raise ValueError(
            f"method {name!r} needs {chosen.range_of_p}, but p is {p:g}; 'adaptive' takes any p"
        )
    return chosen


def planned_calls(
    n: int,
    d: int,
    p: float,
    method: MethodLike,
    tol: float | None = None,
    rounds: int | None = None,
) -> int | None:
    """Return the calls for n non-zero rows of rank d, or None if the answers will decide."""
    if n <= d:
        return 0
    if method in ("ags", "lee"):
        return (rounds or schedule(n, d, p, tol or 0.1, method).rounds) - (method == "lee")
    return rounds


def _solve(run: LewisRun, chosen: _Method) -> FinalWeights:
    if run.n == run.d:
        return FinalWeights(np.zeros(run.n), 0.0)  # Independent rows have weight 1 at every p.
    calls = planned_calls(run.n, run.d, run.p, run.method, run.tol, run.rounds) or 0
    calls *= run.session.votes
    if calls > run.max_calls == MAX_CALLS:
        raise ValueError(
            f"method {run.method!r} would make {calls:.3g} oracle calls at tol = {run.tol:g}, and "
            f"the limit is {MAX_CALLS:.0e}. Raise tol, set rounds, or use method 'adaptive'"
        )
    known_calls = min(calls, run.max_calls) or None
    run.session.oracle = run.session.oracle._for_run(run.matrix, run.p, run.method, known_calls)
    try:
        return chosen.solver(run).solve()
    except Interrupted:
        assert run.best is not None
        return FinalWeights(run.best, math.inf)


def _judge(
    run: LewisRun, outcome: FinalWeights, certificate: Certificate | None
) -> tuple[LewisStatus, str]:
    """Return how the run ended, and a sentence that says so."""
    miss = Miss(LewisStatus.ORACLE_ERROR, "the oracle's answers were less accurate than it vouched")
    if cause := run.interruption or outcome.cause:
        miss = Miss(run.cause_of_miss, cause)
    elif certificate is not None and run.session.oracle.exact:
        miss = rounding_miss(certificate)
    claim, one_sided = "", run.method == "lee" or run.p == math.inf
    if certificate is None:
        side = "one-sided" if one_sided else "two-sided"
        error = f"a {side} error of {format_error(outcome.proved)}"
        claim = f"the oracle's word proves {error if outcome.proved < math.inf else 'nothing'}"
    return judge(run.tol, outcome.proved, claim, certificate, miss, one_sided=one_sided)
