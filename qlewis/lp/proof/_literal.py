"""Proves a status of the data as floats, taken to the last bit.

Floating point with error bounds settles a candidate that is near a well-conditioned answer. Any
other goes to the exact simplex method, which may find another status than the one proposed.
"""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import dense
from qlewis.lp._factor import most_independent
from qlewis.lp._problem import Problem
from qlewis.lp._result import INFEASIBLE, STOPPED, TROUBLE, UNBOUNDED, Claim, Outcome, unproved
from qlewis.lp._run import TIME_UP, Budget
from qlewis.lp.proof._basis import OutOfEffort
from qlewis.lp.proof._duality import bracketed, dual_bound, meets_tol, support_of
from qlewis.lp.proof._enclosure import enclose, room, tight_rows
from qlewis.lp.proof._integers import rounded
from qlewis.lp.proof._rounding import UNDERFLOW, doubtful_rows, precise_residual, sizes
from qlewis.lp.proof._simplex import Simplex
from qlewis.lp.proof._uncertainty import COMPUTED, row_uncertainty
from qlewis.lp.proof._wording import infeasible, optimal, pivoted, unbounded, with_changes

_UNSURE = "rounding error leaves the answer in doubt"
# These only choose where the exact method starts.
_CLEAR_COST, _NO_ROOM, _NEAR = 1e-7, 1e-13, 1e-9


def prove_literally(problem: Problem, claim: Claim, budget: Budget) -> Outcome:
    """Prove a claim in floating point, or else find the status exactly, starting from it."""
    x, y, ray = claim
    if y is not None:
        return _infeasible(problem, y, budget) if x is None else _optimum(problem, x, y, budget)
    if x is not None and ray is not None:
        return _unbounded(problem, x, ray, budget)
    return _solve_exactly(problem, x, None, budget)


def _optimum(problem: Problem, x: Floats, y: Floats, budget: Budget) -> Outcome:
    """Hold the optimum between a feasible point near x and a bound from y, or pivot from them."""
    point = enclose(problem, x, support_of(problem, y))
    if point and (bound := dual_bound(problem, point.x, y)):
        doubt = 2 * abs(problem.c) @ point.radius + UNDERFLOW * point.radius.any()
        solution = bracketed(problem, point.x, point.residual, bound, float(doubt))
        if meets_tol(problem, solution, budget.tol):
            return optimal(problem, solution, budget.tol)
    return _solve_exactly(problem, x, y, budget)


def _infeasible(problem: Problem, y: Floats, budget: Budget) -> Outcome:
    """Prove that multiples of the rows near y add up to a contradiction, or pivot from them."""
    x = np.clip(0, problem.lower, problem.upper)
    if bound := dual_bound(problem.without_objective(), x, y):
        rows = np.flatnonzero(bound.marginals)
        floor = min(1, abs(problem.b).max(initial=0))
        terms = sizes(problem.rows(rows), x) + abs(problem.b[rows]) + floor
        if -bound.deficit > COMPUTED * (abs(bound.marginals[rows]) @ terms):
            return infeasible(problem, bound.marginals, -bound.deficit)
    heaviest = _by_weight(problem, x, y, support_of(problem, y))
    return _pivot_from(problem, x, heaviest, budget)


def _unbounded(problem: Problem, x: Floats, ray: Floats, budget: Budget) -> Outcome:
    """Prove that there is a feasible point near x and a ray of descent, or pivot from x."""
    descent = _descent(problem.cone, ray, budget)
    if descent is None:
        return _solve_exactly(problem, x, None, budget)
    if found := enclose(problem, x):
        return unbounded(problem, found.x, *descent)
    search = _solve_exactly(problem.without_objective(), x, None, budget)
    if not search.solution:
        return search
    return pivoted(unbounded(problem, search.solution.x, *descent), search.pivots)


def _solve_exactly(problem: Problem, x: Floats | None, y: Floats | None, budget: Budget) -> Outcome:
    """Find the status in exact arithmetic, from any guess at the point and the marginals."""
    if not budget.effort:
        return unproved(TROUBLE, _UNSURE)
    return _pivot_from(problem, *_start(problem, x, y), budget)


def solve_loosened(problem: Problem, x: Floats, budget: Budget) -> Outcome:
    """Find the status exactly, with every row loosened by what rounding explains at x."""
    every, split = np.arange(len(problem.b)), problem.inequalities
    given, A = row_uncertainty(problem, every, x), scipy.sparse.csr_array(problem.rows(every))
    # An equality becomes two inequalities.
    A_ub = scipy.sparse.vstack([A, -A[split:]], format="csr")
    b = np.append(problem.b + given, (given - problem.b)[split:])
    loose = replace(problem, A_ub=A_ub, A_eq=np.empty((0, len(x))), b=b, row_names=None, units=None)
    found = _solve_exactly(loose, x, None, budget)
    point, y, ray = found.claim
    if y is not None:
        y = y[every] - np.append(np.zeros(split), y[len(every) :])
        if not found.solution:
            return pivoted(infeasible(problem, y, found.margin), found.pivots)
        solution = replace(found.solution, residual=problem.residual(found.solution.x), marginals=y)
        outcome = optimal(problem, solution, budget.tol)
    elif point is not None and ray is not None:
        outcome = unbounded(problem, point, ray, found.margin)
    else:
        return found
    rows = np.flatnonzero(given)
    return pivoted(with_changes(problem, outcome, rows, given[rows]), found.pivots)


