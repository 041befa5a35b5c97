"""One solve through counted access: its steps, its cost, and the final check."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from qlewis._spec import code_name
from qlewis._types import Floats, Indices
from qlewis.lp._problem import Problem
from qlewis.lp._result import STOPPED, TROUBLE, Claim, Outcome, estimate, unproved
from qlewis.lp._run import EFFORT, Budget, Run
from qlewis.lp.counted._program import CountedProgram
from qlewis.lp.counted._views import many_rows, view_of
from qlewis.lp.path._solver import follow_path
from qlewis.lp.proof._duality import dual_bound
from qlewis.lp.proof._verdicts import prove
from qlewis.oracles._contract import Cost
from qlewis.oracles._session import OracleSession
from qlewis.oracles.halving._access import open_access

#: A subproblem's point and its rows' marginals.
PrimalDual: TypeAlias = tuple[Floats, Floats]
_BRIEF_EFFORT = EFFORT / 300
# Points this close, in natural units, count as the same.
_SAME = 1e-6


class CountedSolve:
    """Checks a method's subproblems, records its steps, and checks its answer.

    A subproblem is the user's problem with only some of the many rows. Checking one takes no
    query, so the method may act on the result. The whole program is checked once, at the end.

    Attributes:
        point: The x of the last step recorded.
        keeps_point: Whether later steps record that same x, in place of their subproblem's.
    """

    def __init__(self, run: Run, method: str, *, exact_scans: bool = False) -> None:
        self.run, view = run, view_of(run.problem)
        # The exact oracle gives one answer whatever the seed.
        self.rng = np.random.default_rng(0) if run.session.oracle.exact else run.session.rng
        access = open_access(
            view.matrix, run.session.oracle, self.rng, f"method {method!r}", exact_scans=exact_scans
        )
        if access.search is not None:
            run.notes.append(f"Rows were found by the search {code_name(access.search)}.")
        self.program = CountedProgram(view, access, self.rng, run.tol)
        self.point, self.keeps_point = np.clip(0, run.problem.lower, run.problem.upper), False
        self._charged = Cost()

    def prove_subproblem(self, rows: Indices, answer: PrimalDual) -> Outcome | None:
        """Return the subproblem's optimum if this answer proves it without pivots, or None."""
        result = prove(self._subproblem(rows), Claim(*answer), Budget(self.run.tol, effort=0))
        return result if result.is_proved else None

    def proved_gap(self, rows: Indices, answer: PrimalDual) -> float:
        """Return the duality gap that an answer proves for a subproblem, or inf."""
        subproblem = self._subproblem(rows)
        x, y = answer
        bound = dual_bound(subproblem, np.clip(x, subproblem.lower, subproblem.upper), y)
        return abs(bound.deficit) if bound and np.isfinite(bound.deficit) else np.inf

    def solve_subproblem(self, rows: Indices, answer: PrimalDual | None) -> Outcome:
        """Solve a subproblem by a few exact pivots from an answer, or else by path following."""
        subproblem, tol, deadline = self._subproblem(rows), self.run.tol, self.run.deadline
        if answer:
            result = prove(subproblem, Claim(*answer), Budget(tol, _BRIEF_EFFORT, deadline))
            # A ray from here would start on the master's box, too far out for a stable proof.
            if result.is_proved and result.claim.ray is None:
                return result
        # While more rows are in hand, adding them is cheaper than a long exact proof.
        has_more = len(self.program.access.kept.indices) > len(rows)
        effort = _BRIEF_EFFORT if has_more else self.run.effort
        session = OracleSession("exact", 0)
        result = follow_path(Run(subproblem, session, tol=tol, deadline=deadline, effort=effort))
        if answer and result.status == TROUBLE:  # The answer is known to satisfy all other rows.
            return replace(result, solution=estimate(subproblem, *answer))
        return result

    def record(
        self, rows: Indices, answer: PrimalDual | None, gap: float = np.inf, **barrier: float
    ) -> None:
        """Record a step and its cost. Without an answer, it repeats the last point."""
        if answer and not self.keeps_point:
            self.point = self.program.view.point(rows, answer[0])
        self.run.record(self.point.copy(), gap, self._charge(), **barrier)

    def stop(self, cause: str, rows: Indices, answer: PrimalDual | None) -> Outcome:
        """Return the outcome of an early stop, with the last answer as its estimate."""
        self._charge()
        if answer is None:
            return unproved(STOPPED, cause)
        view = self.program.view
        x, y = view.point(rows, answer[0]), view.marginals(rows, answer[1])
        return unproved(STOPPED, cause, estimate(self.run.problem, x, y))

    def conclude(self, rows: Indices, result: Outcome) -> Outcome:
        """Check a subproblem's result on the whole program, and return the final outcome."""
        self._charge()
        if result.status == STOPPED and not result.solution:
            return result
        if not result.is_settled:
            return unproved(TROUBLE, "the rows found could not be solved accurately enough")
        whole, claim = self.run.problem, self.program.view.extend(rows, result.claim)
        verdict = prove(whole, claim, self.run.budget)
        if not verdict.is_settled and claim.x is not None and claim.y is not None:
            verdict = replace(verdict, solution=estimate(whole, claim.x, claim.y))
        n, is_mended = many_rows(whole), verdict.is_proved and self._differ(claim, verdict.claim)
        if is_mended and not self.program.access.has_all:
            # A check that changes the answer has done the method's work, so it is charged.
            self.run.session.cost += Cost(row_queries=(verdict.pivots + 1) * n)
            self.run.notes.append("Mending the answer read every row, and counts in the queries.")
        elif not self.program.scans and self.run.session.cost.row_queries > n:
            self.run.notes.append(f"Reading all {n:,} rows would have taken fewer queries.")
        return verdict

    def _differ(self, claim: Claim, proved: Claim) -> bool:
        """Return whether the final check changed the answer."""
        if [vector is None for vector in claim] != [vector is None for vector in proved]:
            return True
        pairs = zip(self._in_units(claim), self._in_units(proved), strict=True)
        return any(np.any(abs(new - old) > _SAME * (abs(old) + 1)) for old, new in pairs)

    def _in_units(self, claim: Claim) -> Iterator[Floats]:
        """Yield the claim's unknowns in natural units, with a ray's largest entry made ±1."""
        for vector, is_ray in self.program.view.unknowns(claim):
            scaled = vector / self.program.unit
            yield scaled / abs(scaled).max() if is_ray else scaled

    def _subproblem(self, rows: Indices) -> Problem:
        return self.program.view.subproblem(self.program.rows(rows))

    def _charge(self) -> Cost:
        """Charge the session with what was spent since the last charge, and return that."""
        spent, self._charged = self.program.cost - self._charged, self.program.cost
        self.run.session.cost += spent
        return spent
