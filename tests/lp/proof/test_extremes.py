"""Statuses and gaps at the ends of the range of floats, and past their precision."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import qlewis
from qlewis.lp._problem import as_problem
from qlewis.lp.proof._integers import ONE, excess_signs
from qlewis.lp.proof._rounding import doubtful_rows
from tests.lp.proof.test_verdicts import FREE, exact, in_floats

TINY = 5e-324


def test_products_that_underflow_prove_no_contradiction():
    problem = as_problem([0], [[1], [1], [-2]], [TINY, TINY, -2 * TINY], bounds=(0, TINY))
    assert in_floats(problem, y=[-0.4, -0.4, -0.4]).status == 4


def test_the_gap_covers_products_that_underflow():
    outcome = in_floats(as_problem([-1e-30], bounds=(0, 1e-300)), x=[0], y=[])
    assert outcome.solution.gap >= Fraction(1e-30) * Fraction(1e-300)


def test_a_row_whose_sum_overflows_is_doubtful():
    A = np.array([[-1e100] + [1e99] * 11])
    problem, x = as_problem(np.zeros(12), scipy.sparse.csr_array(A), [0]), np.full(12, 1e209)
    with np.errstate(all="ignore"):
        assert doubtful_rows(problem, x, np.zeros(12))[1].tolist() == [0]


def test_exact_signs_at_any_scale():
    rng = np.random.default_rng(0)
    A = rng.integers(-2, 3, (300, 3)) * rng.choice([TINY, 0.1, 1, 1e99], (300, 3))
    b = A @ [1, 0, -3]
    signs = np.sign(exact(A) @ [1, 0, -3] - exact(b))
    assert set(signs) == {-1, 0, 1}
    assert excess_signs(A, b, {0: 7, 2: -21, ONE: 7}).tolist() == signs.tolist()


@pytest.mark.parametrize("unit", [TINY, 1e-310])
@pytest.mark.parametrize("kind", ["ub", "eq"])
def test_subnormal_limits_are_solved(unit, kind):
    rows = {f"A_{kind}": [[1, 1, 1], [1, 3, 0]], f"b_{kind}": [4 * unit, 6 * unit]}
    result = qlewis.linprog([-1, -2, 0], **rows)
    assert result.status == 0
    assert abs(result.fun + 5 * unit) <= result.gap <= 1e-8


@pytest.mark.parametrize("method", ["path", "cutting-plane"])
def test_a_row_in_tiny_units_is_not_loosened_by_the_size_of_others(method):
    assert qlewis.linprog([1, -1], [[1e-20, 0], [1, 0]], [-1e-20, 1], method=method).status == 2


def test_a_tolerance_finer_than_floats_is_not_claimed():
    with pytest.warns(qlewis.ConvergenceWarning, match="tol asks for more"):
        result = qlewis.linprog([1 / 3], bounds=(0.1, 1), tol=1e-20)
    assert result.status == 4
    assert abs(Fraction(result.fun) - Fraction(1 / 3) * Fraction(0.1)) <= result.gap


@pytest.mark.parametrize(
    "arguments",
    [
        lambda n: {"bounds": (n, None)},
        lambda n: {"A_ub": [[-1]], "b_ub": [-n], "bounds": FREE},
        lambda n: {"A_eq": scipy.sparse.coo_array([[n]]), "b_eq": [1]},
    ],
)
@pytest.mark.filterwarnings("error")
def test_rounded_integers_are_reported(arguments):
    assert qlewis.linprog([1], **arguments(2**60)).success
    with pytest.warns(UserWarning, match=r"integers above 2\*\*53"):
        qlewis.linprog([1], **arguments(2**60 + 1))
