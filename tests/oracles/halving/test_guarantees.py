"""The sampling rates hold in every direction at once."""

import pytest
from scipy import stats

from qlewis.oracles.halving._plan import OVERSHOOT, plan_levels


@pytest.mark.parametrize("eps", [0.05, 0.5])
@pytest.mark.parametrize("d", [30, 10_000])
def test_rates_hold_for_many_columns_that_share_no_row(d, eps):
    # With equal rows on each axis, the sample's eigenvalues are d independent Poisson counts.
    _, (*inner, top) = plan_levels(2**33, d, eps, 0.01)
    count = stats.poisson(top.rate / OVERSHOOT)
    one_axis = count.cdf(count.mean() / (1 + eps)) + count.sf(count.mean() / (1 - eps))
    one_axis += sum(stats.poisson.sf(level.rate, level.rate / OVERSHOOT) for level in inner)
    assert d * one_axis + top.failure <= 0.01
