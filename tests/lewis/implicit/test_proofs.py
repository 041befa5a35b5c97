"""The bounds behind ``proved``, against exact laws and planted errors."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qlewis
from qlewis.access._grover import GroverAccess
from qlewis.access._scan import ScanAccess
from qlewis.lewis.implicit._driver import check_settings, solve
from qlewis.lewis.implicit._formula import Formula
from qlewis.lewis.implicit._paper import Calls
from qlewis.lewis.implicit._plan import mean_bounds
from qlewis.lewis.implicit._resample import prove, residual_range
from qlewis.lewis.implicit._run import ImplicitRun
from qlewis.linalg._form import gram_form
from qlewis.linalg._matrix import TallMatrix
from qlewis.quantum.grover._law import model_shots
from tests.reference import generators, qr_scores, tall_matrices, two_sided_error, weighted_scores


def started(A, seed):
    """A run that has read the first few rows, and finds the others by a scan."""
    run = ImplicitRun(ScanAccess(TallMatrix(A)), A.dtype, np.random.default_rng(seed), None)
    return run, run.read(np.arange(8))


@pytest.mark.parametrize("mean", [0.1, 1, 3])
@pytest.mark.parametrize("failure", [0.1, 1e-3])
def test_mean_bounds_hold_for_poisson_counts_and_are_not_idle(mean, failure):
    rate, counts = 100, np.arange(1, 600)
    low, high = np.exp([mean_bounds(math.log(k / rate), rate, failure) for k in counts]).T
    law = stats.poisson.pmf(counts, rate * mean)
    assert failure / 30 < law[low > mean].sum() <= failure
    assert law[high < mean].sum() <= failure


@given(tall_matrices(spread=1.0), st.floats(1.1, 12), st.integers(0, 5), generators)
def test_any_list_of_matrices_bounds_its_own_residual(A, p, steps, rng):
    def form():
        return gram_form(A, 0.3 * rng.standard_normal(len(A)))

    formula = Formula(p, form(), tuple(form() for _ in range(steps)))
    logs = formula.log_weights(A)
    gram = gram_form(A, formula.g * logs / 2)
    residuals = 2 / p * logs - gram.log_scores(A)
    if np.ptp(logs) < 10:
        expected = logs - np.log(weighted_scores(A, np.exp(logs), p))
        assert residuals == pytest.approx(expected, abs=1e-7)
    low, high = residual_range(formula, gram)
    assert low - 1e-7 <= residuals.min() <= residuals.max() <= high + 1e-7
    if ceiling := formula.ceiling():
        assert np.all(ceiling.log_weights(A) >= logs)


def test_a_sample_proves_no_less_than_the_error_of_poor_weights():
    # Two blocks make the eigenvalue bound exact, so only the Chernoff margin covers the scatter.
    A, failure, trials = np.repeat(np.eye(2), 2000, axis=0)[np.arange(4000) * 501 % 4000], 0.02, 150
    formula = Formula(4, gram_form(np.eye(2), np.log([2000, 2600]) / 4))
    wrong = 0
    for seed in range(trials):
        run, _ = started(A, seed)
        outcome = prove(run, formula, run.draw(formula, 60, failure), 0.5, failure)
        wrong += two_sided_error(A, np.exp(outcome.formula.log_weights(A)), 4) > outcome.proved
    assert wrong <= stats.binom.isf(1e-4, trials, 2 * failure)


@pytest.mark.parametrize("seed", range(5))
def test_a_call_rejects_a_hint_that_is_far_too_large(seed):
    A = np.random.default_rng(seed).standard_normal((2**14, 2))
    run, first = started(A, seed)
    calls = Calls(run, Formula(2, 0.0), first._replace(log_chances=np.full(8, -14.0)))
    scores = np.exp(calls.ask(0.5, 0.01).log_scores(A))
    assert not run.has_read_all
    assert np.abs(scores / qr_scores(A) - 1).max() <= 0.5


@pytest.mark.parametrize("method", ["resample", "fixed-point"])
@pytest.mark.parametrize("size", [1e8, 1e-8])
def test_one_row_that_alone_matters_is_always_found(method, size):
    A = np.random.default_rng(0).standard_normal((2**14, 2)) * [1, size > 1]
    A[12345, 1] = size
    for seed in range(8):
        found = qlewis.implicit_weights(
            A, 4, oracle="grover:engine=analytic", method=method, verify=False, rng=seed
        )
        assert found.rank == 2
        assert found.of(A[[12345]])[0] == pytest.approx(1, abs=found.proved + 1e-6)


@pytest.mark.parametrize("method", ["resample", "fixed-point"])
@pytest.mark.parametrize("seed", range(3))
def test_no_row_is_left_outside_a_span_that_rounding_blurs(method, seed):
    X = np.random.default_rng(seed).standard_t(2, (2**15, 2))
    A = np.column_stack([X, X @ [1e3, 1e-3]]).astype(np.float32)
    found = qlewis.implicit_weights(A, 4, oracle="halving", method=method, rng=seed)
    assert found.rank == 2
    assert found.certificate.two_sided <= found.proved <= 0.5


@pytest.mark.parametrize(("dtype", "nudge"), [(float, 1e-9), (np.float32, 1e-4)])
def test_a_direction_that_only_the_run_sees_is_certified_with_it(dtype, nudge):
    # Among all the rows the rank test takes the nudge for rounding; among those found it does not.
    X = np.random.default_rng(0).standard_normal((2**15, 2)).astype(dtype)
    A = np.column_stack([X, X[:, 0] + X[:, 1]])
    A[777, 2] += nudge
    found = qlewis.implicit_weights(A, 4, oracle="grover:engine=analytic", rng=0)
    assert (found.success, found.rank) == (True, 3)
    assert "dropped" not in found.message
    same_span = np.column_stack([X, A[:, 2] - A[:, :2].astype(float).sum(axis=1)])
    error = two_sided_error(same_span, found.of(A), 4)
    assert error == pytest.approx(found.certificate.two_sided, abs=1e-3)
    assert error <= found.proved


def test_huge_rows_with_tiny_scales_keep_their_share_of_the_gram_matrix():
    rows = np.array([[1e150, 1e150], [1e-150, -1e-150], [1, 0]])
    form = gram_form(rows, -np.log([1e150, 1e-150, 1]))
    assert np.exp(form.log_scores(np.eye(2))) == pytest.approx([1 / 3, 1 / 2])


@pytest.mark.parametrize("method", ["resample", "fixed-point", "lee"])
def test_a_noisy_search_proves_nothing(method):
    rng = np.random.default_rng(0)
    matrix = TallMatrix(rng.standard_normal((2**16, 1)))
    access = GroverAccess(matrix, model_shots, rng, can_prove=False)
    found = solve(matrix, access, check_settings(4, method, 0.9), False, rng)
    assert (found.success, found.proved) == (False, np.inf)
    assert "Noise can hide a row" in found.message
