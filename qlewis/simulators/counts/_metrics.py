"""How near an output distribution is to the ideal one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlewis._types import Floats

_BASELINE_DRAWS = 32
_BASELINE_OUTCOMES = 2**20


@dataclass(frozen=True)
class Reference:
    """The known answer of one circuit, as its JSON file holds it."""

    family: str
    probabilities: Floats
    scores: Floats
    parameters: Mapping[str, Any]

    def measure(self, observed: Floats) -> dict[str, float]:
        """Return the fidelities and the score error of observed frequencies."""
        fidelity = _fidelity(self.probabilities, observed)
        uniform = _fidelity(self.probabilities, np.full(len(observed), 1 / len(observed)))
        # Where the ideal output is itself uniform, noise cannot be told from success.
        rescaled = (fidelity - uniform) / (1 - uniform) if uniform < 1 - 1e-9 else math.nan
        return {
            "fidelity": fidelity,
            "rescaled_fidelity": rescaled,
            "score_error": self._score_error(observed),
        }

    def ideal_fidelity(self, shots: int) -> float:
        """Return the mean fidelity of this many perfect shots, from seeded draws."""
        law = self.probabilities / self.probabilities.sum()
        draws = min(max(_BASELINE_OUTCOMES // len(law), 1), _BASELINE_DRAWS)
        counts = np.random.default_rng(0).multinomial(shots, law, size=draws)
        return float(np.mean([_fidelity(law, drawn / shots) for drawn in counts]))

    def _score_error(self, observed: Floats) -> float:
        nonzero = self.scores > 0
        if not nonzero.any():
            return math.nan
        if self.family == "sampler":
            estimates = self.parameters["rank"] * observed[: len(self.scores)]
        else:
            estimates = np.array([self._amplitude_score(float(observed[1]))])
        return float(np.abs(estimates[nonzero] / self.scores[nonzero] - 1).max())

    def _amplitude_score(self, chance: float) -> float:
        """Invert sin²((2k + 1)θ) on the branch of the true score, which estimation would know."""
        turns = 2 * self.parameters["iterations"] + 1
        true_angle = turns * math.asin(math.sqrt(min(self.scores[0], 1)))
        centre = math.pi * round(true_angle / math.pi)
        angle = centre + math.copysign(math.asin(math.sqrt(min(chance, 1))), true_angle - centre)
        return math.sin(angle / turns) ** 2


def _fidelity(first: Floats, second: Floats) -> float:
    """Return the Hellinger fidelity, (Σ√(pq))²."""
    return min(float(np.sqrt(first * second).sum() ** 2), 1.0)
