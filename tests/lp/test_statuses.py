"""Statuses and optima, against planted answers, published ones and SciPy."""

import csv

import numpy as np
import pytest
import scipy.optimize

from benchmarks._lp_files import read_arguments
from qlewis import linprog
from tests.lp.problems import assert_optimal, blurred, dualised, planted, rescaled

STATUSES = {"optimal": 0, "infeasible": 2, "unbounded": 3}
SMALL = ["afiro", "adlittle", "sc50a", "sc105", "kb2", "blend", "recipe", "galenet", "woodinfe"]
LARGER = ["israel", "scsd1", "fit1d", "boeing2", "e226", "gas11"]


def public(data_dir, name):
    with (data_dir / "lp" / "optima.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["name"] == name)
    lp = read_arguments(data_dir / "lp" / f"{name}.mps")
    return lp, STATUSES[row["status"]], float(row["published_value"] or "nan")


def assert_outcome(lp, status, optimum, **options):
    result = linprog(**lp, **options)
    if status == 0:
        assert_optimal(lp, result, optimum)
    else:
        assert (result.status, result.success, result.x, result.fun) == (status, False, None, None)


@pytest.mark.parametrize("name", SMALL + LARGER)
def test_public_problems(data_dir, name):
    assert_outcome(*public(data_dir, name))


@pytest.mark.parametrize("name", SMALL)
def test_public_problems_in_disguise(data_dir, name):
    lp, status, optimum = public(data_dir, name)
    assert_outcome(rescaled(lp, 0, decades=2), status, optimum)
    assert_outcome(dualised(lp), 3 if status else 0, -optimum)


@pytest.mark.parametrize("name", ["afiro", "kb2", "blend"])
def test_asking_for_a_little_more_than_the_optimum_is_infeasible(data_dir, name):
    lp, _, optimum = public(data_dir, name)
    lp["A_ub"] = np.vstack([lp["A_ub"].toarray(), lp["c"]])
    lp["b_ub"] = np.append(lp["b_ub"], optimum - 1e-5 * abs(optimum))
    assert_outcome(lp, 2, None)


@pytest.mark.parametrize("status", STATUSES.values())
@pytest.mark.parametrize("barrier", ["lewis", "volumetric", "log"])
def test_planted_degenerate_problems(barrier, status):
    for seed in range(25):
        lp, optimum = planted(seed, status=status)
        assert_outcome(lp, status, optimum, barrier=barrier)


@pytest.mark.parametrize("status", STATUSES.values())
def test_units_do_not_matter(status):
    for seed in range(25, 45):
        lp, optimum = planted(seed, status=status)
        result = linprog(**rescaled(lp, seed, decades=6))
        assert result.status == status
        assert status or result.fun == pytest.approx(optimum, rel=1e-6, abs=1e-6)


def test_random_problems_agree_with_scipy():
    seen = set()
    for seed in range(90):
        rng = np.random.default_rng(seed)
        n, m, k = rng.integers([1, 1, 0], [8, 12, 3])
        A, b = rng.standard_normal((m + k, n)), rng.standard_normal(m + k) + 1
        bounds = np.array([(0, np.inf), (-np.inf, np.inf), (-1, 2)])[rng.integers(3, size=n)]
        lp = {"c": rng.standard_normal(n), "A_ub": A[:m], "b_ub": b[:m], "A_eq": A[m:]}
        lp |= {"b_eq": b[m:], "bounds": bounds}
        peer = scipy.optimize.linprog(**lp, options={"presolve": False})
        assert_outcome(lp, peer.status, peer.fun)
        seen.add(peer.status)
    assert seen == {0, 2, 3}


@pytest.mark.parametrize("status", STATUSES.values())
def test_zeros_that_rounding_blurred_change_nothing(status):
    for seed in range(11):
        lp, optimum = planted(seed, size=6, status=status)
        result = linprog(**blurred(lp, seed))
        assert (result.status, result.fun) == (status, None if status else pytest.approx(optimum))


def test_a_row_that_is_all_tiny_is_a_row_in_tiny_units():
    assert linprog([1], A_eq=[[1e-20 / 3], [4]], b_eq=[0, 52]).status == 2


def test_a_status_that_rests_on_noise_says_so():
    result = linprog([-1, -1], A_ub=[[1, 1e-20], [1, -1]], b_ub=[1, 1])
    assert result.fun == pytest.approx(-1e20)
    assert "the problem then looks unbounded" in result.message


def test_an_empty_row_may_have_noise_for_its_limit():
    assert linprog([1], A_ub=[[0], [-1]], b_ub=[0.3 - 0.1 - 0.2, -1]).fun == pytest.approx(1)


def test_tiny_entries_that_units_explain_are_kept():
    result = linprog([-1e-20, -1], A_ub=[[1e-20, 1], [1e-20, 3]], b_ub=[4, 6], bounds=(0, None))
    assert result.fun == pytest.approx(-4)
    assert linprog([-1], A_ub=[[1e-18]], b_ub=[1]).fun == pytest.approx(-1e18)


@pytest.mark.parametrize("n", [5, 10])
def test_klee_minty_cube(n):
    i = np.arange(n)
    A = np.tril(2.0 ** (i[:, None] - i + 1), -1) + np.eye(n)
    assert linprog(-(2.0 ** i[::-1]), A, 5.0 ** (i + 1)).fun == pytest.approx(-(5.0**n))


def test_far_bounds_do_not_cost_accuracy():
    for seed in range(10):
        lp, optimum = planted(seed)
        result = linprog(**lp | {"bounds": lp["bounds"].clip(-1e10, 1e10)})
        assert result.fun == pytest.approx(optimum, rel=1e-6, abs=1e-6)
