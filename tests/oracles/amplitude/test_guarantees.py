"""The confidence intervals fail no more often than their share of the budget."""

import math

import numpy as np
import pytest
from scipy import stats

from qlewis.oracles.amplitude._intervals import Intervals, round_tail


@pytest.mark.parametrize("rows", [1, 50, 10**6])
def test_both_sides_of_every_row_in_every_round_fit_the_budget(rows):
    chances = [math.exp(-round_tail(rows, 0.01, number)) for number in range(1, 1000)]
    assert 2 * rows * sum(chances) <= 0.01


@pytest.mark.parametrize("shots", [5, 60])
def test_each_side_of_an_interval_keeps_to_its_exact_binomial_chance(shots):
    hits = np.arange(shots + 1)
    intervals = Intervals(len(hits))
    intervals.update(hits, hits, np.full(len(hits), shots), tail=3.0)
    low, high = intervals.chances()
    truth = np.linspace(0.001, 0.999, 999)[:, None]
    law = stats.binom.pmf(hits, shots, truth)
    for misses in (low > truth, high < truth):
        assert (law * misses).sum(axis=1).max() <= math.exp(-3) + 1e-12
