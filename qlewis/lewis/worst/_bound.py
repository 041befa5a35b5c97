"""The most that the plain iteration's gain can be on any matrix of a given rank."""

import functools
import math

import numpy as np

from qlewis.lewis.worst._coupling import powers

_GRID = 600
# Covers the peaks that fall between grid points, and the terms left out.
_ROUND_UP = 1.001


def memory(p: float, share: float) -> int:
    """Return the plain steps after which no more than this share of an error is left."""
    return math.ceil(math.log(share) / math.log1p(-2 / p)) if p > 2 + 2 * share else 1


def gain_bound(p: float, d: int) -> float:
    """Return 1 + √d·Σ_k max √λ·|h_k(λ)|, or p/(4 − p) if p < 4 and that is smaller."""
    general = 1 + math.sqrt(d) * _peak_sum(p)
    return min(general, p / (4 - p)) if p < 4 else general


@functools.lru_cache(maxsize=64)
def _peak_sum(p: float) -> float:
    steps = memory(p, 1e-8)
    spectrum = np.geomspace(0.01 / steps, 1, _GRID)
    values = powers(spectrum, p, steps).differences().values
    return _ROUND_UP * float((np.sqrt(spectrum) * np.abs(values)).max(axis=1).sum())
