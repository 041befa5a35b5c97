"""Proves a status of a nearby program: one whose limits and costs differ in their last digits.

This is a bound on the backward error. It needs no exact arithmetic, however many rows are
redundant or pass through one point.
"""

from dataclasses import replace

import numpy as np

from qlewis._types import Floats
from qlewis.lp._problem import Problem
from qlewis.lp._result import Claim, Outcome
from qlewis.lp._run import Budget
from qlewis.lp.proof._duality import Dual, DualBound, bracketed, meets_tol, support_of
from qlewis.lp.proof._projection import near_point
from qlewis.lp.proof._rounding import EPS, sizes
from qlewis.lp.proof._wording import infeasible, optimal, unbounded, with_changes

# A gap or a margin counts for nothing below this share of its terms.
_NOISE = 1e-9


def prove_nearby(problem: Problem, claim: Claim, budget: Budget) -> Outcome | None:
    """Return the status claimed, if vectors near the claim's prove it of a nearby program."""
    (x, y, ray), deadline = claim, budget.deadline
    if y is not None:
        return _infeasible(problem, y, deadline) if x is None else _optimum(problem, x, y, budget)
    return None if x is None or ray is None else _unbounded(problem, x, ray, deadline)


def _optimum(problem: Problem, x: Floats, y: Floats, budget: Budget) -> Outcome | None:
    """Return the optimum of a nearby program, if it lies near x and y."""
    tol, _, deadline = budget
    point = near_point(problem, x, support_of(problem, y), deadline)
    dual = point and _near_bound(problem, point.x, y, deadline)
    if not (point and dual):
        return None
    (x, rows, misses, _), (bound, cost_changes, recheck) = point, dual
    y = abs(bound.marginals)
    support = np.flatnonzero(y)
    terms = y[support] @ sizes(problem.rows(support), x)
    # The last term is what rounding the data to floats can have done to the optimum.
    doubt = 2 * (y[rows] @ misses + cost_changes @ abs(x)) + EPS * terms
    solution = bracketed(problem, x, problem.residual(x), bound, float(doubt))
    noise = (_NOISE + 100 * problem.roundoff) * abs(problem.c) @ abs(x)
    if not (meets_tol(problem, solution, tol) or solution.gap < noise):
        return None
    outcome = replace(optimal(problem, solution, tol), recheck=max(recheck, point.recheck))
    return with_changes(problem, outcome, rows, misses, cost_changes.max())


def _infeasible(problem: Problem, y: Floats, deadline: float) -> Outcome | None:
    """Return a contradiction near y that is clear, if only among rows within rounding of these."""
    x = np.clip(0, problem.lower, problem.upper)
    if not (dual := _near_bound(problem.without_objective(), x, y, deadline)):
        return None
    bound, changes, recheck = dual
    rows = np.flatnonzero(bound.marginals)
    terms = abs(bound.marginals[rows]) @ (abs(problem.b[rows]) + sizes(problem.rows(rows), x))
    if not -bound.deficit > _NOISE * terms:
        return None
    outcome = replace(infeasible(problem, bound.marginals, -bound.deficit), recheck=recheck)
    return _of_changed_rows(outcome) if changes.any() else outcome


def _unbounded(problem: Problem, x: Floats, ray: Floats, deadline: float) -> Outcome | None:
    """Return a point and a ray of clear descent near these, for rows within rounding of these."""
    none = np.arange(0)
    point = near_point(problem, x, none, deadline)
    descent = point and near_point(problem.cone, ray, none, deadline)
    if not (point and descent):
        return None
    gain = float(-problem.c @ descent.x)
    if not gain > _NOISE * abs(problem.c) @ abs(descent.x):
        return None
    recheck = max(point.recheck, descent.recheck)
    outcome = replace(unbounded(problem, point.x, descent.x, gain), recheck=recheck)
    outcome = with_changes(problem, outcome, point.rows, point.misses)
    return _of_changed_rows(outcome) if len(descent.rows) else outcome


def _near_bound(
    problem: Problem, x: Floats, y: Floats, deadline: float
) -> tuple[DualBound, Floats, float] | None:
    """Return a bound from marginals near y, the changes in the costs for it, and ``recheck``."""
    dual = Dual(problem, x, y)
    suspects = np.arange(dual.constraints.inequalities)
    if not (found := near_point(dual.constraints, y[dual.support], suspects, deadline)):
        return None
    changes = np.zeros(len(x))
    changes[dual.variables[found.rows]] = found.misses
    return dual.bound(found.x, np.zeros(len(found.x))), changes, found.recheck


def _of_changed_rows(outcome: Outcome) -> Outcome:
    remark = " The proof allows for errors in the last digits of the coefficients."
    return replace(outcome, message=outcome.message + remark)
