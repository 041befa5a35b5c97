"""What an oracle is asked, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._matrix import TallMatrix


@dataclass(frozen=True, slots=True)
class Cost:
    """What oracle calls used. Costs add with ``+``; simulation overhead is not counted.

    Attributes:
        calls: Oracle calls.
        row_queries: Rows that the algorithm read, classically or in superposition.
        listing_reads: Rows that ``grover`` and ``halving`` read only to write out every score.
        shots: Circuit executions.
        encoding_uses: Applications of the block-encoding or its inverse, over all shots.
        circuits: Circuits run, however many shots each.
        qubits: Width of the widest circuit.
    """

    calls: int = 0
    row_queries: int = 0
    listing_reads: int = 0
    shots: int = 0
    encoding_uses: int = 0
    circuits: int = 0
    qubits: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.calls + other.calls,
            self.row_queries + other.row_queries,
            self.listing_reads + other.listing_reads,
            self.shots + other.shots,
            self.encoding_uses + other.encoding_uses,
            self.circuits + other.circuits,
            max(self.qubits, other.qubits),
        )


@dataclass(frozen=True, slots=True)
class Request:
    """Asks for the scores σ of diag(s)·A, with |answer_i − σ_i| ≤ eps·(σ_i + floor).

    Attributes:
        matrix: A, of full column rank. It may have zero rows.
        log_scale: log s, finite and of any range, or None for s = 1.
        eps: The relative error allowed, below 1.
        failure: The chance allowed that some row breaks the error vouched for.
        rng: The only source of randomness.
        floor: Scores far below this need no relative accuracy.
        hint: Log scores of a nearby problem. It may be wrong, and never affects what is vouched.
    """

    matrix: TallMatrix
    log_scale: Floats | None
    eps: float
    failure: float
    rng: np.random.Generator
    floor: float = 0.0
    hint: Floats | None = None


@dataclass(frozen=True, slots=True)
class Answer:
    """One call's result.

    Attributes:
        log_scores: Finite on every non-zero row, and -inf on zero rows.
        eps: The error vouched for, in the request's sense; inf if the oracle cannot vouch.
        cost: The cost of this call, with ``calls=1``.
        statistical_eps: Under gate noise, the error that shot statistics alone would give.
        caveat: Why ``eps`` is above the request, as a clause for the user; otherwise empty.
        details: Facts about the call that are particular to the oracle, such as rows kept.
    """

    log_scores: Floats
    eps: float
    cost: Cost
    statistical_eps: float | None = None
    caveat: str = ""
    details: Mapping[str, float | str] = field(default_factory=dict)


class Oracle(ABC):
    """A source of leverage scores. It keeps no state between calls.

    Subclasses are frozen dataclasses, whose fields are the keys of the string form.
    """

    #: Whether answers are right to rounding whatever ``eps`` is asked.
    exact: ClassVar[bool] = False

    @abstractmethod
    def answer(self, request: Request) -> Answer:
        """Answer the request, or raise ValueError if it is beyond this oracle."""
