"""Puts what has been proved into words, with the user's names for the rows."""

import math
from dataclasses import replace

import numpy as np

from qlewis._results import format_error
from qlewis._types import Floats, Indices
from qlewis.lp._problem import Problem
from qlewis.lp._result import INFEASIBLE, OPTIMAL, TROUBLE, UNBOUNDED, Claim, Outcome, Solution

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


def infeasible(problem: Problem, multipliers: Floats, margin: float) -> Outcome:
    """Report that these multiples of the rows add up to a contradiction of this size."""
    bounded = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
    where = " within the bounds" * bool(bounded)
    message = (
        f"Infeasible: no point{where} meets {_row_names(problem, np.flatnonzero(multipliers))}."
    )
    return Outcome(INFEASIBLE, message, no_optimum=Claim(y=multipliers), margin=margin)


def unbounded(problem: Problem, point: Floats, ray: Floats, gain: float) -> Outcome:
    """Report a feasible point, and a ray along which the objective falls by ``gain``."""
    j = int(np.argmax(abs(problem.c * ray)))
    way = f"{problem.variable_name(j)} {'falls' if ray[j] < 0 else 'rises'}"
    message = f"Unbounded: the objective improves for ever along a feasible ray, on which {way}."
    return Outcome(UNBOUNDED, message, no_optimum=Claim(point, ray=ray), margin=gain)


def with_changes(
    problem: Problem, outcome: Outcome, rows: Indices, amounts: Floats, cost_change: float = 0.0
) -> Outcome:
    """Say that an outcome is that of a program with these rows loosened, and its costs changed."""
    changes = []
    if len(rows):
        changes.append(
            f"{_row_names(problem, rows)} loosened by at most {_rounded_up(amounts.max())}"
        )
    if cost_change:
        changes.append(f"costs changed by at most {_rounded_up(cost_change)}")
    remark = f" This is proved with {', and '.join(changes)}, for rounding." * bool(changes)
    return replace(outcome, message=outcome.message + remark)


def pivoted(outcome: Outcome, pivots: int) -> Outcome:
    """Say how many pivots the exact method made."""
    remark = f" The proof took {pivots} exact simplex pivot{'s' * (pivots > 1)}." * (pivots > 0)
    return replace(outcome, message=outcome.message + remark, pivots=pivots)


def _rounded_up(bound: float) -> str:
    """Return a number of one digit that is no less than the bound."""
    return f"{1.5 * bound:.0e}"


def _row_names(problem: Problem, rows: Indices) -> str:
    """List the first few rows, and count the others."""
    names = list(dict.fromkeys(map(problem.row_name, rows[:_NAMED].tolist())))
    if len(rows) > _NAMED:
        names.append(f"{len(rows) - _NAMED:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
