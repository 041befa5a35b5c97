"""Follows the path until a check on the user's problem settles its status."""

from dataclasses import dataclass, replace

import numpy as np

from qlewis._types import Floats
from qlewis.lp._forms import Form, choose_forms
from qlewis.lp._noise import NOISE, without_noise
from qlewis.lp._problem import Problem
from qlewis.lp._proof import Estimate, check_optimal, proves_descent, proves_infeasible
from qlewis.lp._result import INFEASIBLE, OPTIMAL, STOPPED, TROUBLE, UNBOUNDED, Outcome, unproved
from qlewis.lp._run import Run
from qlewis.lp._units import Units, natural_units
from qlewis.lp.path._barrier import DEFAULT_EPS, Barrier
from qlewis.lp.path._follow import Path
from qlewis.lp.path._screen import Screen

MAX_STEPS = 500
# Steps allowed once the gap is small enough, and once a solution has passed its check.
_LATE_STEPS = 25
_POLISH_STEPS = 5
# A ray is looked for while μ has grown by a factor in this range.
_LEAST_GROWTH, _MOST_GROWTH = 10.0, 1e20
_FAR = 1e5
_ROUNDING = "rounding error stopped progress"


_INFEASIBLE = Outcome(INFEASIBLE, "Infeasible: a combination of the constraints is contradictory.")
_UNBOUNDED = Outcome(UNBOUNDED, "Unbounded: the objective improves for ever along a feasible ray.")


def follow_path(run: Run) -> Outcome:
    """Solve a problem by the interior-point method that reads every row."""
    barrier = Barrier(run.barrier, run.session, run.eps or DEFAULT_EPS)
    outcome = Solver(run, barrier).solve(run.problem)
    if refusals := barrier.refusals:
        run.notes.append(
            f"The oracle refused {len(refusals)} of the steps, which kept their weights: "
            f"{refusals[0].rstrip('.')}."
        )
    return outcome


@dataclass
class Solver:
    """Tries the forms of a problem in turn."""

    run: Run
    barrier: Barrier

    def solve(self, problem: Problem) -> Outcome:
        """Return the status of a problem."""
        clean = without_noise(problem)
        outcome = self._settle(problem, clean)
        if clean is not problem and outcome.status == TROUBLE:
            return self._settle(problem, problem)
        if clean is not problem and outcome.status in (INFEASIBLE, UNBOUNDED):
            note = f" Entries below {NOISE:g} look like rounding error, and were taken as 0."
            return replace(outcome, message=outcome.message + note)
        return outcome

    def _settle(self, problem: Problem, clean: Problem) -> Outcome:
        outcome = self._try_forms(problem, clean)
        if outcome.status != UNBOUNDED:
            return outcome
        # A ray of descent means nothing unless there is a feasible point to start it from.
        aimless = replace(clean, c=np.zeros_like(clean.c))
        search = self._try_forms(aimless, aimless)
        return outcome if search.status == OPTIMAL else replace(search, solution=None)

    def _try_forms(self, problem: Problem, clean: Problem) -> Outcome:
        """Try the better form, and after a failure others, whose rounding errors are different."""
        forms, units = choose_forms(clean), natural_units(clean)
        plans = [(form, clean) for form in forms]
        if relaxed := _without_far_bounds(clean, units):
            plans.insert(1, (forms[0], relaxed))
        failures = []
        for form, posed in plans:
            outcome = _Attempt(self, problem, clean, units, form(posed, units)).run()
            if outcome.is_proved or self.run.stop:
                return outcome
            failures.append(outcome)
        return min(failures, key=lambda miss: getattr(miss.solution, "error", np.inf))


def _without_far_bounds(problem: Problem, units: Units) -> Problem | None:
    """Drop bounds such as ±1e9, if there are any: a centre halfway to them has few good digits."""
    lower = np.where(problem.lower < -_FAR * units.x, -np.inf, problem.lower)
    upper = np.where(problem.upper > _FAR * units.x, np.inf, problem.upper)
    if np.array_equal(lower, problem.lower) and np.array_equal(upper, problem.upper):
        return None
    return replace(problem, lower=lower, upper=upper)


