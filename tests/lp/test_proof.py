"""The checks must turn down near misses, since every status rests on them."""

import numpy as np
import pytest

from qlewis.lp._problem import as_problem
from qlewis.lp._proof import check_optimal, proves_descent, proves_infeasible
from qlewis.lp._units import natural_units


def posed(*arguments, **options):
    problem = as_problem(*arguments, **options)
    return problem, natural_units(problem)


@pytest.mark.parametrize(
    ("x", "y", "passes"),
    [
        ([3, 1], [-0.5, -0.5], True),
        ([3 - 1e-6, 1], [-0.5, -0.5], False),  # Feasible, but short of the bound.
        ([3 + 2e-6, 1 - 1e-6], [-0.5, -0.5], False),  # The right value, but infeasible.
        ([3, 1], [-0.5 + 3e-6, -0.5 - 2e-6], False),  # The right bound, but not a valid one.
        ([np.nan, 1], [-0.5, -0.5], False),
    ],
)
def test_optimality(x, y, passes):
    problem = posed([-1, -2], [[1, 1], [1, 3]], [4, 6])
    assert (check_optimal(*problem, np.array(x, float), np.array(y), 1e-8).error <= 1) == passes


@pytest.mark.parametrize(("slope", "limit", "proved"), [(1, -2, 1), (1, -1, 0), (1 + 1e-10, -2, 0)])
def test_infeasibility(slope, limit, proved):
    problem = posed([0, 0], [[1, -1], [-slope, 1]], [1, limit])
    assert proves_infeasible(*problem, np.array([-1.0, -1])) == proved


@pytest.mark.parametrize(("slope", "cost", "proved"), [(1, 0, 1), (1, 1, 0), (1 - 1e-10, 0, 0)])
def test_descent(slope, cost, proved):
    problem = posed([-1, cost], [[1, -1], [-slope, 1]], [1, 1])
    assert proves_descent(*problem, np.ones(2)) == proved
