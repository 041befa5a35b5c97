"""Floating point must prove true claims, and turn down near misses, with no exact pivots."""

from fractions import Fraction

import numpy as np
import pytest

from benchmarks._lp_families import ball
from benchmarks._lp_hard import hard_program, solve_exactly
from qlewis.lp._problem import Problem, as_problem
from qlewis.lp._result import Claim
from qlewis.lp._run import Budget
from qlewis.lp.proof._duality import dual_bound
from qlewis.lp.proof._enclosure import enclose, solution_bound
from qlewis.lp.proof._rounding import doubtful_rows, precise_residual
from qlewis.lp.proof._verdicts import prove

TOL, FREE = 1e-8, (None, None)
CORNER = as_problem([-1, -2], [[1, 1], [1, 3]], [4, 6])
exact = np.frompyfunc(Fraction, 1, 1)


@pytest.fixture(autouse=True)
def _as_linprog_calls_it():
    with np.errstate(all="ignore"):
        yield


def claim(**vectors):
    return Claim(**{name: np.array(vector, float) for name, vector in vectors.items()})


def in_floats(problem, **vectors):
    return prove(problem, claim(**vectors), Budget(TOL, effort=0))


def settle(problem, **limits):
    return prove(problem, Claim(), Budget(TOL, **limits))


@pytest.mark.parametrize(
    ("x", "y", "status"),
    [
        ([3, 1], [-0.5, -0.5], 0),
        ([3 + 2e-6, 1 + 1e-6], [-0.5, -0.5], 0),  # It is moved onto the rows that it breaks.
        ([3 - 1e-6, 1], [-0.5, -0.5], 4),  # Feasible, but short of the bound.
        ([4, 0], [-1, 0], 4),  # No gap, but a reduced cost of the wrong sign.
        ([np.nan, 1], [-0.5, -0.5], 4),
    ],
)
def test_optimality(x, y, status):
    outcome = in_floats(CORNER, x=x, y=y)
    assert outcome.status == status
    assert status or outcome.solution.fun == pytest.approx(-5, abs=1e-14)


@pytest.mark.parametrize(("upper", "status"), [(1, 0), (1e6, 4), (None, 4)])
def test_a_small_cost_is_priced_by_how_far_its_variable_can_move(upper, status):
    problem = as_problem([1, -1e-12], bounds=[(0, 1), (0, upper)])
    assert in_floats(problem, x=[0, 0], y=[]).status == status


@pytest.mark.parametrize(("slope", "limit", "status"), [(1, -2, 2), (1, -1, 4), (1 + 1e-15, -2, 4)])
def test_infeasibility(slope, limit, status):
    problem = as_problem([0, 0], [[1, -1], [-slope, 1]], [1, limit])
    assert in_floats(problem, y=[-1, -1]).status == status


@pytest.mark.parametrize(("slope", "cost", "status"), [(1, 0, 3), (1, 1, 4), (1 - 1e-15, 0, 4)])
def test_descent(slope, cost, status):
    problem = as_problem([-1, cost], [[1, -1], [-slope, 1]], [1, 1])
    assert in_floats(problem, x=[0, 0], ray=[1, 1]).status == status


def test_a_ray_needs_a_feasible_point():
    problem = as_problem([-1, -1], [[1, -1], [-1, 1]], [-1, -1])
    assert prove(problem, claim(x=np.zeros(2), ray=np.ones(2)), Budget(TOL)).status == 2


def test_a_false_claim_ends_with_the_true_status():
    assert prove(CORNER, claim(y=-np.ones(2)), Budget(TOL)).solution.fun == -5
    assert prove(CORNER, claim(x=np.zeros(2), ray=np.ones(2)), Budget(TOL)).solution.fun == -5


def test_residuals_are_within_their_bounds():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((200, 6)) * 10.0 ** rng.integers(9, size=6), rng.standard_normal(6)
    b = A @ x
    true = exact(b) - exact(A) @ exact(x)
    residual, error = precise_residual(A, x, b)
    assert np.all(abs(exact(residual) - true) <= error)
    doubtful = doubtful_rows(as_problem(x, A, b), x, np.zeros(6))[1]
    assert set() < set(np.flatnonzero(true < 0)) <= set(doubtful)


def test_a_row_is_doubtful_if_any_point_within_the_radius_breaks_it():
    problem = as_problem([0, 0], [[1, -1], [1, -1]], [0.19, 0.21])
    assert doubtful_rows(problem, np.ones(2), np.full(2, 0.1))[1].tolist() == [0]


def test_a_poor_inverse_widens_the_bound_on_a_solution():
    K, right, error = np.eye(1), np.ones(1), np.ones(1)
    assert 2 <= solution_bound(K, 0.7 * K, right, error) < np.inf
    assert solution_bound(K, 0.1 * K, right, error) >= 2
    assert np.isinf(solution_bound(np.ones((2, 2)), np.eye(2), np.zeros(2), np.zeros(2))).all()


def test_no_point_is_enclosed_beyond_a_bound_by_less_than_rounding():
    third = 1 / 3  # Just below a third.
    for upper, exists in [(third, False), (third + 1e-15, True)]:
        problem = as_problem([0], A_eq=[[3]], b_eq=[1], bounds=(0, upper))
        assert bool(enclose(problem, np.array([0.3]))) == exists


def test_three_rows_that_nearly_meet_enclose_no_point():
    problem = as_problem([0, 0], [[-1, -1]], [-(0.1 + 0.2)], np.eye(2), [0.1, 0.2], FREE)
    assert enclose(problem, np.array([0.1, 0.2])) is None


def test_gaps_and_dual_bounds_hold_from_rough_candidates():
    rng, proved = np.random.default_rng(0), 0
    for seed in range(2000, 2120):
        lp = hard_program(seed)[1]
        problem, (status, optimum) = as_problem(**lp), solve_exactly(lp)
        if status:
            continue
        best = settle(problem).solution
        for noise in (0, 1e-10, 1e-4):
            x, y = (v * (1 + noise * rng.standard_normal(len(v))) for v in (best.x, best.marginals))
            x = x.clip(problem.lower, problem.upper)
            if bound := dual_bound(problem, x, y):
                assert exact(problem.c) @ exact(x) - Fraction(bound.deficit) <= optimum
            if found := in_floats(problem, x=x, y=y).solution:
                assert abs(Fraction(found.fun) - optimum) <= found.gap <= TOL * (1 + abs(optimum))
                proved += 1
    assert proved > 100


def test_a_good_candidate_costs_one_pass(monkeypatch):
    problem = as_problem(**ball(5000, 4, np.random.default_rng(0)))
    best, lengths, times = settle(problem).solution, [], Problem.times
    monkeypatch.setattr(Problem, "times", lambda of, x: lengths.append(len(of.b)) or times(of, x))
    assert in_floats(problem, x=best.x, y=best.marginals).status == 0
    assert lengths.count(5000) == 1
