"""Puts what has been proved into words, with the user's names for the rows."""

import math
from dataclasses import replace

import numpy as np

from qlewis._results import format_error
from qlewis._types import Floats
from qlewis.lp._problem import Problem
from qlewis.lp._result import INFEASIBLE, OPTIMAL, TROUBLE, UNBOUNDED, Outcome, Solution
from qlewis.lp.proof._rounding import EPS, sizes

_NAMED = 5
_REMEDY = "centre or rescale the variables"


def optimal(problem: Problem, solution: Solution, tol: float) -> Outcome:
    """Report a proved optimum, and say if floats cannot hold its point."""
    message = f"Optimal: the duality gap is {format_error(solution.gap)}."
    if solution.gap > tol * (1 + abs(solution.fun)):
        found = f"fun is the optimum to within {format_error(solution.gap)}"
        return Outcome(TROUBLE, f"Numerical trouble: {found}, and tol asks for more.", solution)
    residual, split = solution.residual, problem.inequalities
    rows = np.append(np.flatnonzero(~(residual[:split] >= -tol)), np.arange(split, len(residual)))
    misses = abs(residual[rows]) / (1 + abs(problem.b[rows]))
    if not misses.max(initial=0) <= tol:
        i = rows[misses.argmax()]
        broken = f"breaks {problem.row_name(i)} by {format_error(abs(residual[i]))}: {_REMEDY}."
        if not misses.max() <= math.sqrt(tol):
            found = "fun is the optimum, but rounding its point"
            return Outcome(TROUBLE, f"Numerical trouble: {found} {broken}", solution)
        message += f" Rounding x {broken}"
    return Outcome(OPTIMAL, message, solution)


def sensitivity(problem: Problem, solution: Solution, tol: float) -> str:
    """Return a warning if the optimum hangs on the last digits of the data, and otherwise ''."""
    rows = np.flatnonzero(solution.marginals)
    shift = EPS * abs(solution.marginals[rows]) @ sizes(problem.rows(rows), solution.x)
    if not shift > math.sqrt(tol) * (1 + abs(solution.fun)):
        return ""
    return (
        f" The optimum hangs on the last digits of the data, by {shift:.0e} to first order: "
        "look for rows or columns that depend on others but for rounding."
    )


def infeasible(problem: Problem, multipliers: Floats, rows: list[int]) -> Outcome:
    """Report that these rows contradict each other."""
    bounded = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
    where = " within the bounds" * bool(bounded)
    message = f"Infeasible: no point{where} meets {_row_names(problem, rows)}."
    return Outcome(INFEASIBLE, message, ray=multipliers)


def unbounded(problem: Problem, point: Floats, ray: Floats) -> Outcome:
    """Report a feasible point and a ray of descent."""
    j = int(np.argmax(abs(problem.c * ray)))
    way = f"{problem.variable_name(j)} {'falls' if ray[j] < 0 else 'rises'}"
    message = f"Unbounded: the objective improves for ever along a feasible ray, on which {way}."
    if -problem.c @ ray < 100 * EPS * abs(problem.c) @ abs(ray):
        message += " The gain lies in the last digits of the data."
    return Outcome(UNBOUNDED, message, ray=ray, point=point)


def remarked(
    problem: Problem, outcome: Outcome, pivots: int, loosened: dict[int, float]
) -> Outcome:
    """Add what the exact method had to do."""
    message = outcome.message
    if loosened:
        message += (
            " The constraints contradict each other in their last digits, so this is for "
            f"{_row_names(problem, sorted(loosened))} loosened by at most "
            f"{format_error(max(loosened.values()))}."
        )
    if pivots:
        message += f" The proof took {pivots} exact simplex pivot{'s' * (pivots > 1)}."
    return replace(outcome, message=message, pivots=pivots, loosened=loosened)


def _row_names(problem: Problem, rows: list[int]) -> str:
    """List the first few rows, and count the others."""
    names = list(dict.fromkeys(map(problem.row_name, rows[:_NAMED])))
    if len(rows) > _NAMED:
        names.append(f"{len(rows) - _NAMED:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
