"""Linear programming with a barrier whose weights come from a leverage-score oracle."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qlewis._checks import check_choice, check_fraction
from qlewis._results import ConvergenceWarning
from qlewis._types import MatrixLike, Seed
from qlewis.access._cost import with_false_hits
from qlewis.linalg._threads import serial_blas
from qlewis.lp._options import SCIPY_METHODS, read_options, require_continuous, warn_of_ignored
from qlewis.lp._problem import Problem, as_problem, as_start
from qlewis.lp._result import (
    INFEASIBLE,
    OPTIMAL,
    Constraints,
    LinprogResult,
    LinprogStep,
    Outcome,
)
from qlewis.lp._run import Run
from qlewis.lp.cutting_plane._solver import cut_planes
from qlewis.lp.path._barrier import BARRIERS
from qlewis.lp.path._solver import follow_path
from qlewis.lp.proof._readings import with_blurred_zeros
from qlewis.lp.sampled._solver import follow_sampled_path
from qlewis.lp.short_step._solver import take_short_steps
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import OracleSession

METHODS: dict[str, Callable[[Run], Outcome]] = {
    "path": follow_path,
    "short-step": take_short_steps,
    "sampled": follow_sampled_path,
    "cutting-plane": cut_planes,
}


def linprog(
    c: MatrixLike,
    A_ub: MatrixLike = None,
    b_ub: MatrixLike = None,
    A_eq: MatrixLike = None,
    b_eq: MatrixLike = None,
    bounds: Any = (0, None),
    method: str | None = None,
    callback: Callable[[LinprogStep], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: MatrixLike = None,
    integrality: MatrixLike = None,
    *,
    barrier: str = "lewis",
    oracle: OracleLike = "exact",
    tol: float = 1e-8,
    eps: float | None = None,
    rng: Seed = None,
) -> LinprogResult:
    """Minimise cᵀx subject to A_ub·x ≤ b_ub, A_eq·x = b_eq and bounds on x.

    The conventions are those of ``scipy.optimize.linprog``. The oracle only weights the barrier or
    finds rows, and each status is checked on the data as meant, so a poor oracle costs steps and
    cannot cause a wrong answer. The problem must have few variables or few constraints.

    Args:
        c: The cost of each variable.
        A_ub: The inequalities' matrix: dense, sparse or :class:`ComputedRows`.
        b_ub: Their right-hand sides.
        A_eq: The equalities' matrix, dense or sparse.
        b_eq: Their right-hand sides.
        bounds: One (lower, upper) pair, or one for each variable. None, or a size of 1e20 or
            more, means infinity.
        method: ``"path"``, the interior-point method, for which None and SciPy's names stand too;
            ``"short-step"``, the slow textbook version, on weights from ``lewis_weights``;
            ``"cutting-plane"``, the fastest on many rows; or ``"sampled"``, the interior-point
            method on a sample of the rows. The last two find rows by search, with the oracle
            ``grover`` or ``halving``, and ``"cutting-plane"`` also by scanning, with ``exact``.
        callback: Called with each step. It may raise StopIteration to end the run.
        options: Any of ``maxiter``, ``time_limit`` in seconds, ``disp`` to print each step,
            ``p`` for the Lewis barrier, and ``weights``, a dictionary of the ``method``, ``tol``,
            ``eps``, ``rounds`` or ``max_calls`` that ``"short-step"`` gives to ``lewis_weights``.
        x0: A starting point for ``"short-step"`` or ``"sampled"``, if it is strictly inside.
        integrality: None or zeros: every variable is continuous.
        barrier: ``"lewis"``, ``"volumetric"``, or ``"log"``, which never calls the oracle.
        oracle: An oracle, its string form, or a function ``f(B, eps, rng)``.
        tol: Status 0 proves that ``fun`` is within tol·(1 + abs(fun)) of the optimum.
        eps: With ``"path"``, the precision asked of the oracle in every call; 0.3 by default.
            With ``"short-step"``, the ``tol`` of each step's weights; 0.1/√d by default. With
            ``"sampled"``, the error to which they are proved; by default they are not.
        rng: A seed or Generator for the oracle.

    Returns:
        The status and, if there is an optimum, the point and its marginals.

    Raises:
        ValueError: If an argument is malformed, or the problem is large both ways.
        TypeError: If an argument has the wrong type.

    Warns:
        ConvergenceWarning: If the run ends, of its own accord, with no status proved; or
            if the answer hangs on the last digits of the data, and nothing shows which was meant.
        scipy.optimize.OptimizeWarning: If an option is unknown, or an argument has no effect.

    Examples:
        >>> import qlewis
        >>> result = qlewis.linprog([-1, -2], A_ub=[[1, 1], [1, 3]], b_ub=[4, 6])
        >>> result.x.round(6)
        array([3., 1.])
    """
    require_continuous(integrality)
    problem = as_problem(c, A_ub, b_ub, A_eq, b_eq, bounds)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function or None, not {callback!r}")
    return solve(
        problem,
        method,
        options,
        oracle,
        rng,
        barrier=check_choice("barrier", barrier, BARRIERS),
        tol=check_fraction("tol", tol),
        eps=None if eps is None else check_fraction("eps", eps),
        x0=as_start(x0, problem),
        callback=callback,
    )


def solve(
    problem: Problem,
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
    oracle: OracleLike = "exact",
    rng: Seed = None,
    **settings: Any,
) -> LinprogResult:
    """Do the work of ``linprog``, on a problem and settings of a ``Run`` that have been checked."""
    method = method_name("method", method)
    problem = problem if method in ("sampled", "cutting-plane") else problem.stored()
    run = Run(problem, OracleSession(oracle, rng), **settings | read_options(options))
    warn_of_ignored(method, run)
    # Overflow ends in a failed check, and so in a status.
    with np.errstate(all="ignore"), serial_blas(), run.session.meter.active():
        outcome = _impossible_bounds(problem) or with_blurred_zeros(problem, METHODS[method](run))
    result = _result(run, outcome)
    if run.disp:
        print(result.message)
    if not outcome.is_proved and not run.cancelled:
        warnings.warn(outcome.message, ConvergenceWarning, stacklevel=3)
    elif outcome.warning:
        warnings.warn(outcome.warning, ConvergenceWarning, stacklevel=3)
    return result


def method_name(argument: str, method: str | None) -> str:
    """Return the key in ``METHODS`` that a user's choice stands for."""
    name = method.lower() if isinstance(method, str) else method
    return "path" if name in (None, *SCIPY_METHODS) else check_choice(argument, name, METHODS)


