"""The constants of repeated halving, from the matrix Chernoff bound.

Keep row i with chance π_i ≥ min(1, rate·σ_i) and scale it by 1/√π_i. In the basis where the
true Gram matrix is I, the sample's has an eigenvalue beyond x, on either side of 1, with chance
at most d·exp(−rate·(x·log x − x + 1)).

A level's sample serves only to overestimate the scores of the next level. For that it must not be
too large, while one that is too small, or lacks rows that a search missed, only raises the cost.
So inner levels pay for the upper tail alone, and only the top search must be complete.
"""

import math
from dataclasses import dataclass

# An inner sample's Gram matrix is at most this many times that of its level.
OVERSHOOT = 2.0
# The part of the error allowed that goes to sampling. The rest is room for rounding.
SAMPLING_SHARE = 0.999


@dataclass(frozen=True)
class Level:
    """One step up.

    Attributes:
        rows: The size of the level.
        rate: A row is kept with chance min(1, rate × its score against the sample from below).
        failure: The chance allowed of missing a marked row; None where that does no harm.
    """

    rows: int
    rate: float
    failure: float | None


def plan_levels(n: int, d: int, eps: float, failure: float) -> tuple[int, list[Level]]:
    """Return the size of the level that is read whole, and the levels above it.

    Half of ``failure`` goes to the top sample, a quarter to its search, and a quarter to the inner
    samples together.
    """
    halves = [2**k for k in range((n - 1).bit_length())]
    inner_rate = OVERSHOOT * chernoff_rate(d, OVERSHOOT, failure / 4 / max(len(halves), 1))
    # Scores against a uniform half add up to about 2d, so smaller levels would be kept whole.
    base = max((rows for rows in halves if rows <= 2 * d * inner_rate), default=0)
    inner = [Level(rows, inner_rate, None) for rows in halves if rows > base]
    limits = (1 / (1 + SAMPLING_SHARE * eps), 1 / (1 - SAMPLING_SHARE * eps))
    top_rate = max(chernoff_rate(d, limit, failure / 4) for limit in limits)
    return base, [*inner, Level(n, top_rate * (OVERSHOOT if inner else 1), failure / 4)]


def chernoff_rate(d: int, eigenvalue: float, failure: float) -> float:
    """Return the rate at which an eigenvalue passes this value with at most this chance."""
    # Near 1 the exponent cancels to rounding error. Such a rate keeps every row in any case.
    gap = eigenvalue - 1
    exponent = eigenvalue * math.log1p(gap) - gap if abs(gap) > 1e-5 else gap**2 / 2.001
    return math.log(d / failure) / max(exponent, 1e-300)
