"""Follows the path until a check on the user's problem settles its status."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from qlewis._types import Floats
from qlewis.lp._barrier import Barrier
from qlewis.lp._forms import Form, choose_forms
from qlewis.lp._path import Path
from qlewis.lp._problem import Problem
from qlewis.lp._proof import Solution, check_optimal, proves_descent, proves_infeasible
from qlewis.lp._result import INFEASIBLE, OPTIMAL, STOPPED, TROUBLE, UNBOUNDED, LinprogStep
from qlewis.lp._units import Units, natural_units
from qlewis.oracles._session import OracleSession

MAX_STEPS = 500
DEBUG = False

@dataclass(frozen=True)
class Outcome:
    """A status, the reason for it, and the best solution seen."""

    status: int
    message: str
    solution: Solution | None = None


_INFEASIBLE = Outcome(INFEASIBLE, "Infeasible: a combination of the constraints is contradictory.")
_UNBOUNDED = Outcome(UNBOUNDED, "Unbounded: the objective improves for ever along a feasible ray.")


@dataclass
class Solver:
    """The settings and the record of one call of ``linprog``."""

    barrier: str
    session: OracleSession
    eps: float
    tol: float
    callback: Callable[[LinprogStep], object] | None
    history: list[LinprogStep] = field(default_factory=list)
    cancelled: bool = False

    def solve(self, problem: Problem) -> Outcome:
        """Return the status of a problem."""
        crossed = np.flatnonzero(problem.lower > problem.upper)
        if crossed.size:
            message = f"Infeasible: variable {crossed[0]} has its lower bound above its upper one."
            return Outcome(INFEASIBLE, message)
        outcome = self._try_forms(problem)
        if outcome.status != UNBOUNDED:
            return outcome
        # A ray of descent means nothing unless there is a feasible point to start it from.
        search = self._try_forms(replace(problem, c=np.zeros_like(problem.c)))
        return outcome if search.status == OPTIMAL else replace(search, solution=None)

    def _try_forms(self, problem: Problem) -> Outcome:
        forms, units = choose_forms(problem), natural_units(problem)
        failures = []
        for form in forms:
            outcome = _Attempt(self, problem, units, form(problem, units)).run()
            if outcome.status in (OPTIMAL, INFEASIBLE, UNBOUNDED) or self.cancelled:
                return outcome
            failures.append(outcome)
        return min(failures, key=lambda miss: miss.solution.error if miss.solution else np.inf)


class _Attempt:
    """Path following on one form of a problem."""

    def __init__(self, solver: Solver, problem: Problem, units: Units, form: Form) -> None:
        self._solver, self._problem, self._units, self._form = solver, problem, units, form
        self._best: Solution | None = None
        self._stale = 0

    def run(self) -> Outcome:
        reduction, solver = self._form.reduction, self._solver
        tall = reduction.form
        proved = self._check_rays(reduction.free_descent, np.zeros(len(tall.h)), reduction.contradiction)
        if proved:
            return proved
        if not len(tall.h):
            self._check(np.empty(0), np.empty(0))
            return self._finish(TROUBLE, "the equalities are nearly dependent")
        barrier = Barrier(solver.barrier, solver.session, solver.eps, tall.G)
        path = Path(tall, barrier)
        for _ in range(MAX_STEPS):
            path.linearise()
            if not path.rows.distance(path.y) < 1e15 or path.growth > 1e16:
                return self._finish(TROUBLE, "rounding error stopped progress")
            step = self._record(path, barrier)
            if solver.cancelled:
                self._check(*path.centre())
                return self._finish(STOPPED, "the callback raised StopIteration")
            if path.growth > 10:
                x, y = path.rays()
                proved = self._check_rays(reduction.point(x, ray=True), y, reduction.multipliers(y, ray=True))
                if proved:
                    return proved
            elif self._is_done(path, step):
                return self._finish(TROUBLE, "rounding error stopped progress")
            path.advance()
            if DEBUG: print(step.nit, f"{step.fun:.9g} gap {step.gap:.1e} sh {path._shift:.1e} ti {path._tilt:.1e}", path.log, self._best and self._best.error)
        self._check(*path.centre())
        return self._finish(STOPPED, f"{MAX_STEPS} steps were not enough")

    def _record(self, path: Path, barrier: Barrier) -> LinprogStep:
        solver, form = self._solver, self._form
        if form.is_dual:
            x = form.solution(path.x, path.y)[0]
        else:
            x = form.reduction.point(path.x)
        fun, gap = float(self._problem.c @ x), float(path.rows.push.sum())
        step = LinprogStep(len(solver.history) + 1, fun, gap, barrier.cost)
        solver.history.append(step)
        if solver.callback:
            try:
                solver.callback(replace(step, x=x))
            except StopIteration:
                solver.cancelled = True
        return step

    def _is_done(self, path: Path, step: LinprogStep) -> bool:
        tol, unit = self._solver.tol, self._units.objective
        size = abs(step.fun) + unit
        if self._problem.c.any() and step.gap > tol**0.5 * size:
            return False
        self._check(*path.limit())
        assert self._best is not None
        if self._best.error > 1 and step.gap < tol * size:
            self._check(*path.centre())
        best = self._best
        if best.error <= 1:
            # An optimum near 0 passes on its absolute error, so try a little for the relative one.
            self._stale += 1
            return best.gap <= tol * abs(best.fun) + 1e-14 * unit or self._stale > 5
        return step.gap < 1e-15 * (abs(step.fun) + min(unit, 1))

    def _check(self, x: Floats, y: Floats) -> None:
        x, y = self._form.solution(x, y)
        if not self._problem.c.any():
            y = np.zeros_like(y)
        new = check_optimal(self._problem, self._units, x, y, self._solver.tol)
        best = self._best
        if best is None or (max(new.error, 1), new.gap) < (max(best.error, 1), best.gap):
            self._best = new

    def _check_rays(self, x: Floats, y: Floats, w: Floats) -> Outcome | None:
        form = self._form
        descent, farkas = x, form.from_multipliers(y, w, ray=True)
        if form.is_dual:
            descent, farkas = farkas, descent
        if proves_infeasible(self._problem, self._units, farkas):
            return _INFEASIBLE
        return _UNBOUNDED if proves_descent(self._problem, self._units, descent) else None

    def _finish(self, status: int, cause: str) -> Outcome:
        best = self._best
        if best and best.error <= 1:
            return Outcome(OPTIMAL, f"Optimal: the duality gap is {best.gap:.1e}.", best)
        heading = "Stopped" if status == STOPPED else "Numerical trouble"
        return Outcome(status, f"{heading}: {cause} before any status was proved.", best)
