"""The state that every method shares: the problem, the oracle, the call budget and the history."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qlewis._types import Floats, Indices
from qlewis.lewis._certificate import expm1
from qlewis.lewis._judge import STOPPED, History
from qlewis.lewis._result import LewisStatus, LewisStep
from qlewis.lewis._round import lewis_round
from qlewis.linalg._basis import well_conditioned
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Answer, Cost
from qlewis.oracles._session import OracleSession
from qlewis.quantum._meter import ATTEMPTS, OutOfShots

#: A built-in method's name, or a user's step.
MethodLike: TypeAlias = str | Callable[[Floats, Floats, float], ArrayLike]
#: Requests carry finite logarithms, so at p = ∞ this one stands for a weight of 0.
LOG_ZERO = -200.0


class Interrupted(Exception):
    """A call could not be finished, for the reason in ``LewisRun.interruption``."""


class FinalWeights(NamedTuple):
    """What a method hands back."""

    #: One for each non-zero row.
    log_weights: Floats
    #: The error that the oracle's word proves; inf if it proves nothing.
    proved: float
    #: Why ``proved`` is above the tolerance, as a clause for the user.
    cause: str = ""


class Residual(NamedTuple):
    """log(scores/weights) as one answer shows it, for the weights asked about."""

    log_weights: Floats
    values: Floats
    low: float
    high: float
    answer: Answer

    @property
    def size(self) -> float:
        """The largest magnitude."""
        return max(-self.low, self.high)

    def two_sided(self, eps: float = 0.0, drift: float = 0.0) -> float:
        """Bound the two-sided error, if the answer is within eps and r since moved by drift."""
        if eps >= 1:
            return math.inf
        above = expm1(drift - self.low + math.log1p(eps))
        return max(0.0, above, -expm1(-drift - self.high + math.log1p(-eps)))


@dataclass
class LewisRun:
    """One run. Methods see only the n non-zero rows, and d is the rank.

    ``eps``, ``rounds`` and ``log_start`` are the user's overrides, or None.
    """

    matrix: TallMatrix
    p: float
    tol: float
    method: MethodLike
    session: OracleSession
    eps: float | None
    rounds: int | None
    max_calls: int
    history: History[LewisStep]
    log_start: Floats | None = None
    stalled: bool = False

    def __post_init__(self) -> None:
        self.nonzero = self.matrix.nonzero_rows()
        self.n = int(np.count_nonzero(self.nonzero))
        self.d = self.matrix.shape[1]
        #: The log weights that the method made of its best answer, for an interrupted run.
        self.best: Floats | None = None
        self._least_error, self._improved = math.inf, True

    @property
    def interruption(self) -> str:
        """Why a call was cut short or could not be finished, or nothing."""
        meter = self.session.meter
        if (error := meter.failure) is not None:
            cause = f"{type(error).__name__}: {error}".rstrip(". :")
            return f"a job failed {ATTEMPTS} times, the last with {cause}"
        if meter.exhausted:
            return f"the run needs more than shot_budget = {meter.budget:,}"
        return ""

    @property
    def most_answers(self) -> int:
        """How many answers ``max_calls`` pays for."""
        return self.max_calls // self.session.votes

    @property
    def halt(self) -> str:
        """Why no further call may be made, or nothing."""
        if self.history.stopped:
            return STOPPED.cause
        if len(self.history) >= self.most_answers:
            return f"the run reached max_calls = {self.max_calls}"
        return ""

    @property
    def cause_of_miss(self) -> LewisStatus:
        """What ended the run, if that was not a proof of the tolerance."""
        if self.interruption:
            return LewisStatus.JOB_FAILED if self.session.meter.failure else LewisStatus.BUDGET
        if self.history.stopped:
            return LewisStatus.CALLBACK
        if self.halt:
            return LewisStatus.MAX_CALLS
        if self.rounds is not None:
            return LewisStatus.ROUNDS
        if self.stalled:
            return LewisStatus.STALLED
        return LewisStatus.ROUNDING if self.session.oracle.exact else LewisStatus.ORACLE_ERROR

    def stall(self, cause: str) -> str:
        """Note that the method is at fault, and neither the oracle nor rounding. Return why."""
        self.stalled = True
        return cause

    def initial(self) -> Floats:
        """Return the log weights to start from: the user's, or log(d/n) on every row."""
        if self.log_start is not None:
            return self.log_start.copy()
        return np.full(self.n, math.log(self.d / self.n))

    def spread(self, values: Floats, fill: float) -> Floats:
        """Put back the zero rows."""
        if self.n == len(self.nonzero):
            return values
        full = np.full(len(self.nonzero), fill)
        full[self.nonzero] = values
        return full

    def take(self, rows: Indices) -> Floats:
        """Return some of the n non-zero rows, in a well-conditioned basis."""
        if self.n < len(self.nonzero):
            rows = np.flatnonzero(self.nonzero)[rows]
        return well_conditioned(self.matrix).take(rows)

    def ask(
        self, log_weights: Floats, eps: float, *, failure: float | None = None, floor: float = 0.0
    ) -> Residual:
        """Make and record one call about the weights, at the user's ``eps`` if there is one."""
        has_zero_rows = self.n < len(self.nonzero)
        if self._improved:
            self.best = log_weights
        try:
            answer = lewis_round(
                self.session,
                self.matrix,
                self.p,
                self.spread(log_weights, log_weights.min()) if has_zero_rows else log_weights,
                self.eps or eps,
                floor=floor,
                failure=failure,
            )
        except Exception as stop:
            if isinstance(stop, OutOfShots) or stop is self.session.meter.failure:
                raise Interrupted from stop
            raise
        if has_zero_rows:
            answer = replace(answer, log_scores=answer.log_scores[self.nonzero])
        values = answer.log_scores - log_weights
        residual = Residual(log_weights, values, float(values.min()), float(values.max()), answer)
        one_sided = self.p == math.inf
        error = max(expm1(residual.high), 0) if one_sided else residual.two_sided()
        scatter = answer.eps if answer.statistical_eps is None else answer.statistical_eps
        merit = (residual.high if one_sided else residual.size) + math.log1p(min(scatter, 1))
        self._improved = merit < self._least_error or self.session.oracle.exact
        self._least_error = min(merit, self._least_error)
        self.record(error, answer.eps, answer.cost, answer.details, log_weights.copy)
        return residual

    def record(
        self,
        error: float,
        eps: float,
        cost: Cost,
        details: Mapping[str, float | str],
        log_weights: Callable[[], Floats],
    ) -> None:
        """Add a call to the history, and tell the callback. Only it needs the weights."""
        step = LewisStep(len(self.history) + 1, error, eps, cost, details)
        self.history.record(
            step, lambda: replace(step, log_weights=self.spread(log_weights(), -math.inf))
        )
