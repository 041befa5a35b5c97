"""From a method's candidate to a status that is true of the user's data.

Floating point with error bounds settles a candidate that is near a well-conditioned answer. Any
other goes to the exact simplex method, which may find another status than the one proposed. Each
function takes ``effort``, which limits that method to about so many microseconds of counted work,
and a ``deadline`` by ``time.monotonic``. Marginals have SciPy's signs.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.lp._problem import Problem
from qlewis.lp._result import (
    INFEASIBLE,
    OPTIMAL,
    STOPPED,
    TROUBLE,
    UNBOUNDED,
    Outcome,
    Solution,
    unproved,
)
from qlewis.lp._run import TIME_UP
from qlewis.lp.proof._basis import OutOfEffort
from qlewis.lp.proof._duality import DualBound, dual_bound, support_of
from qlewis.lp.proof._enclosure import Enclosure, enclose, room, tight_rows
from qlewis.lp.proof._integers import rounded
from qlewis.lp.proof._rounding import (
    DATA_ROUNDING,
    UNDERFLOW,
    doubtful_rows,
    precise_residual,
    sizes,
)
from qlewis.lp.proof._simplex import Inconsistent, Simplex
from qlewis.lp.proof._surplus import Slabs, are_inconsistent, has_surplus, leading_equalities
from qlewis.lp.proof._wording import infeasible, optimal, remarked, sensitivity, unbounded

EFFORT = 3e7
_QUICK_EFFORT = 3e4
_UNSURE = "rounding error leaves the answer in doubt"
# These only choose where the exact method starts.
_CLEAR_COST, _NO_ROOM, _NEAR = 1e-7, 1e-13, 1e-9


def prove_optimal(
    problem: Problem,
    x: Floats,
    y: Floats,
    tol: float,
    *,
    inner: tuple[Floats, Floats] | None = None,
    effort: float = EFFORT,
    deadline: float = math.inf,
) -> Outcome:
    """Judge a point and its rows' marginals. It takes one pass over a tall matrix, as a rule.

    ``inner`` is a second such pair, a little inside the constraints. It proves a degenerate
    optimum in floating point, to fewer digits, where exact arithmetic would be slow.
    """
    solution = _bracket(problem, [x], [y], tol)
    if inner and not solution:
        quick = settle(problem, x, y, tol, effort=min(effort, _QUICK_EFFORT), deadline=deadline)
        if quick.is_proved:
            return quick
        solution = _bracket(problem, [x, inner[0]], [y, inner[1]], tol)
    if solution:
        return optimal(problem, solution, tol)
    return settle(problem, x, y, tol, effort=effort, deadline=deadline)


def prove_infeasible(
    problem: Problem, y: Floats, tol: float, *, effort: float = EFFORT, deadline: float = math.inf
) -> Outcome:
    """Judge multiples of the rows that should add up to a contradiction (Farkas's lemma)."""
    x = np.clip(0, problem.lower, problem.upper)
    if bound := dual_bound(replace(problem, c=np.zeros(len(x))), x, y):
        rows = np.flatnonzero(bound.marginals)
        terms = (
            sizes(problem.rows(rows), x)
            + abs(problem.b[rows])
            + min(1, abs(problem.b).max(initial=0))
        )
        if -bound.deficit > DATA_ROUNDING * (abs(bound.marginals[rows]) @ terms):
            return infeasible(problem, bound.marginals, rows.tolist())
    heaviest = _by_weight(problem, x, y, support_of(problem, y))
    return _exactly(problem, x, None, heaviest, tol, effort, deadline)


def prove_unbounded(
    problem: Problem,
    x: Floats,
    ray: Floats,
    tol: float,
    *,
    effort: float = EFFORT,
    deadline: float = math.inf,
) -> Outcome:
    """Judge a point that should be feasible, and a direction of descent that nothing stops."""
    descent = _descent(problem.cone, ray, effort, deadline)
    if descent is None:
        return settle(problem, x, None, tol, effort=effort, deadline=deadline)
    if found := enclose(problem, x):
        return unbounded(problem, found.x, descent)
    aimless = replace(problem, c=np.zeros(len(x)))
    search = settle(aimless, x, None, tol, effort=effort, deadline=deadline)
    if not search.solution:
        return search
    outcome = unbounded(problem, search.solution.x, descent)
    return remarked(problem, outcome, search.pivots, search.loosened)


def settle(
    problem: Problem,
    x: Floats | None,
    y: Floats | None,
    tol: float,
    *,
    effort: float = EFFORT,
    deadline: float = math.inf,
) -> Outcome:
    """Find the status in exact arithmetic, from any guess at the point and the marginals."""
    if not effort:
        return unproved(TROUBLE, _UNSURE)
    x, rows = _start(problem, x, y)
    return _exactly(problem, x, y, rows, tol, effort, deadline)


def _bracket(problem: Problem, xs: list[Floats], ys: list[Floats], tol: float) -> Solution | None:
    """Return a solution if a feasible point and a dual bound hold the optimum within tol."""
    points = (enclose(problem, x, support_of(problem, ys[0])) for x in xs)
    if point := next(filter(None, points), None):
        for bound in filter(None, (dual_bound(problem, point.x, y) for y in ys)):
            if solution := _within(problem, point, bound, tol):
                return solution
    return None


def _within(problem: Problem, point: Enclosure, bound: DualBound, tol: float) -> Solution | None:
    value, error = precise_residual(-problem.c[None], point.x, np.zeros(1))
    fun = float(value[0])
    gap = float(np.max([bound.deficit, 2 * abs(problem.c) @ point.radius]) + 2 * error[0])
    gap = (gap + UNDERFLOW * point.radius.any()) * problem.c.any()
    if not gap <= tol * (abs(fun) + min(1, abs(problem.c).max())) < np.inf:
        return None
    lower = np.where(np.isfinite(problem.lower), bound.reduced.clip(min=0), 0)
    upper = np.where(np.isfinite(problem.upper), bound.reduced.clip(max=0), 0)
    return Solution(point.x, point.residual, bound.marginals, lower, upper, fun, float(gap))


def _descent(cone: Problem, ray: Floats, effort: float, deadline: float) -> Floats | None:
    """Return a direction that is proved to lie next to a ray of descent, or None."""
    if found := enclose(cone, ray):
        fall, error = precise_residual(cone.c[None], found.x, np.zeros(1))
        if fall[0] > 2 * (error[0] + abs(cone.c) @ found.radius):
            return found.x
    if effort:
        start, rows = _start(cone, ray, None)
        with suppress(OutOfEffort, OverflowError):
            simplex = Simplex(cone, start, 0, effort, deadline)
            simplex.hold(rows)
            if simplex.solve(any_descent=True) == UNBOUNDED:
                return rounded(simplex.ray, len(ray))
    return None


def _start(problem: Problem, x: Floats | None, y: Floats | None) -> tuple[Floats, Indices]:
    """Return the guess, moved onto the bounds that it seems to rest on, and its tight rows."""
    x = np.zeros(len(problem.c)) if x is None or not abs(x).max() < 1e100 else x
    x = np.clip(x, problem.lower, problem.upper)
    nearer = np.where(x - problem.lower < problem.upper - x, problem.lower, problem.upper)
    resting = room(problem, x) <= _NO_ROOM * abs(x).max()
    if y is None or not np.isfinite(y).all():
        y = np.zeros(len(problem.b))
    else:
        reduced = problem.c - problem.transposed_times(y)
        clear = abs(reduced) > _CLEAR_COST * (abs(problem.c) + problem.column_sizes(y))
        resting |= clear & (room(problem, x) <= _NEAR * abs(x).max())
    near = doubtful_rows(problem, x, _NEAR * abs(x))[1]
    rows = np.union1d(tight_rows(problem, x, near), support_of(problem, y))
    return np.where(resting & np.isfinite(nearer), nearer, x), _by_weight(problem, x, y, rows)


def _by_weight(problem: Problem, x: Floats, y: Floats, rows: Indices) -> Indices:
    """Return the equalities, and then the few inequalities whose marginals weigh most."""
    split = problem.inequalities
    rows = rows[rows < split]
    unit = abs(x) + room(problem, x)
    weights = abs(y[rows]) * sizes(problem.rows(rows), unit)
    heaviest = rows[np.argsort(-weights, kind="stable")[: 3 * len(x)]]
    return np.append(leading_equalities(problem, unit), heaviest)


def _exactly(
    problem: Problem,
    x: Floats,
    y: Floats | None,
    rows: Indices,
    tol: float,
    effort: float,
    deadline: float,
) -> Outcome:
    if not effort:
        return unproved(TROUBLE, _UNSURE)
    if has_surplus(problem) and are_inconsistent(problem, rows):
        return _in_slabs(problem, x, y, tol, effort, deadline)
    try:
        simplex = Simplex(problem, x, tol, effort, deadline)
        simplex.hold(rows)
        return _outcome(problem, simplex, simplex.solve(), tol)
    except Inconsistent:
        return _in_slabs(problem, x, y, tol, effort, deadline)
    except OverflowError:
        return unproved(TROUBLE, "the exact answer is beyond the range of floats")
    except OutOfEffort:
        if time.monotonic() > deadline:
            return unproved(STOPPED, TIME_UP)
        return unproved(TROUBLE, f"{_UNSURE}, and the problem is too large for exact arithmetic")


def _in_slabs(
    problem: Problem, x: Floats, y: Floats | None, tol: float, effort: float, deadline: float
) -> Outcome:
    """Judge an infeasible problem with all its equalities loosened by their rounding error."""
    # The exact method may loosen a row once more, and both together must stay within tol.
    slabs = Slabs(problem, x, tol / 3)
    loose, y = slabs.problem, None if y is None else slabs.sided(y)
    point = None if y is None else enclose(loose, x)
    bound = dual_bound(loose, point.x, y) if point and y is not None else None
    if point and bound and (solution := _within(loose, point, bound, tol)):
        found = Outcome(OPTIMAL, "", solution)
    else:
        found = settle(loose, x, y, tol / 3, effort=effort, deadline=deadline)
    if found.solution:
        outcome = _hedged(problem, slabs.solution(found.solution), tol)
    elif found.ray is None:
        return found
    elif found.point is None:
        multipliers = slabs.merged(found.ray)
        return infeasible(problem, multipliers, np.flatnonzero(multipliers).tolist())
    else:
        outcome = unbounded(problem, found.point, found.ray)
    return remarked(problem, outcome, found.pivots, slabs.loosened(found.loosened))


def _hedged(problem: Problem, solution: Solution, tol: float) -> Outcome:
    outcome = optimal(problem, solution, tol)
    return replace(outcome, message=outcome.message + sensitivity(problem, solution, tol))


def _outcome(problem: Problem, simplex: Simplex, status: int, tol: float) -> Outcome:
    """Put the end of the exact method into words."""
    if status == INFEASIBLE:
        multipliers = rounded(simplex.contradiction, len(problem.b))
        outcome = infeasible(problem, multipliers, sorted(simplex.contradiction))
    elif status == UNBOUNDED:
        outcome = unbounded(problem, simplex.point, rounded(simplex.ray, len(problem.c)))
    else:
        outcome = _hedged(problem, simplex.solution(), tol)
    loosened = simplex.loosened if status != INFEASIBLE else {}
    return remarked(problem, outcome, simplex.pivots, loosened)
