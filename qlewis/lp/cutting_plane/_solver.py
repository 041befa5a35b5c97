"""Solves on a few rows, adds rows that the answer violates, and repeats until there are none."""

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.lp._result import Outcome
from qlewis.lp._run import Run
from qlewis.lp.counted._constraints import join
from qlewis.lp.counted._program import CountedProgram
from qlewis.lp.counted._solve import CountedSolve, PrimalDual
from qlewis.lp.cutting_plane._cuts import find_cuts
from qlewis.lp.cutting_plane._master import Master


def cut_planes(run: Run) -> Outcome:
    """Solve a problem by cutting planes."""
    solve = CountedSolve(run, "cutting-plane", exact_scans=True)
    program = solve.program
    # A few rows from all over keep the first answers out of the corners of the box.
    return cut_from(solve, np.union1d(program.required, program.from_pool(3 * len(program.unit))))


def cut_from(solve: CountedSolve, rows: Indices) -> Outcome:
    """Run cutting planes, starting with these sorted rows."""
    program, run, view = solve.program, solve.run, solve.program.view
    rows = rows if len(rows) else program.from_pool(1)  # A wide subproblem needs a variable.
    master, few = Master(view.c, program.unit, run.deadline), len(view.few.h)
    master.add(join(view.few, program.constraints(rows)))
    added = rows
    answer: PrimalDual | None = None
    cleared: Floats | None = None
    while not run.stop:
        solved = master.solve()
        if solved is None and run.stop:
            break
        rows, cuts, answer = np.sort(added), added[:0], None
        if solved:
            x, y = solved
            answer = view.answer(x, np.append(y[:few], y[few:][np.argsort(added)]))
            if cleared is None or not np.array_equal(x, cleared):
                cuts = find_cuts(program, x, rows)
            cleared = None if len(cuts) else x
        if not len(cuts):
            # The subproblem has no box, so no status can depend on the box.
            result = solve.prove_subproblem(rows, answer) if answer else None
            if result is None:
                result = solve.solve_subproblem(rows, answer)
                cuts = _cuts_against(program, rows, result)
            if result.solution:
                answer = result.solution.x, result.solution.marginals
            if not len(cuts):
                solve.record(rows, answer)
                return solve.conclude(rows, result)
        solve.record(rows, answer)
        master.add(program.constraints(cuts))
        added = np.append(added, cuts)
    return solve.stop(run.stop, rows, answer)


def _cuts_against(program: CountedProgram, rows: Indices, result: Outcome) -> Indices:
    """Return rows that the point or the ray of a subproblem's result violates."""
    if not result.is_proved:  # More rows may make the subproblem better conditioned.
        return np.setdiff1d(program.access.kept.indices, rows)
    for vector, is_ray in program.view.unknowns(result.claim):
        if len(cuts := find_cuts(program, vector, rows, ray=is_ray)):
            return cuts
    return rows[:0]
