"""Iterative amplitude estimation of many amplitudes at once.

Each amplitude is sin θ, and θ is kept in an interval, in units of π/2. A round picks an odd
factor K that maps the interval into one quadrant, where the measured sin²(Kθ) determines θ.
"""

import math

import numpy as np
from scipy.special import betaincinv

from qlewis._types import Floats, Indices

# Factors are tried at these fractions of the way from the last one to the largest, in logarithm.
_LADDER = 1 - np.linspace(0, 1, 64) ** 2
_SHOTS_PER_TAIL = 7


def round_tail(rows: int, failure: float, round_number: int) -> float:
    """Return λ for one side of one row's interval, so that e^−λ sums to failure over all rounds."""
    return math.log(2 * rows * round_number * (round_number + 1) / failure)


def round_shots(tail: float) -> int:
    """Return the shots of a round: enough that the factor can usually more than double."""
    return math.ceil(_SHOTS_PER_TAIL * tail)


def factor_needed(chance: Floats | float, floor: float, eps: float) -> Floats:
    """Return the factor at which one round should bound sin²θ within eps·(chance + floor)."""
    # Half the width of a round's interval for Kθ, and a margin.
    spread = 1.3 / math.sqrt(2 * _SHOTS_PER_TAIL)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slope = 2 * np.sqrt(chance) / (eps * (np.asarray(chance) + floor))
    return np.where(np.asarray(chance) > 0, spread * slope, np.inf)


class Intervals:
    """What is known of each θ, and the factor that it was last measured at."""

    def __init__(self, count: int) -> None:
        self._low = np.zeros(count)
        self._high = np.ones(count)
        self.factors = np.ones(count, dtype=np.int64)

    def chances(self) -> tuple[Floats, Floats]:
        """Return lower and upper bounds on each sin²θ."""
        return np.sin(np.pi / 2 * self._low) ** 2, np.sin(np.pi / 2 * self._high) ** 2

    def middles(self) -> Floats:
        """Return sin²θ at the middle of each interval."""
        return np.sin(np.pi / 4 * (self._low + self._high)) ** 2

    def raise_factors(self, rows: Indices, most: Floats) -> None:
        """Move each row to as large a factor as keeps it in one quadrant, up to ``most``."""
        low, high, last = (array[rows, None] for array in (self._low, self._high, self.factors))
        top = np.maximum(np.minimum(1 / np.maximum(high - low, 1e-17), most[:, None]), last)
        odd = np.maximum((last * (top / last) ** _LADDER - 1).astype(np.int64) | 1, last)
        fits = np.ceil(odd * high) - np.floor(odd * low) <= 1
        self.factors[rows] = np.where(fits, odd, last).max(axis=1)

    def update(self, rows: Indices, hits: Indices, shots: Indices, tail: float) -> None:
        """Narrow the intervals by Clopper–Pearson bounds on fresh shots."""
        factors = self.factors[rows]
        quadrant = np.floor(factors * (self._low[rows] + self._high[rows]) / 2)
        least = _least_angle(hits, shots, tail)
        most = 1 - _least_angle(shots - hits, shots, tail)
        rising = quadrant % 2 == 0
        low = (quadrant + np.where(rising, least, 1 - most)) / factors
        high = (quadrant + np.where(rising, most, 1 - least)) / factors
        # Rounds contradict each other only after a failure or under noise. The newer one stands.
        agree = (low < self._high[rows]) & (high > self._low[rows])
        self._low[rows] = np.where(agree, np.maximum(low, self._low[rows]), low)
        self._high[rows] = np.where(agree, np.minimum(high, self._high[rows]), high)


def _least_angle(hits: Indices, shots: Indices, tail: float) -> Floats:
    chance = betaincinv(np.maximum(hits, 1), shots - hits + 1, math.exp(-tail))
    return np.where(hits > 0, np.arcsin(np.sqrt(chance)) * 2 / np.pi, 0)
