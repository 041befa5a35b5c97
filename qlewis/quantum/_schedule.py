"""Fixed-point amplitude amplification (Yoder, Low and Chuang, arXiv:1409.3305)."""

import math
from dataclasses import dataclass

import numpy as np

from qlewis._types import Floats


@dataclass(frozen=True)
class Schedule:
    """Maps each singular value t that it reaches to an amplitude f with 1 − δ² ≤ |f(t)|² ≤ 1.

    Attributes:
        length: L, the odd number of uses of the block-encoding or its inverse.
        delta: δ, between 0 and 1.
    """

    length: int
    delta: float

    @classmethod
    def reaching(cls, least: float, delta: float) -> "Schedule":
        """Return the shortest schedule that reaches every singular value from ``least`` to 1."""
        if least >= 1:
            return cls(1, delta)
        length = math.ceil(math.acosh(1 / delta) / math.atanh(least))
        return cls(length | 1, delta)

    @property
    def reach(self) -> float:
        """The least singular value that is amplified in full, √(1 − γ²)."""
        return math.tanh(math.acosh(1 / self.delta) / self.length)

    def phases(self) -> list[tuple[float, float]]:
        """Return, for each round, the phases put on column = 0 and on row = 0."""
        turns = 2 * np.pi * np.arange(1, self.length // 2 + 1) / self.length
        alpha = 2 * np.arctan2(1, np.tan(turns) * self.reach)
        return list(zip((-alpha[::-1]).tolist(), (-alpha).tolist(), strict=True))

    def shortfall(self, t: Floats) -> Floats:
        """Return 1 − |f(t)|² = δ²·T_L(√(1 − t²)/γ)², with T_L the Chebyshev polynomial."""
        # With L odd, T_L(cos φ) = ±sin(L(π/2 − φ)), which stays accurate as t nears 1.
        x = np.sqrt(np.maximum(1 - t * t, 0) / (1 - self.reach**2))
        inside = np.sin(self.length * np.arcsin(np.minimum(x, 1)))
        outside = np.cosh(self.length * np.arccosh(np.maximum(x, 1)))
        return (self.delta * np.where(x < 1, inside, outside)) ** 2
