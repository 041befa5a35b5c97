"""What a batch of shots proves about the scores.

Row i is accepted with probability p_i = (1/d)·Σ_k |f(t_k)|²·u_ik², where |f|² ≤ 1. The shortfalls
1 − |f(t_k)|² sum to d·q, with q the chance of rejection. So d·p_i ≤ σ_i ≤ d·p_i/(1 − d·q),
whatever the depth, and confidence bounds on p_i and q bound σ_i.
"""

import math

import numpy as np

from qlewis._types import Floats, Indices


def exponent(rows: int, failure: float) -> float:
    """Return λ such that both bounds on each row and one on q, each failing at e^−λ, all hold."""
    return math.log((2 * rows + 1) / failure)


def mean_bounds(counts: Indices | int, tail: float) -> tuple[Floats, Floats]:
    """Bound the mean of binomial counts by Bernstein's inequality; each side fails at e^−tail."""
    low = np.maximum(np.sqrt(counts + tail / 6) - math.sqrt(tail / 2), 0) ** 2
    return low, counts + tail + np.sqrt(tail * tail + 2.0 * tail * counts)


def shortfall_bound(rejected: int, shots: int, d: int, tail: float) -> float:
    """Bound 1 − |f(t_k)|² for every k."""
    return d * float(mean_bounds(rejected, tail)[1]) / shots


def interval_error(
    scores: Floats, low: Floats, high: Floats, shortfall: float, floor: float
) -> Floats:
    """Return the worst |score − σ|/(σ + floor) over low ≤ σ ≤ min(1, high/(1 − shortfall))."""
    high = np.minimum(high / (1 - shortfall), 1) if shortfall < 1 else np.ones_like(high)
    low = np.minimum(low, high)
    with np.errstate(divide="ignore"):
        return np.maximum((scores - low) / (low + floor), (high - scores) / (high + floor))


def shots_needed(chances: Floats | float, floor: float, eps: float, tail: float) -> float:
    """Return the shots at which every outcome's bounds are within eps·(chance + floor)."""
    with np.errstate(over="ignore", divide="ignore"):
        margin = eps * (np.asarray(chances) + floor)
        return float(np.max(2 * tail * (chances / margin + 1) / margin))
