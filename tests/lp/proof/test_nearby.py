"""A proof for a nearby program allows for rounding, and for nothing more."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks._lp_hard import as_meant, hard_program, solve_exactly
from qlewis.lp._problem import as_problem
from qlewis.lp._run import Budget
from qlewis.lp._units import natural_units
from qlewis.lp.proof._highs import second_opinions
from qlewis.lp.proof._literal import solve_loosened
from qlewis.lp.proof._nearby import prove_nearby
from qlewis.lp.proof._uncertainty import row_uncertainty
from qlewis.lp.proof._verdicts import prove
from tests.lp.proof.test_verdicts import CORNER, FREE, claim

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize(
    ("entry", "least", "most"),
    [
        (2.0**53, 0, 0),
        (2460000.125, 0, 0),
        (0.1, 6e-18, 2e-16),
        (0.333333333, 3e-17, 1e-15),
        (0.3333333333, 5e-11, 6e-11),
        (0.33333333333333, 5e-15, 6e-15),
        (9999.333333, 5e-7, 6e-7),
        (10000.33333, 1e-12, 1e-11),
        (1 - 0.999999, 6e-17, 1e-15),
        (6.02e23, 3e7, 1e9),
    ],
)
def test_the_error_of_a_coefficient(entry, least, most):
    problem = as_problem([0], [[entry]], [0])
    assert least <= row_uncertainty(problem, np.arange(1), np.array([1.0]))[0] <= most


@pytest.mark.parametrize(
    ("x", "y", "fun"),
    [
        ([3, 1], [-0.5, -0.5], -5),
        ([3 + 2e-9, 1 + 1e-9], [-0.5, -0.5 + 1e-9], -5),
        ([3 - 1e-6, 1], [-0.5, -0.5], None),  # Feasible, but short of the bound.
        ([4, 0], [-1, 0], None),  # No gap, but a reduced cost of the wrong sign.
    ],
)
def test_optimality(x, y, fun):
    found = prove_nearby(CORNER, claim(x=x, y=y), Budget(1e-8))
    assert (found and found.solution.fun) == (fun and pytest.approx(fun, abs=1e-13))


@pytest.mark.parametrize(("miss", "is_near"), [(1e-17, True), (1.2345e-13, False)])
def test_a_row_is_loosened_by_rounding_alone(miss, is_near):
    problem = as_problem([1], [[1], [-1]], [0.3, -(0.1 + 0.2) - miss])
    found = prove_nearby(problem, claim(x=[0.3], y=[0, -1.0]), Budget(1e-8))
    assert bool(found) == is_near


@pytest.mark.parametrize(("slope", "is_near"), [(0.3, True), (0.3 + 1.2345e-13, False)])
def test_rows_are_parallel_to_within_rounding_alone(slope, is_near):
    A = [[0.1, slope], [-1, -3]]
    apart, open_ended = (
        as_problem([0, 0], A, [1, -11], bounds=FREE),
        as_problem([1, 0], A, [0, 0], bounds=FREE),
    )
    assert bool(prove_nearby(apart, claim(y=[-10.0, -1]), Budget(1e-8))) == is_near
    assert (
        bool(prove_nearby(open_ended, claim(x=np.zeros(2), ray=[-3.0, 1]), Budget(1e-8))) == is_near
    )


def test_a_flat_ray_and_an_empty_contradiction_prove_nothing():
    flat = as_problem([0.3, 0.9], [[-0.1, -0.3]], [-1], bounds=FREE)
    for ray in ([3.0, -1], [-3.0, 1]):
        assert prove_nearby(flat, claim(x=[10.0, 0], ray=ray), Budget(1e-8)) is None
    touching = as_problem([1], [[1], [-1]], [0.3, -(0.1 + 0.2)])
    assert prove_nearby(touching, claim(y=-np.ones(2)), Budget(1e-8)) is None


def test_gaps_hold_for_the_decimals():
    proved = 0
    for seed in range(0, 360, 6):
        lp = hard_program(seed)[1]
        problem = as_problem(**lp)
        opinions = second_opinions(replace(problem, units=natural_units(problem)), Budget(1e-8))
        found, _ = next(opinions, (None, None))
        if found and found.solution:
            assert abs(found.solution.fun - solve_exactly(as_meant(lp))[1]) <= found.solution.gap
            proved += 1
    assert proved > 30


def test_exact_arithmetic_loosens_all_rows_at_once():
    A = np.random.default_rng(0).integers(-9, 9, (30, 2))
    x = np.array([1, 2]) / 7
    outcome = solve_loosened(as_problem([1, 1], A_eq=A, b_eq=A @ x), x, Budget(1e-8, 1e7))
    assert (outcome.solution.fun, "loosened" in outcome.message) == (pytest.approx(3 / 7), True)


def test_the_proof_stops_at_the_deadline():
    assert prove(CORNER, claim(x=[9.0, 9], y=np.zeros(2)), Budget(1e-8, deadline=0)).status == 1
