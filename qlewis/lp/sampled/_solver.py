"""Finds a start, follows the sampled path, and stops on a dual point of the sample."""

import warnings

import numpy as np

from qlewis._checks import check_choice
from qlewis._results import ConvergenceWarning
from qlewis._types import Floats, Indices
from qlewis.lp._result import Outcome
from qlewis.lp._run import Run
from qlewis.lp.counted._constraints import join
from qlewis.lp.counted._program import FAILURE
from qlewis.lp.counted._solve import CountedSolve
from qlewis.lp.cutting_plane._solver import cut_from
from qlewis.lp.sampled._follow import SampledPath
from qlewis.lp.sampled._start import AffineSpace, find_interior, is_interior, space_of
from qlewis.lp.sampled._weights import POWERS, ImplicitWeights

MAX_STEPS = 90
# Steps allowed after the gap should have been small enough.
_LATE_STEPS = 2


def follow_sampled_path(run: Run) -> Outcome:
    """Solve a problem by the interior-point method on sampled rows."""
    p = POWERS[check_choice("with method 'sampled', barrier", run.barrier, POWERS)]
    p = p if run.barrier == "volumetric" else run.p or p
    solve = CountedSolve(run, "sampled")
    program, view = solve.program, solve.program.view
    known = join(view.few, program.constraints(program.required))
    space = space_of(known.take(known.equal), program.unit)
    if not space.basis.shape[1]:
        return _finish_by_cuts(solve, program.required, "There is no direction to move in")
    x, rows = _start(solve, space)
    if run.stop:
        return solve.stop(run.stop, rows, None)
    if x is None:
        return _finish_by_cuts(solve, rows, "No point strictly inside was found")
    weights = ImplicitWeights(p, run.eps, space.basis.shape[1], program.access.shape[0])
    outcome = _follow(solve, SampledPath(program, space, x, rows, weights, solve.rng))
    if run.eps and weights.errors:
        run.notes.append(weights.report(program.access))
        if not max(weights.errors) <= run.eps:
            warnings.warn(run.notes[-1], ConvergenceWarning, stacklevel=4)
    return outcome


def _follow(solve: CountedSolve, path: SampledPath) -> Outcome:
    """Take steps until the sample proves an optimum, or the path ends."""
    run, program, view = solve.run, solve.program, solve.program.view
    scale = min(float(abs(view.c) @ program.unit) or 1.0, 1.0)
    answer, late = None, 0
    if not view.is_dual:
        solve.point = path.x
    for _ in range(MAX_STEPS):
        if run.stop:
            return solve.stop(run.stop, path.sample, answer)
        fun = run.history[-1].fun if run.history else 0.0
        path.advance(_gap_wanted(run.tol, fun, scale) / 4)
        if path.has_diverged:
            break
        answer = view.answer(path.x, path.y)
        proved = solve.proved_gap(path.sample, answer)
        solve.record(path.sample, answer, proved, mu=path.mu, decrement=path.decrement)
        wanted = _gap_wanted(run.tol, run.history[-1].fun, scale)
        gap = path.gap if np.isfinite(path.gap) else path.central_gap
        if gap <= wanted and (result := solve.prove_subproblem(path.sample, answer)):
            return solve.conclude(path.sample, result)
        late += path.central_gap <= wanted and path.went_far
        if late > _LATE_STEPS:
            break
    # Cutting planes work from outside, so their steps repeat the last point that was inside.
    solve.keeps_point = bool(run.history) or not view.is_dual
    return _finish_by_cuts(solve, path.sample, "The path led to no proved optimum")


def _gap_wanted(tol: float, fun: float, scale: float) -> float:
    return tol / 2 * (abs(fun) + scale / 100)


def _start(solve: CountedSolve, space: AffineSpace) -> tuple[Floats | None, Indices]:
    """Return a point strictly inside, if there is one, and the rows to keep for good."""
    program, x0 = solve.program, solve.run.x0
    if x0 is not None and program.view.is_dual:
        solve.run.notes.append("x0 was not used, since a wide program is solved by its dual.")
    elif x0 is not None and is_interior(program, space, x0):
        return x0, program.required
    elif x0 is not None:
        solve.run.notes.append("x0 was not used, since it is not strictly inside.")
    x, rows = find_interior(program, space, solve.run)
    if x is None or not program.view.is_dual:
        return x, rows
    crossed = program.access.find_all(program.slack_test(x), FAILURE)
    return x, np.union1d(rows, crossed.indices)


def _finish_by_cuts(solve: CountedSolve, rows: Indices, cause: str) -> Outcome:
    solve.run.notes.append(f"{cause}, so cutting planes went on from the rows in hand.")
    return cut_from(solve, rows)