class _Attempt:
    """Path following on one form. Optima are checked on ``problem``, and rays on ``clean``."""

    def __init__(
        self, solver: Solver, problem: Problem, clean: Problem, units: Units, form: Form
    ) -> None:
        self._solver, self._units, self._form = solver, units, form
        self._problem, self._clean = problem, clean
        self._best: Estimate | None = None
        self._steps = self._late_steps = self._polish_steps = 0

    def run(self) -> Outcome:
        reduction = self._form.reduction
        rows = len(reduction.form.h)
        proved = self._check_rays(reduction.free_descent, np.zeros(rows), reduction.contradiction)
        if proved:
            return proved
        if not rows:
            self._check_point(np.empty(0), np.empty(0))
            return self._finish(TROUBLE, "the equalities are too nearly dependent")
        screen = Screen(reduction.form, Path(reduction.form, self._solver.barrier))
        while True:
            screen.path.linearise()
            if outcome := self._judge(screen):
                return outcome
            screen.advance()

    def _judge(self, screen: Screen) -> Outcome | None:
        """Record a step, and return the outcome if it is the last."""
        path = screen.path
        self._steps += 1
        if path.is_lost or path.growth > _MOST_GROWTH:
            return self._finish(TROUBLE, _ROUNDING)
        form, reduction = self._form, self._form.reduction
        x = (
            form.solution(path.x, screen.spread(path.y))[0]
            if form.is_dual
            else reduction.point(path.x)
        )
        fun = float(self._problem.c @ x)
        run = self._solver.run
        run.record(x, path.gap, self._solver.barrier.last_cost)
        if run.stop or self._steps >= MAX_STEPS:
            self._check_point(*screen.centre())
            return self._finish(STOPPED, run.stop or f"{MAX_STEPS} steps were not enough")
        if path.growth > _LEAST_GROWTH:
            x, y = path.rays()
            w = reduction.multipliers(y, ray=True)
            return self._check_rays(reduction.point(x, ray=True), y, w)
        return self._finish(TROUBLE, _ROUNDING) if self._has_arrived(screen, fun) else None

    def _has_arrived(self, screen: Screen, fun: float) -> bool:
        """Check the solutions that the path suggests, and return whether to stop."""
        tol, unit, gap = self._solver.run.tol, self._units.objective, screen.path.gap
        relative_gap = gap / (abs(fun) + unit)
        if relative_gap > tol**0.5 and self._clean.c.any():
            return False
        best = self._check_point(*screen.limit())
        if best.error > 1 and (relative_gap < tol or not self._clean.c.any()):
            best = self._check_point(*screen.centre())
        if best.error <= 1:
            # An optimum near 0 passes on its absolute error, so try a little for the relative one.
            self._polish_steps += 1
            precise = best.gap <= tol * abs(best.fun) + 1e-14 * min(unit, 1)
            return precise or self._polish_steps > _POLISH_STEPS
        relative_gap = gap / (abs(fun) + min(unit, 1))
        self._late_steps += relative_gap < tol
        return relative_gap < 1e-20 or self._late_steps > _LATE_STEPS

    def _check_point(self, x: Floats, y: Floats) -> Estimate:
        """Check a solution of the tall problem, and return the best so far."""
        x, y = self._form.solution(x, y)
        if not self._clean.c.any():
            y = np.zeros_like(y)
        new = check_optimal(self._problem, self._units, x, y, self._solver.run.tol)
        self._best = min(self._best or new, new, key=lambda one: (max(one.error, 1), one.gap))
        return self._best

    def _check_rays(self, x: Floats, y: Floats, w: Floats) -> Outcome | None:
        descent, farkas = x, self._form.from_multipliers(y, w, ray=True)
        if self._form.is_dual:
            descent, farkas = farkas, descent
        if proves_infeasible(self._clean, self._units, farkas):
            return _INFEASIBLE
        return _UNBOUNDED if proves_descent(self._clean, self._units, descent) else None

    def _finish(self, status: int, cause: str) -> Outcome:
        """Return the optimum if a solution has passed, and otherwise this failure."""
        best = self._best
        if best and best.error <= 1:
            return Outcome(OPTIMAL, f"Optimal: the duality gap is {best.gap:.1e}.", best)
        return unproved(status, cause, best)
