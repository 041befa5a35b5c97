"""Follows the path on each form of a problem in turn, until a status is proved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qlewis.lp._forms import choose_forms
from qlewis.lp._noise import NOISE, without_noise
from qlewis.lp._problem import Problem
from qlewis.lp._result import (
    INFEASIBLE,
    STATUS_NAMES,
    STOPPED,
    TROUBLE,
    UNBOUNDED,
    Claim,
    Outcome,
    unproved,
)
from qlewis.lp._run import Run
from qlewis.lp._units import Units, natural_units
from qlewis.lp.path._attempt import Guess, PathFollower
from qlewis.lp.path._barrier import DEFAULT_EPS, BarrierWeights
from qlewis.lp.proof._verdicts import prove

_FAR = 1e5
# While another form is left to try, a failure gets only this share of the exact arithmetic.
_BRIEF = 0.01


def follow_path(run: Run) -> Outcome:
    """Solve a problem by the interior-point method that reads every row."""
    barrier = BarrierWeights(run.barrier, run.session, run.eps or DEFAULT_EPS, run.p)
    outcome = _Solver(run, barrier).solve()
    if refusals := barrier.refusals:
        run.notes.append(
            f"The oracle refused {len(refusals)} of the steps, which kept their weights: "
            f"{refusals[0].rstrip('.')}."
        )
    return outcome


@dataclass
class _Solver:
    run: Run
    barrier: BarrierWeights

    def solve(self) -> Outcome:
        """Return the status of the problem as it was given. Only the path sees it without noise."""
        problem = self.run.problem
        clean = without_noise(problem)
        guess, outcome = self._decide(problem, clean)
        if clean is not problem and outcome.status != guess.status != TROUBLE:
            self.run.notes.append(
                f"Entries below {NOISE:g} were taken as they stand. If they are rounding error, "
                f"set them to 0: the problem then looks {STATUS_NAMES[guess.status]}."
            )
        if outcome.is_settled:
            return outcome
        return replace(outcome, solution=guess.best)

    def _decide(self, problem: Problem, clean: Problem) -> tuple[Guess, Outcome]:
        failures, effort = [], self.run.effort
        for guess in self._guesses(problem, clean):
            outcome = self._judge(
                guess, clean, _BRIEF * effort if guess.status == TROUBLE else effort
            )
            if guess.status != TROUBLE or outcome.status != TROUBLE or outcome.solution:
                return guess, outcome
            failures.append(guess)
        guess = min(failures, key=lambda miss: miss.best.error if miss.best else np.inf)
        return guess, self._judge(guess, clean, effort)

    def _guesses(self, problem: Problem, clean: Problem) -> Iterator[Guess]:
        """Try the better form, and then others, whose rounding errors are different."""
        forms, units = choose_forms(clean), natural_units(clean)
        plans = [(form, clean) for form in forms]
        if relaxed := _without_far_bounds(clean, units):
            plans.insert(1, (forms[0], relaxed))
        for form, posed in plans:
            try:
                tall = form(posed, units)
            except ValueError:
                if not units.are_extreme:
                    raise
                yield Guess(TROUBLE)  # A factorisation overflowed, but exact arithmetic will not.
            else:
                yield PathFollower(self.run, self.barrier, problem, clean, units, tall).guess()

    def _judge(self, guess: Guess, clean: Problem, effort: float) -> Outcome:
        if guess.status == STOPPED:
            return unproved(STOPPED, guess.cause)
        claim = Claim(guess.best.x, guess.best.marginals) if guess.best else guess.no_optimum
        if guess.status == UNBOUNDED:
            # A ray of descent means nothing unless there is a feasible point to start it from.
            aimless = clean.without_objective()
            searches = (one for one in self._guesses(aimless, aimless) if one.status != TROUBLE)
            search = next(searches, Guess(TROUBLE))
            if search.status in (STOPPED, INFEASIBLE):
                return self._judge(search, clean, effort)
            claim = claim._replace(x=search.best.x if search.best else aimless.c)
        return prove(self.run.problem, claim, self.run.budget._replace(effort=effort))


def _without_far_bounds(problem: Problem, units: Units) -> Problem | None:
    """Drop bounds such as ±1e9, if there are any: a centre halfway to them has few good digits."""
    lower = np.where(problem.lower < -_FAR * units.x, -np.inf, problem.lower)
    upper = np.where(problem.upper > _FAR * units.x, np.inf, problem.upper)
    if np.array_equal(lower, problem.lower) and np.array_equal(upper, problem.upper):
        return None
    return replace(problem, lower=lower, upper=upper)