def _descent(cone: Problem, ray: Floats, budget: Budget) -> tuple[Floats, float] | None:
    """Return a direction that is proved to lie next to a ray of descent, and its gain; or None."""
    if found := enclose(cone, ray):
        fall, error = precise_residual(cone.c[None], found.x, np.zeros(1))
        if fall[0] > 2 * (error[0] + abs(cone.c) @ found.radius):
            return found.x, float(fall[0])
    if budget.effort:
        start, rows = _start(cone, ray, None)
        with suppress(OutOfEffort, OverflowError):
            simplex = Simplex(cone, start, budget)
            simplex.activate(rows)
            if simplex.solve(any_descent=True) == UNBOUNDED:
                return rounded(simplex.ray, len(ray)), simplex.gain
    return None


def _start(problem: Problem, x: Floats | None, y: Floats | None) -> tuple[Floats, Indices]:
    """Return the guess, moved onto the bounds that it seems to be at, and its tight rows."""
    x = np.zeros(len(problem.c)) if x is None or not abs(x).max() < 1e100 else x
    x = np.clip(x, problem.lower, problem.upper)
    nearer = np.where(x - problem.lower < problem.upper - x, problem.lower, problem.upper)
    at_bound = room(problem, x) <= _NO_ROOM * abs(x).max()
    if y is None or not np.isfinite(y).all():
        y = np.zeros(len(problem.b))
    else:
        reduced = problem.c - problem.transposed_times(y)
        clear = abs(reduced) > _CLEAR_COST * (abs(problem.c) + problem.column_sizes(y))
        at_bound |= clear & (room(problem, x) <= _NEAR * abs(x).max())
    near = doubtful_rows(problem, x, _NEAR * abs(x))[1]
    rows = np.union1d(tight_rows(problem, x, near), support_of(problem, y))
    return np.where(at_bound & np.isfinite(nearer), nearer, x), _by_weight(problem, x, y, rows)


def _by_weight(problem: Problem, x: Floats, y: Floats, rows: Indices) -> Indices:
    """Return the equalities, and then the few inequalities whose marginals weigh most."""
    split = problem.inequalities
    rows = rows[rows < split]
    unit = abs(x) + room(problem, x)
    weights = abs(y[rows]) * sizes(problem.rows(rows), unit)
    heaviest = rows[np.argsort(-weights, kind="stable")[: 3 * len(x)]]
    return np.append(_leading_equalities(problem, unit), heaviest)


def _leading_equalities(problem: Problem, unit: Floats) -> Indices:
    """Return the equalities, or the most independent of them if they outnumber the variables."""
    rows = np.arange(problem.inequalities, len(problem.b))
    return rows[most_independent(dense(problem.A_eq) * unit)] if len(rows) > len(unit) else rows


def _pivot_from(problem: Problem, x: Floats, rows: Indices, budget: Budget) -> Outcome:
    """Run the exact simplex method from x, with these rows active."""
    if not budget.effort:
        return unproved(TROUBLE, _UNSURE)
    try:
        simplex = Simplex(problem, x, budget)
        simplex.activate(rows)
        status = simplex.solve()
        if status == INFEASIBLE:
            outcome = _contradiction(problem, simplex)
        elif status == UNBOUNDED:
            outcome = unbounded(problem, simplex.point, rounded(simplex.ray, len(x)), simplex.gain)
        else:
            outcome = optimal(problem, simplex.solution(), budget.tol)
        return pivoted(outcome, simplex.pivots)
    except OverflowError:
        return unproved(TROUBLE, "the exact answer is beyond the range of floats")
    except OutOfEffort:
        if time.monotonic() > budget.deadline:
            return unproved(STOPPED, TIME_UP)
        return unproved(TROUBLE, f"{_UNSURE}, and the problem is too large for exact arithmetic")


def _contradiction(problem: Problem, simplex: Simplex) -> Outcome:
    """Report a contradiction, with the last point if errors in the data explain it there."""
    y, x = rounded(simplex.contradiction, len(problem.b)), simplex.point
    rows = np.array(sorted(simplex.contradiction))
    is_rounding = simplex.shortfall < abs(y[rows]) @ row_uncertainty(problem, rows, x)
    return replace(infeasible(problem, y, simplex.shortfall), closest=x if is_rounding else None)
