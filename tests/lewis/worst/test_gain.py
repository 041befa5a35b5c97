import math

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qlewis
from qlewis.lewis.worst import _coupling, _gain
from qlewis.lewis.worst._gain import gain_bound
from qlewis.sweeps._matrices import generate_matrix
from tests.reference import STACKLOSS, tall_matrices, weighted_scores


def step_matrix(A, p):
    """T = ∂log σ/∂log w at the true weights, by central differences."""
    true = qlewis.lewis_weights(A, p, tol=1e-10).weights
    columns = [
        np.log(weighted_scores(A, true * nudge, p) / weighted_scores(A, true / nudge, p))
        for nudge in np.exp(1e-5 * np.eye(len(A)))
    ]
    return np.array(columns).T / 2e-5


def gains(responses):
    """The worst row of the sum of the sizes of what each call's error leaves behind."""
    return np.abs(responses).sum(axis=(0, 2)).max()


def powers_of(T, count):
    return np.array([np.linalg.matrix_power(T, k) for k in range(count)])


@pytest.mark.parametrize("tile", [5, 192])
@pytest.mark.parametrize("rows", [7, 10, 11, 21])  # K's rank is n up to 10 rows
@pytest.mark.parametrize("p", [2, 2.5, 4, 16])
def test_gains_match_finite_differences(p, rows, tile, monkeypatch):
    monkeypatch.setattr(_coupling, "_TILE", tile)
    A = STACKLOSS[-rows:]
    T = step_matrix(A, p)
    J, powers = np.eye(rows) - T, powers_of(T, 200)
    plain = qlewis.worst_case(A, p)
    assert_allclose([plain.gain, plain.estimate_gain], [gains(J @ powers), gains(powers)], 1e-4)
    reached = np.einsum("kij,kj->i", J @ powers[: len(plain.errors)], plain.errors[::-1])
    assert_allclose(reached.max(), plain.gain, 1e-4)
    of_mean = np.linalg.inv(J) - p / 2 * np.eye(rows)
    averaged = qlewis.worst_case(A, p, method="ags")
    assert_allclose(averaged.estimate_gain, p / 2 + gains(of_mean[None]), 1e-4)


@pytest.mark.parametrize("p", [3, 4, 20])
def test_one_column_has_a_closed_form(p):
    # K = 1σᵀ is a projector, so the sum is geometric. The lightest row fares worst.
    g, least = 1 - 2 / p, 1 / (1 + 2**p + 3**p)
    worst = qlewis.worst_case([[1], [2], [3]], p)
    assert_allclose(worst.gain, 1 + 2 * g * (1 - least), 1e-5)


@given(tall_matrices(), st.floats(2, 40))
def test_no_matrix_passes_the_bound(A, p):
    worst = qlewis.worst_case(A, p)
    assert 1 - 1e-5 <= worst.gain <= worst.bound + 1e-9
    assert worst.bound == gain_bound(p, A.shape[1])


@pytest.mark.parametrize("p", [4, 7, 40])
def test_the_bound_is_the_sum_in_the_manual_rounded_up(p):
    g, k, values = 1 - 2 / p, np.arange(10 * p)[:, None], np.geomspace(1e-6, 1, 5000)
    h = g**k * ((2 / p + g * values) * (1 - values) ** k - 2 / p) / values
    total = 3 * (np.sqrt(values) * np.abs(h)).max(axis=1).sum()
    assert total <= gain_bound(p, 9) - 1 <= 1.002 * total


def test_the_bound_is_under_its_simple_form():
    for p in [*np.arange(2, 12, 0.25), *np.geomspace(12, 1000, 12)]:
        assert gain_bound(p, 1) < 1 + 0.6 * math.sqrt(p)


