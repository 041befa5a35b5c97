"""Each allowance for rounding is needed: without it, one of these false claims would pass."""

from fractions import Fraction

import numpy as np
import pytest

from qlewis.lp._problem import as_problem
from qlewis.lp.proof._duality import dual_bound
from qlewis.lp.proof._enclosure import enclose, solution_bound
from qlewis.lp.proof._rounding import doubtful_rows
from tests.lp.proof.test_verdicts import FREE, exact, in_floats

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def cramer(K, b):
    (p, q), (r, s) = exact(K)
    return np.array([[s, -q], [-r, p]]) @ exact(b) / (p * s - q * r)


@pytest.mark.parametrize(("x", "status"), [(0.9e-8, 0), (1.1e-8, 4)])
def test_the_gap_is_held_to_tol(x, status):
    assert in_floats(as_problem([1]), x=[x], y=[]).status == status


def test_the_gap_covers_a_point_that_rounding_puts_below_the_optimum(rng):
    for _ in range(20):
        K, b = rng.standard_normal((2, 2)), rng.standard_normal(2) * [1e-6, 1]
        problem = as_problem(K[0], A_eq=K, b_eq=b, bounds=FREE)
        found = in_floats(problem, x=np.linalg.solve(K, b), y=[1, 0]).solution
        assert abs(Fraction(found.fun) - Fraction(b[0])) <= found.gap


def test_a_dual_bound_allows_for_the_rounding_of_its_marginals(rng):
    for a, b in rng.uniform(1, 2, (40, 2)):
        problem = as_problem([1, b / a], A_eq=[[a, b]], b_eq=[0], bounds=[FREE, (0, 100)])
        bound = dual_bound(problem, np.zeros(2), np.array([1 / a]))
        assert -bound.deficit <= min(0, 100 * (Fraction(b / a) - Fraction(b) / Fraction(a)))


@pytest.mark.parametrize("y", [0, -1])
def test_no_marginal_bounds_an_unbounded_program(y):
    assert dual_bound(as_problem([1], [[1]], [1], bounds=FREE), np.ones(1), np.array([y])) is None


def test_a_contradiction_in_the_last_digits_is_left_to_exact_arithmetic():
    problem = as_problem([0, 0], [[1, -1], [-1, 1]], [1, -1 - 1e-14])
    assert in_floats(problem, y=[-1, -1]).status == 4


def test_a_level_ray_does_not_descend_by_rounding(rng):
    for a, b in rng.uniform(1, 2, (20, 2)):
        problem = as_problem([a, -b], A_eq=[[a, -b]], b_eq=[0])
        assert in_floats(problem, x=[b, a], ray=[1, a / b]).status == 4


def test_a_row_must_hold_at_the_exact_point_and_not_just_the_computed_one(rng):
    for _ in range(10):
        K = rng.uniform(1, 2, 2) + 1e-9 * rng.standard_normal((2, 2))
        start = rng.uniform(1, 2, 2)
        b = K @ start
        near = enclose(as_problem([0, 0], A_eq=K, b_eq=b, bounds=FREE), start).x[0]
        true = cramer(K, b)[0]
        sign, between = (1 if true > near else -1), (near + float(true)) / 2
        assert sign * true > sign * between
        assert enclose(as_problem([0, 0], [[sign, 0]], [sign * between], K, b, FREE), start) is None


def test_a_row_is_doubtful_if_only_rounding_gives_it_slack(rng):
    A, x = rng.standard_normal((500, 6)), rng.standard_normal(6)
    b = np.nextafter(A @ x, np.inf)
    broken = np.flatnonzero(exact(A) @ exact(x) > exact(b))
    assert set() < set(broken) <= set(doubtful_rows(as_problem(x, A, b), x, np.zeros(6))[1])


def test_a_singular_matrix_is_not_taken_for_regular_by_rounding(rng):
    for _ in range(300):
        K = np.outer(*rng.integers(1, 100, (2, 2))).astype(float)
        near = K + np.diag([0, np.spacing(K[1, 1])])
        inverse = np.column_stack([cramer(near, unit) for unit in np.eye(2)]).astype(float)
        assert np.isinf(solution_bound(K, inverse, np.ones(2), np.zeros(2))).all()