def _impossible_bounds(problem: Problem) -> Outcome | None:
    lower, upper = problem.lower, problem.upper
    for j in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
        bounds = f"the lower bound {lower[j]} and the upper bound {upper[j]}"
        message = f"Infeasible: no value of {problem.variable_name(j)} meets {bounds}."
        return Outcome(INFEASIBLE, message)
    return None


def _result(run: Run, outcome: Outcome) -> LinprogResult:
    problem, solution = run.problem, outcome.solution
    message = " ".join([outcome.message, *run.notes])
    ineqlin = eqlin = lower = upper = Constraints()
    if solution:
        split = [problem.inequalities]
        residuals = np.split(solution.residual, split)
        ineqlin, eqlin = map(Constraints, residuals, np.split(solution.marginals, split))
        lower = Constraints(solution.x - problem.lower, solution.lower)
        upper = Constraints(problem.upper - solution.x, solution.upper)
    return LinprogResult(
        x=solution.x if solution else None,
        fun=solution.fun if solution else None,
        status=outcome.status,
        success=outcome.status == OPTIMAL,
        message=run.session.meter.with_caveat(with_false_hits(message, run.session.cost)),
        nit=len(run.history),
        gap=solution.gap if solution else None,
        slack=ineqlin.residual,
        con=eqlin.residual,
        ineqlin=ineqlin,
        eqlin=eqlin,
        lower=lower,
        upper=upper,
        cost=run.session.cost,
        history=tuple(run.history),
    )