@settings(max_examples=15)
@given(tall_matrices(spread=0.5), st.floats(2, 16), st.sampled_from([2, 10, 150]))
def test_the_gain_of_algorithm_1_closes_in_on_p_minus_1(A, p, rounds):
    T = step_matrix(A, p)
    J = np.eye(len(A)) - T
    of_mean = powers_of(T, rounds - 1).cumsum(axis=0) / rounds
    gain = gains([*(J @ (np.eye(len(A)) - p / 2 * J) @ of_mean), p / 2 * J])
    least = p - 1 - (p / 2 - 1) / rounds
    spread = 0.54 * math.sqrt(p * A.shape[1]) * (p / 2 - 1) / rounds
    assert least - 1e-4 <= gain <= least + spread + 1e-4
    worst = qlewis.worst_case(A, p, method="ags")
    assert worst.gain == worst.bound == p - 1


def test_zero_rows_dependent_columns_and_storage_change_nothing():
    padded = np.insert(np.column_stack([STACKLOSS, STACKLOSS.sum(axis=1)]), 3, 0, axis=0)
    plain, worst = (qlewis.worst_case(A, 4) for A in (STACKLOSS, scipy.sparse.csr_array(padded)))
    assert_allclose([worst.gain, worst.bound, worst.rank], [plain.gain, plain.bound, 4])
    assert_allclose(worst.errors, np.insert(plain.errors, 3, 0, axis=1))
    assert worst.weights[3] == 0


def test_a_column_that_is_nearly_dependent_is_not_dropped_in_silence():
    A = np.column_stack([STACKLOSS, STACKLOSS[:, 0] + 1e-14 * np.arange(21)])
    assert "dropped" in qlewis.worst_case(A, 4).message
    assert not qlewis.worst_case(STACKLOSS, 4).message


@pytest.mark.parametrize(("start", "span", "degree"), [(0, 1, 11), (1.7e9, 3600, 2), (1990, 32, 4)])
def test_a_badly_conditioned_basis_gives_the_gain_of_a_good_one(start, span, degree):
    points = np.linspace(0, 1, 33)
    bases = [
        np.vander(start + span * points, degree + 1),
        np.polynomial.legendre.legvander(2 * points - 1, degree),
    ]
    assert_allclose(*(qlewis.worst_case(A, 4).gain for A in bases), 1e-5)


def test_rows_whose_weights_underflow_count():
    # The four largest rows have leverage 1, and every other follows the least of them alone.
    worst = qlewis.worst_case(STACKLOSS * np.logspace(-100, 100, 21)[:, None], 4)
    assert worst.weights[0] == 0
    assert_allclose(worst.gain, 2, 1e-5)


@pytest.mark.parametrize("A", [np.eye(3), np.zeros((3, 2))])
@pytest.mark.parametrize("method", ["fixed-point", "ags"])
def test_a_run_without_calls_cannot_be_harmed(A, method):
    worst = qlewis.worst_case(A, 4, method=method)
    assert (worst.gain, worst.estimate_gain, worst.errors.shape) == (0, 0, (0, 3))


def test_too_much_work_is_refused_before_any_is_done(monkeypatch):
    monkeypatch.setattr(_gain, "lewis_weights", None)
    with pytest.raises(ValueError, match=r"100,000 rows of rank 4 .* limit is 1e\+12"):
        qlewis.worst_case(generate_matrix("gaussian:n=100000,d=4"), 4)


def test_a_smaller_p_is_not_advised_where_it_saves_nothing():
    with pytest.raises(ValueError, match=r"fewer rows or columns$"):
        qlewis.worst_case(generate_matrix("gaussian:n=200000,d=2"), 4, method="ags")


def test_weights_that_rounding_has_spoilt_are_refused():
    with pytest.raises(ValueError, match="ill-conditioned"):
        _coupling.Coupling(np.ones((2, 1)), np.log([0.5, 0.501]), 4)


@pytest.mark.parametrize(
    ("p", "method", "words"),
    [(1.9, "ags", "from 2"), (math.inf, "ags", "p is inf"), (4, "lee", "method must be")],
)
def test_bad_arguments_are_named(p, method, words):
    with pytest.raises(ValueError, match=words):
        qlewis.worst_case(STACKLOSS, p, method=method)
