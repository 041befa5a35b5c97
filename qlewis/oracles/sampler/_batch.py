"""The shots of one circuit, and their extrapolation to zero noise."""

from dataclasses import dataclass

import numpy as np

from qlewis._types import Floats, Indices

#: Extrapolation measures at the device's own noise and at this many times as much.
FOLD = 3


@dataclass(frozen=True)
class Batch:
    """Shots of one circuit: those accepted on each non-zero row, and all seen on each row.

    ``folded`` holds further shots, of the same circuit at three times its noise.
    """

    shots: int
    accepted: Indices
    seen: Indices
    folded: "Batch | None" = None

    @property
    def rejected(self) -> int:
        return self.shots - int(self.accepted.sum())

    @property
    def spent(self) -> int:
        return self.shots + (self.folded.shots if self.folded else 0)

    @property
    def terms(self) -> list[tuple[float, Indices]]:
        """The factors and counts whose sum is the straight line's value at zero noise."""
        if self.folded is None:
            return [(1.0, self.accepted)]
        beyond = 1 / (FOLD - 1)
        per_shot = self.shots / self.folded.shots
        return [(1 + beyond, self.accepted), (-beyond * per_shot, self.folded.accepted)]

    @property
    def extrapolated(self) -> Floats:
        return np.sum([factor * counts for factor, counts in self.terms], axis=0)

    @property
    def variances(self) -> Floats:
        return np.sum([factor**2 * counts for factor, counts in self.terms], axis=0)
