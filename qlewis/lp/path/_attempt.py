"""Follows the path on one form of a problem, until it has a candidate for the status."""

from dataclasses import dataclass, field

import numpy as np

from qlewis._types import Floats
from qlewis.lp._forms import Form
from qlewis.lp._problem import Problem
from qlewis.lp._result import INFEASIBLE, OPTIMAL, STOPPED, TROUBLE, UNBOUNDED, Claim
from qlewis.lp._run import Run
from qlewis.lp._units import Units
from qlewis.lp.path._barrier import BarrierWeights
from qlewis.lp.path._estimate import Candidate, estimate_error, likely_contradiction, likely_descent
from qlewis.lp.path._follow import Path
from qlewis.lp.path._screen import Screen

MAX_STEPS = 500
# Steps allowed once the gap is small enough, and once a solution has passed its check.
_LATE_STEPS = 25
_POLISH_STEPS = 5
# A ray is looked for while μ has grown by a factor in this range.
_LEAST_GROWTH, _MOST_GROWTH = 10.0, 1e20
_ROUNDING = "rounding error stopped progress"


@dataclass(frozen=True)
class Guess:
    """A status that is not proved yet, with its ray or its best estimate."""

    status: int
    best: Candidate | None = None
    no_optimum: Claim = field(default_factory=Claim)
    cause: str = _ROUNDING


class PathFollower:
    """Path following on one form. Optima are measured on ``problem``, and rays on ``clean``."""

    def __init__(
        self,
        run: Run,
        barrier: BarrierWeights,
        problem: Problem,
        clean: Problem,
        units: Units,
        form: Form,
    ) -> None:
        self._run, self._barrier, self._units, self._form = run, barrier, units, form
        self._problem, self._clean = problem, clean
        self._best: Candidate | None = None
        self._steps = self._late_steps = self._polish_steps = 0

    def guess(self) -> Guess:
        """Take steps until there is a candidate optimum or ray, or progress stops."""
        reduction = self._form.reduction
        rows = len(reduction.form.h)
        early = self._check_rays(reduction.free_descent, np.zeros(rows), reduction.contradiction)
        if early:
            return early
        if not rows:
            self._check_point(np.empty(0), np.empty(0))
            return self._finish(TROUBLE, "the equalities are too nearly dependent")
        if self._run.stop:
            return Guess(STOPPED, cause=self._run.stop)
        screen = Screen(reduction.form, Path(reduction.form, self._barrier))
        while True:
            screen.path.linearise()
            if guess := self._judge(screen):
                return guess
            screen.advance()

    def _judge(self, screen: Screen) -> Guess | None:
        """Record a step, and return the guess if it is the last."""
        path = screen.path
        self._steps += 1
        if path.has_diverged or path.growth > _MOST_GROWTH:
            return self._finish(TROUBLE, _ROUNDING)
        form, reduction = self._form, self._form.reduction
        x = (
            form.solution(path.x, screen.spread(path.y))[0]
            if form.is_dual
            else reduction.point(path.x)
        )
        fun = self._problem.objective(x)
        run = self._run
        run.record(x, path.gap, self._barrier.last_cost, path.mu, path.decrement)
        if run.stop or self._steps >= MAX_STEPS:
            self._check_point(*screen.centre())
            return self._finish(STOPPED, run.stop or f"{MAX_STEPS} steps were not enough")
        if path.growth > _LEAST_GROWTH:
            x, y = path.rays()
            w = reduction.multipliers(y, ray=True)
            return self._check_rays(reduction.point(x, ray=True), y, w)
        if not self._has_arrived(screen, fun):
            return None
        return self._finish(TROUBLE, _ROUNDING)

    def _has_arrived(self, screen: Screen, fun: float) -> bool:
        """Check the solutions that the path suggests, and return whether to stop."""
        tol, unit, gap = self._run.tol, self._units.objective, screen.path.gap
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

    def _check_point(self, x: Floats, y: Floats) -> Candidate:
        """Check a solution of the tall problem, and return the best so far."""
        x, y = self._form.solution(x, y)
        if not self._clean.c.any():
            y = np.zeros_like(y)
        new = estimate_error(self._problem, self._units, x, y, self._run.tol)
        self._best = min(self._best or new, new, key=lambda one: (max(one.error, 1), one.gap))
        return self._best

    def _check_rays(self, x: Floats, y: Floats, w: Floats) -> Guess | None:
        descent, farkas = x, self._form.from_multipliers(y, w, ray=True)
        if self._form.is_dual:
            descent, farkas = farkas, descent
        if (ray := likely_contradiction(self._clean, self._units, farkas)) is not None:
            return Guess(INFEASIBLE, no_optimum=Claim(y=ray))
        ray = likely_descent(self._clean, self._units, descent)
        return None if ray is None else Guess(UNBOUNDED, no_optimum=Claim(ray=ray))

    def _finish(self, status: int, cause: str) -> Guess:
        """Return the optimum if a solution has passed, and otherwise this failure."""
        passed = self._best and self._best.error <= 1
        return Guess(OPTIMAL if passed else status, self._best, cause=cause)
