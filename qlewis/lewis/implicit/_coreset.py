"""A given number of rows, drawn by implicit weights with one more search.

This is priority sampling (Duffield, Lund and Thorup). A row's priority is z/w for a uniform z. Keep
those of least priority, and call the next one c. Whatever the other rows drew, a row is then kept
with chance min(1, c·w), so dividing by that is unbiased.
"""

import itertools
import math

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.access._access import Access
from qlewis.lewis.implicit._draw_test import draw_test
from qlewis.lewis.implicit._plan import share_of
from qlewis.lewis.implicit._result import ImplicitResult

# A missed row biases the sample, so the search is allowed far less than a proof's 1%.
_FAILURE = 1e-4
_SURPLUS = 1.2
# The threshold rises by doubling steps, so after this many it is past any logarithm.
_MOST_RAISES = 16


def draw_coreset(
    access: Access, weights: ImplicitResult, size: int, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Return ``size`` rows in order, or every non-zero row, and the log chance of each."""
    uniforms = access.uniforms(rng)

    def log_priorities(indices: Indices, rows: Floats) -> Floats:
        return np.log(uniforms(indices)) - weights._log_weights(rows)

    threshold = math.log(_SURPLUS * (size + 1) / max(weights.rank, 1))
    step, raises, proofs = 0.0, 0, itertools.count(1)
    while not access.has_all:
        # No row of the sample lies above the threshold that the kept rows alone would set.
        highest = _next_priority(log_priorities(*access.kept), size) + 1e-9
        last = threshold >= highest or raises > _MOST_RAISES
        threshold = highest if last else threshold
        below = draw_test(weights._formula, weights._span, uniforms, threshold)
        failure = share_of(_FAILURE, next(proofs)) if last else None
        # A row outside the span passes at any threshold.
        limit = 2 * (size + int(weights._span.outside(access.kept.values).sum())) + 16
        found = len(access.find_all(below, failure, limit=limit).indices)
        if last and found < limit:
            break
        if found <= size:
            step = max(2 * step, math.log(_SURPLUS * (size + 1) / (found + 1)))
            threshold, raises = threshold + step, raises + 1
    indices, rows = access.kept
    priorities = log_priorities(indices, rows)
    threshold = _next_priority(priorities, size)
    chosen = priorities < threshold
    return indices[chosen], np.minimum(weights._log_weights(rows[chosen]) + threshold, 0)


def _next_priority(log_priorities: Floats, size: int) -> float:
    """Return the priority that follows the ``size`` least, or inf."""
    if len(log_priorities) <= size:
        return math.inf
    return float(np.partition(log_priorities, size)[size])
