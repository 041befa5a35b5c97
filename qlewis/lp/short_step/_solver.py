"""Reduces a problem as ``"path"`` does, takes short steps on it, and has the answer proved."""

import math
from dataclasses import replace

import numpy as np

from qlewis._types import Floats
from qlewis.lp._forms import Form, PrimalForm, choose_forms
from qlewis.lp._noise import without_noise
from qlewis.lp._result import STOPPED, TROUBLE, Claim, Outcome, unproved
from qlewis.lp._run import Run
from qlewis.lp._tall import TallForm
from qlewis.lp._units import natural_units
from qlewis.lp.path._barrier import barrier_p
from qlewis.lp.path._estimate import estimate_error
from qlewis.lp.path._newton import Newton
from qlewis.lp.path._solver import follow_path
from qlewis.lp.proof._verdicts import prove
from qlewis.lp.short_step._method import CENTRED, Iterate, make_barrier, short_steps
from qlewis.lp.short_step._start import bounded, find_start, given_start
from qlewis.lp.short_step._weights import WarmWeights

#: The limit on steps, unless ``maxiter`` sets another.
MAX_STEPS = 100_000
# Exact weights centre the point again in about (1 + K)/2 steps. This many times 1 + K is a stall.
_PATIENCE = 25


def take_short_steps(run: Run) -> Outcome:
    """Solve a problem by the textbook interior-point method."""
    if run.maxiter == math.inf:
        run.maxiter = MAX_STEPS
    clean = without_noise(run.problem)
    units, kinds = natural_units(clean), choose_forms(clean)
    if units.are_extreme:
        return _hand_over(run, "The sizes of the entries would overflow")
    form = kinds[0](clean, units)
    # The dual of a variable with two bounds is no plain inequality, and x0 is no dual point.
    if form.is_dual and (form.reduction.form.cap is not None or run.x0 is not None):
        form = PrimalForm(clean, units) if PrimalForm in kinds else form
    tall = form.reduction.form
    if tall.cap is not None:
        return _hand_over(run, "Short steps cannot take so many variables if some have two bounds")
    if not len(tall.c):
        return _hand_over(run, "The constraints leave no direction to step in")
    start = _start(run, form)
    if run.stop:
        return unproved(STOPPED, run.stop)
    if start is None:
        return _hand_over(run, "No point strictly inside was found")
    x, loosening = start
    tall = bounded(tall, x, loosening)
    step, failure = _follow(run, form, tall, x, min(units.objective, 1))
    outcome = failure or _conclude(run, form, tall, step, loosening)
    if outcome.is_settled:
        return outcome
    x, y = form.solution(step.x, step.y[:-1])  # The last row is the one that was added.
    return replace(outcome, solution=estimate_error(clean, units, x, y, run.tol))


def _start(run: Run, form: Form) -> tuple[Floats, Floats] | None:
    """Return a first point, and how far each row must be loosened to have it strictly inside."""
    tall = form.reduction.form
    if run.x0 is not None and form.is_dual:
        run.notes.append("x0 was not used, since a wide program is solved by its dual.")
    elif run.x0 is not None:
        if (x := given_start(run, tall)) is not None:
            return x, np.zeros(len(tall.h))
        run.notes.append("x0 was not used, since it is not strictly inside.")
    start = find_start(run, tall)
    if start and start[1].any():
        run.notes.append(
            f"No point is strictly inside{' the dual' * form.is_dual}, so the steps loosened "
            f"{np.count_nonzero(start[1]):,} of the constraints slightly."
        )
    return start


def _follow(
    run: Run, form: Form, tall: TallForm, x: Floats, scale: float
) -> tuple[Iterate, Outcome | None]:
    """Step until the gap is within tol. Return the last iterate, and any reason to stop sooner."""
    weights, s = WarmWeights(run), tall.h - tall.times(x)
    barrier = make_barrier(run.barrier, barrier_p(run.barrier, len(s), run.p), weights)
    mu, idle, failure = math.inf, 0, None
    for step in short_steps(tall.c, tall.G.to_dense(), x, s, barrier):
        mu, idle = step.mu, 0 if step.mu < mu else idle + 1
        gap, point = mu * float(step.v.sum()), form.solution(step.x, step.y[:-1])[0]
        run.record(point, gap, weights.last_cost, mu, step.decrement)
        is_close = gap <= run.tol * (abs(run.history[-1].fun) + scale) / 2
        if is_close or (step.decrement <= CENTRED and not tall.c.any()):
            break
        # The first centre may be far off, since the set is about √Σv steps wide.
        distance = math.sqrt(step.v.sum()) if mu == math.inf else 1
        if weights.failure:
            failure = unproved(TROUBLE, f"the weights failed. {weights.failure.rstrip('.')}")
        elif not (idle <= _PATIENCE * (1 + barrier.K) * distance and step.decrement < math.inf):
            failure = unproved(TROUBLE, _stall(run, idle))
        elif run.stop:
            failure = unproved(STOPPED, run.stop)
        if failure:
            break
    if misses := weights.misses:
        run.notes.append(f"In {len(misses):,} steps the weights were not proved. {misses[0]}")
    return step, failure


def _stall(run: Run, idle: int) -> str:
    """Return the likely cause of a stall."""
    stall = f"stalled the method: the Newton decrement stayed above {CENTRED} for {idle:,} steps"
    if run.barrier == "log" or (run.session.oracle.exact and not (run.eps or run.weights)):
        return f"rounding error {stall}"
    return f"errors in the weights {stall}. Ask for more precise weights, or use method 'path'"


def _conclude(run: Run, form: Form, tall: TallForm, step: Iterate, loosening: Floats) -> Outcome:
    """Move the last iterate onto the face that it is heading for, and have it proved optimal."""
    y = (step.mu if tall.c.any() else 1) * step.v / step.s
    newton = Newton.at(tall, y / step.s)
    # A row is tight if it was loosened, or if taking μ to 0 would move it.
    tight = abs(newton.move(cost=tall.c).residual) > step.s / 10
    if tight[-1]:
        return _hand_over(run, "The steps found no optimum within reach of their start")
    tight[:-1] |= loosening > 0
    x = step.x + newton.project_point(tall.h - np.append(loosening, 0) - tall.times(step.x), tight)
    limit = form.solution(x, newton.project_multipliers(y, tight, cost=tall.c)[:-1])
    return prove(run.problem, Claim(*limit), run.budget)


def _hand_over(run: Run, cause: str) -> Outcome:
    """Leave the status to long steps on the log barrier, which are not recorded."""
    run.notes.append(f"{cause}, so method 'path' settled the status.")
    return follow_path(replace(run, barrier="log", callback=None, disp=False, history=[]))
