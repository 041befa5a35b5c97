"""The bounds of one call, taken together, fail no more often than the call may."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import qlewis
from qlewis.oracles.sampler import _counting
from qlewis.oracles.sampler._batch import Batch
from qlewis.oracles.sampler._bounds import exponent, interval_error, mean_bounds, shortfall_bound
from tests.oracles.asking import TINY, ask, gaussian


@pytest.mark.parametrize("rows", [1, 100, 10**6])
def test_all_rows_stay_within_their_bounds_together(rows):
    # Among many equal rows each count is Poisson, and the counts are all but independent.
    mean, failure = 400, 0.01
    counts = np.arange(4 * mean)
    low, high = mean_bounds(counts, exponent(rows, failure))
    one_row = stats.poisson.pmf(counts, mean)[(low > mean) | (high < mean)].sum()
    assert 1 - (1 - one_row) ** rows <= failure


@pytest.mark.parametrize("d", [1, 8])
def test_the_shortfall_is_bounded_when_one_direction_has_all_of_it(d):
    shots, shortfall, tail = 4000, 0.2, 4.0
    rejected = np.arange(shots + 1)
    too_low = [shortfall_bound(count, shots, d, tail) < shortfall for count in rejected]
    assert stats.binom.pmf(rejected, shots, shortfall / d)[too_low].sum() <= math.exp(-tail)


def test_repeated_batches_share_the_failure_chance_of_the_call(monkeypatch):
    estimate, shares = _counting._estimate, []

    def never_enough(experiment, batch, failure):
        shares.append(failure)
        return estimate(experiment, batch, failure)[0], 0.9

    monkeypatch.setattr(_counting, "_estimate", never_enough)
    ask(qlewis.SamplerOracle(), TINY, 0.3, failure=0.01)
    assert len(shares) > 2
    assert sum(shares) <= 0.01


def test_a_batch_pays_for_every_bound_that_it_uses(monkeypatch):
    chances = []

    def recorded(counts, tail):
        if np.ndim(counts):
            chances.append(2 * len(counts) * math.exp(-tail))
        return mean_bounds(counts, tail)

    monkeypatch.setattr(_counting, "mean_bounds", recorded)
    ask(qlewis.SamplerOracle(shots=10**5), gaussian(8, 2), 0.3, failure=0.01)
    assert 0 < sum(chances) <= 0.01


@pytest.mark.parametrize("shortfall", [0.1, 0.6])
def test_the_error_covers_a_row_that_loses_the_whole_shortfall(shortfall):
    # With endless shots the interval is a point, which is too low by the share rejected.
    seen = np.array([0.3 * (1 - shortfall)])
    assert interval_error(seen, seen, seen, shortfall, 0) == pytest.approx(shortfall)


def test_a_batch_vouches_truly_when_one_direction_has_all_the_rejections():
    # Every score is 1/2, and the last axis loses 40% of its shots, which is 10% of them all.
    accepted = np.repeat([10**8, 10**8, 10**8, 6 * 10**7], 2)
    request = SimpleNamespace(floor=0.0)
    experiment = SimpleNamespace(d=4, request=request, runner=SimpleNamespace(noisy=False))
    scores, error = _counting._estimate(experiment, Batch(8 * 10**8, accepted, accepted), 0.01)
    assert 0.3 < np.abs(2 * scores - 1).max() <= error
