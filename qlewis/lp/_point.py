"""A point on the way to the optimum, and the multipliers that the barrier gives it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qlewis._types import Floats


@dataclass(frozen=True)
class Rows:
    """The barrier's view of the rows at residuals r = h − G·x.

    A plain row has slack s = r. A capped row may be broken by t at a price of cap·t, and has two
    slacks with s − t = r. The t that minimises cap·t − push·log(s·t) has a closed form, so a capped
    row costs no unknown.

    Attributes:
        residual: r.
        push: μ·v.
        cap: The largest multiplier of each row, or None if all are infinite.
    """

    residual: Floats
    push: Floats
    cap: Floats | None

    @cached_property
    def _slacks(self) -> tuple[Floats, Floats]:
        half, least = abs(self.residual) / 2, self.push / self.cap
        smaller = least + least**2 / (np.sqrt(least**2 + half**2) + half)
        return smaller + np.maximum(self.residual, 0), smaller - np.minimum(self.residual, 0)

    @cached_property
    def multipliers(self) -> Floats:
        """y, the negative slope of the barrier in r."""
        return self.push / (self.residual if self.cap is None else self._slacks[0])

    @cached_property
    def slack(self) -> Floats:
        """The distance over which y changes by about its own room: s, for a plain row."""
        if self.cap is None:
            return self.residual
        return np.sqrt(self._slacks[0] ** 2 + self._slacks[1] ** 2)

    @property
    def curvature(self) -> Floats:
        """−dy/dr."""
        return self.push / self.slack**2

    @property
    def cap_share(self) -> Floats | float:
        """dy/dcap."""
        return 0.0 if self.cap is None else (self._slacks[1] / self.slack) ** 2

    def distance(self, y: Floats) -> float:
        """Return how far y is from the barrier's multipliers: the mean of |1 − y·s/(μv)| under v."""
        return float(abs(y - self.multipliers) @ self.slack / self.push.sum())

    def reach(self, change: Floats, keep: float = 0.0) -> float:
        """Return the multiple of a change in r that leaves every plain row that part of its slack."""
        loss = -change / self.residual
        fastest = loss.max(initial=0, where=True if self.cap is None else np.isinf(self.cap))
        return (1 - keep) / fastest if fastest > 0 else np.inf
