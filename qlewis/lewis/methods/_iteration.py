"""The loop of the methods that step until an answer proves the tolerance."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from qlewis._limits import MAX_CALLS
from qlewis._results import format_error
from qlewis._types import Floats
from qlewis.lewis._run import FinalWeights, LewisRun, Residual

# Progress is a fall in the residual to this share of its last record.
_PROGRESS = 0.95


class Iteration(ABC):
    """A method given by its step. Subclasses may also choose the precision of each call."""

    #: Whether a miss returns the best iterate rather than the last.
    returns_best: ClassVar[bool] = False

    def __init__(self, run: LewisRun) -> None:
        self.run = run
        #: The ratio of the largest to the smallest eigenvalue that the Jacobian can have.
        self.condition = max(run.p / 2, 2 / run.p)
        #: About how many calls it takes to shrink the residual by a factor of e.
        self.pace = self.condition
        #: The precision of the next call.
        self.eps = run.tol / 4
        #: The calls without progress after which the method gives up.
        self.patience = 20 + 10 * self.condition
        #: The size below which the oracle need not resolve a score.
        self.floor = 0.0
        #: The merit at the last call that made progress.
        self.record = math.inf

    @abstractmethod
    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        """Return the next log weights, as a new array."""

    def error(self, residual: Residual, eps: float, change: Floats | None = None) -> float:
        """Bound the error of the weights asked about, if the answer is within eps.

        The stability lemma extends that to a ``change`` of the log weights that no call has seen.
        """
        moved = 0.0 if change is None else float(np.abs(change).max())
        return residual.two_sided(eps, max(1, 4 / self.run.p - 1) * moved)

    def merit(self, residual: Residual, eps: float) -> float:
        """Return a finite measure of that error, by which iterates are compared."""
        return residual.size + math.log1p(min(eps, 1))

    def solve(self) -> FinalWeights:
        """Make the prescribed rounds if there are any, and otherwise go on to the tolerance."""
        return self._converge() if self.run.rounds is None else self._repeat(self.run.rounds)

    def _converge(self) -> FinalWeights:
        run = self.run
        if 10 * self.pace > run.max_calls == MAX_CALLS:
            advice = "Use a smaller p, or p = inf" if run.p > 2 else "Use a larger p"
            raise ValueError(
                f"p = {run.p:g} would take more than the limit of {MAX_CALLS:.0e} oracle calls. "
                + advice
            )
        log_weights = run.initial()
        best, best_merit, idle_calls = FinalWeights(log_weights, math.inf), math.inf, 0
        while True:
            residual = run.ask(log_weights, self.eps, floor=self.floor)
            answer = residual.answer
            proved = self.error(residual, answer.eps)
            eps = answer.eps if answer.statistical_eps is None else answer.statistical_eps
            if self.error(residual, eps) <= run.tol:
                return FinalWeights(log_weights, proved, answer.caveat)
            merit = self.merit(residual, eps)
            if merit < best_merit or not self.returns_best:
                best, best_merit = FinalWeights(log_weights, proved), merit
            idle_calls += 1
            if merit < _PROGRESS * self.record:
                self.record, idle_calls = merit, 0
            if cause := run.halt or self._stall(residual, idle_calls):
                return best._replace(cause=cause)
            log_weights = self.step(log_weights, residual)
            del residual, answer  # Two n-vectors that the next call has no use for.

    def _stall(self, residual: Residual, idle_calls: int) -> str:
        """Say why further calls are of no use, or nothing."""
        run, answer = self.run, residual.answer
        if run.session.oracle.exact:
            at_rounding = residual.size < 4 * answer.eps
            if at_rounding and idle_calls >= (2 if answer.eps > run.tol else 10):
                return f"rounding limits this matrix to about {answer.eps:.1e}"
        if idle_calls < self.patience:
            return ""
        if answer.caveat:
            return f"progress ended because {answer.caveat}"
        if run.eps is not None and not run.session.oracle.exact:
            return f"progress ended at the oracle's precision, eps = {run.eps:g}"
        if answer.eps > run.tol / 4:
            return f"progress ended at the oracle's error of {format_error(answer.eps)}"
        return run.stall(f"there was no progress in the last {idle_calls} calls")

    def _repeat(self, rounds: int) -> FinalWeights:
        run = self.run
        log_weights = run.initial()
        for _ in range(rounds):
            residual = run.ask(log_weights, self.eps, floor=self.floor)
            log_weights = self.step(log_weights, residual)
            if run.halt:
                break
        causes = [run.halt or f"the run was set to rounds = {rounds}", residual.answer.caveat]
        if run.eps is not None:
            causes[0] += f" at eps = {run.eps:g}"
        proved = self.error(residual, residual.answer.eps, log_weights - residual.log_weights)
        return FinalWeights(log_weights, proved, ", and ".join(filter(None, causes)))
