"""What every method is given, and what it hands back."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qlewis._types import Floats
from qlewis.lp._problem import Problem
from qlewis.lp._result import LinprogStep
from qlewis.oracles._contract import Cost
from qlewis.oracles._session import OracleSession

CANCELLED = "the callback raised StopIteration"
TIME_UP = "the time limit was reached"
#: The most exact arithmetic that a proof may use, in microseconds of counted work.
EFFORT = 3e7


class Budget(NamedTuple):
    """The gap that a proof may leave, and the work and time that it may take."""

    tol: float
    effort: float = EFFORT
    deadline: float = math.inf


@dataclass
class Run:
    """The settings and the record of one call of ``linprog``.

    Attributes:
        problem: The user's problem.
        session: The oracle and the generator. Its ``cost`` becomes the result's.
        eps: The precision to ask of the oracle, or None for the method's own choice.
        deadline: When to stop, by ``time.monotonic``.
        effort: The most exact arithmetic that a proof may use.
        p: The Lewis barrier's p, or None for the method's own choice.
        weights: The user's keyword arguments for ``lewis_weights``.
        notes: Sentences to add to the result's message.
    """

    problem: Problem
    session: OracleSession
    barrier: str = "lewis"
    tol: float = 1e-8
    eps: float | None = None
    x0: Floats | None = None
    callback: Callable[[LinprogStep], object] | None = None
    maxiter: float = math.inf
    deadline: float = math.inf
    effort: float = EFFORT
    disp: bool = False
    p: float | None = None
    weights: Mapping[str, Any] = field(default_factory=dict)
    history: list[LinprogStep] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cancelled: bool = False

    @property
    def budget(self) -> Budget:
        """What a proof is allowed."""
        return Budget(self.tol, self.effort, self.deadline)

    @property
    def stop(self) -> str | None:
        """The user's reason to take no further step, if there is one."""
        if self.cancelled:
            return CANCELLED
        if len(self.history) >= self.maxiter:
            return f"the limit of {self.maxiter} steps was reached"
        return TIME_UP if time.monotonic() >= self.deadline else None

    def record(
        self,
        x: Floats,
        gap: float,
        cost: Cost,
        mu: float | None = None,
        decrement: float | None = None,
    ) -> None:
        """Add a step to the history, and show it to the user."""
        fun = self.problem.objective(x)
        step = LinprogStep(len(self.history) + 1, fun, gap, cost, mu=mu, decrement=decrement)
        self.history.append(step)
        if self.disp:
            print(f"step {step.nit:3}   objective {step.fun:< 18.10g} gap {gap:.1e}")
        if self.callback:
            try:
                self.callback(replace(step, x=x, _problem=self.problem))
            except StopIteration:
                self.cancelled = True
