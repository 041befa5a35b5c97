"""Linear programming with a barrier whose weights come from a leverage-score oracle."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from qlewis._checks import check_choice, check_fraction
from qlewis._results import ConvergenceWarning
from qlewis._types import MatrixLike, Seed
from qlewis.linalg._threads import serial_blas
from qlewis.lp._problem import Problem, as_problem
from qlewis.lp._result import OPTIMAL, STOPPED, TROUBLE, Constraints, LinprogResult, LinprogStep
from qlewis.lp.path._barrier import BARRIERS, DEFAULT_EPS, Barrier
from qlewis.lp.path._solver import Outcome, Solver
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import OracleSession


def linprog(
    c: MatrixLike,
    A_ub: MatrixLike = None,
    b_ub: MatrixLike = None,
    A_eq: MatrixLike = None,
    b_eq: MatrixLike = None,
    bounds: Any = (0, None),
    *,
    barrier: str = "lewis",
    oracle: OracleLike = "exact",
    tol: float = 1e-8,
    eps: float | None = None,
    rng: Seed = None,
    callback: Callable[[LinprogStep], object] | None = None,
) -> LinprogResult:
    """Minimise cᵀx subject to A_ub·x ≤ b_ub, A_eq·x = b_eq and bounds on x.

    The conventions are those of ``scipy.optimize.linprog``. The oracle supplies only the barrier's
    weights, and each status is checked on the data given, so a poor oracle costs steps and cannot
    cause a wrong answer. The problem must have few variables or few constraints.

    Args:
        c: The cost of each variable.
        A_ub: The inequalities' matrix, dense or sparse.
        b_ub: Their right-hand sides.
        A_eq: The equalities' matrix, dense or sparse.
        b_eq: Their right-hand sides.
        bounds: One (lower, upper) pair, or one for each variable. None means no bound.
        barrier: ``"lewis"``, ``"volumetric"``, or ``"log"``, which never calls the oracle.
        oracle: An oracle, its string form, or a function ``f(B, eps, rng)``.
        tol: The relative error allowed in the constraints and in the duality gap.
        eps: The precision asked of the oracle in every call; 0.3 by default.
        rng: A seed or Generator for the oracle.
        callback: Called with each step. It may raise StopIteration to end the run.

    Returns:
        The status and, if there is an optimum, the point and its marginals.

    Raises:
        ValueError: If an argument is malformed, or the problem is large both ways.
        TypeError: If an argument has the wrong type.

    Warns:
        ConvergenceWarning: If the run ends, of its own accord, with no status proved.

    Examples:
        >>> result = linprog([-1, -2], A_ub=[[1, 1], [1, 3]], b_ub=[4, 6])
        >>> result.x.round(6)
        array([3., 1.])
    """
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function or None, not {callback!r}")
    eps = DEFAULT_EPS if eps is None else check_fraction("eps", eps)
    weigher = Barrier(check_choice("barrier", barrier, BARRIERS), OracleSession(oracle, rng), eps)
    solver = Solver(weigher, check_fraction("tol", tol), callback)
    problem = as_problem(c, A_ub, b_ub, A_eq, b_eq, bounds)
    # Overflow ends in a failed check, and so in a status.
    with np.errstate(all="ignore"), serial_blas():
        outcome = solver.solve(problem)
        result = _result(problem, outcome, solver)
    if outcome.status in (STOPPED, TROUBLE) and not solver.cancelled:
        warnings.warn(outcome.message, ConvergenceWarning, stacklevel=2)
    return result


def _refusal_note(refusals: list[str]) -> str:
    if not refusals:
        return ""
    reason = refusals[0].rstrip(".")
    return f" The oracle refused {len(refusals)} of the steps, which kept their weights: {reason}."


def _result(problem: Problem, outcome: Outcome, solver: Solver) -> LinprogResult:
    solution = outcome.solution
    ineqlin = eqlin = lower = upper = Constraints()
    if solution:
        split = [problem.inequalities]
        residuals = np.split(problem.b - problem.times(solution.x), split)
        ineqlin, eqlin = map(Constraints, residuals, np.split(solution.marginals, split))
        lower = Constraints(solution.x - problem.lower, solution.lower)
        upper = Constraints(problem.upper - solution.x, solution.upper)
    return LinprogResult(
        x=solution.x if solution else None,
        fun=solution.fun if solution else None,
        status=outcome.status,
        success=outcome.status == OPTIMAL,
        message=outcome.message + _refusal_note(solver.barrier.refusals),
        nit=len(solver.history),
        gap=solution.gap if solution else None,
        slack=ineqlin.residual,
        con=eqlin.residual,
        ineqlin=ineqlin,
        eqlin=eqlin,
        lower=lower,
        upper=upper,
        cost=solver.barrier.session.cost,
        history=tuple(solver.history),
    )
