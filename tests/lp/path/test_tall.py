"""Tall and wide problems, and what the oracle can and cannot change."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

from benchmarks._lp_families import FAMILIES, ball
from benchmarks._lp_files import read_arguments
from qlewis import linprog
from qlewis.lp.path import _screen
from tests.lp.problems import assert_optimal, planted

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize("family", FAMILIES)
def test_steps_are_few_even_with_wrong_scores(family):
    lp = FAMILIES[family](6000, 8, np.random.default_rng(0))
    usual = linprog(**lp)
    assert usual.fun == pytest.approx(scipy.optimize.linprog(**lp).fun, rel=1e-6)
    assert usual.nit <= 60
    for model in ("uniform", "bias", "adversarial"):
        noisy = linprog(**lp, oracle=f"noisy:model={model}", eps=0.3, rng=0)
        assert noisy.fun == pytest.approx(usual.fun, rel=1e-7)
        assert noisy.nit <= 2 * usual.nit


def test_lewis_weights_see_through_repeated_rows():
    lp = FAMILIES["repeated"](10_000, 10, np.random.default_rng(0))
    assert linprog(**lp).nit < linprog(**lp, barrier="log").nit


def test_rows_set_aside_too_soon_come_back(monkeypatch):
    lp = ball(8000, 6, np.random.default_rng(0))
    usual = linprog(**lp)
    careful = _screen.Screen._near

    def careless_at_first(screen, rows=None):
        near = careful(screen, rows)
        return np.arange(len(near)) % 100 == 0 if screen._margins is _screen._MARGINS else near

    monkeypatch.setattr(_screen.Screen, "_near", careless_at_first)
    monkeypatch.setattr(_screen, "_LEAST_LEFT", 0)
    rash = linprog(**lp)
    rows = np.array([step.cost.row_queries for step in rash.history])
    assert np.any(np.diff(rows) > 0)
    assert rash.fun == pytest.approx(usual.fun, rel=1e-7)


def test_memory_is_at_most_three_times_the_input():
    lp = ball(100_000, 20, np.random.default_rng(0))
    tracemalloc.start()
    result = linprog(**lp)
    extra = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert extra <= 2 * (lp["A_ub"].nbytes + lp["b_ub"].nbytes)


@pytest.mark.parametrize("upper", [None, 1])
def test_a_wide_problem_goes_through_its_dual(upper):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((5, 6000))
    lp = {"c": rng.random(6000), "A_eq": A, "b_eq": A @ rng.random(6000), "bounds": (0, upper)}
    result, peer = linprog(**lp), scipy.optimize.linprog(**lp, options={"presolve": False})
    np.testing.assert_allclose(result.x, peer.x, atol=1e-5)
    np.testing.assert_allclose(result.eqlin.marginals, peer.eqlin.marginals, atol=1e-7)


@pytest.mark.parametrize("oracle", ["sampler", "sketch", "halving"])
def test_minimax_fit_of_stackloss(oracle):
    lp = read_arguments(EXAMPLES / "stackloss_minimax.lp")
    result = linprog(**lp, oracle=oracle, rng=0)
    assert_optimal(lp, result, scipy.optimize.linprog(**lp).fun)
    assert (result.cost.shots > 0) == (oracle == "sampler")


def test_one_seed_gives_one_run():
    lp = ball(200, 3, np.random.default_rng(0))
    first, again, other = (linprog(**lp, oracle="noisy", rng=seed).history for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")
@pytest.mark.parametrize("status", [0, 2, 3])
def test_a_useless_oracle_never_causes_a_wrong_answer(status):
    def useless(B, eps, rng):
        return rng.random(len(B)) ** 4

    settled = 0
    for seed in range(10):
        lp, optimum = planted(seed, status=status)
        result = linprog(**lp, oracle=useless, rng=seed)
        assert result.status in (status, 1, 4)
        settled += result.status == status
        if result.success:
            assert_optimal(lp, result, optimum)
    assert settled


@pytest.mark.parametrize("status", [2, 3])
def test_tall_problems_without_an_optimum(status):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        A, b = rng.standard_t(5, (6000, 4)), rng.random(6000)
        if status == 2:
            A[0], b[0] = -A[1] - A[2], -b[1] - b[2] - 1e-3
        else:
            A[:, 0] = abs(A[:, 0])
        assert linprog([3, *rng.standard_normal(3)], A, b, bounds=(None, None)).status == status
