import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qlewis
from tests.reference import STACKLOSS, generators, precise_log_scores, tall_matrices


@given(tall_matrices(), st.floats(0.3, 12), st.floats(1e-4, 0.5), generators)
def test_the_estimate_bounds_the_distance_to_the_true_weights(A, p, jitter, rng):
    true = qlewis.lewis_weights(A, p, tol=1e-9).weights
    weights = true * np.exp(jitter * rng.uniform(-1, 1, len(A)))
    assert np.abs(weights / true - 1).max() <= qlewis.certify(A, weights, p).estimate + 1e-7


def test_scaling_the_true_weights_has_a_known_error():
    true = qlewis.lewis_weights(STACKLOSS, 4, tol=1e-11).weights
    low, high = (qlewis.certify(STACKLOSS, factor * true, 4) for factor in (0.8, 1.1))
    assert_allclose([low.two_sided, low.one_sided], [0.2, 0.25])
    assert_allclose([high.two_sided, high.one_sided], [0.1, 0.1])


def test_logarithms_certify_what_underflows():
    result = qlewis.lewis_weights(STACKLOSS * np.logspace(-9, 0, 21)[:, None], 64)
    A = STACKLOSS * np.logspace(-9, 0, 21)[:, None]
    assert qlewis.certify(A, result.log_weights, 64, log=True).two_sided <= 1e-8
    with pytest.raises(ValueError, match="log=True"):
        qlewis.certify(A, result.weights, 64)


@pytest.mark.parametrize("p", [0.5, 4, 512])
def test_the_rounding_estimate_covers_the_error_of_the_certificate(p):
    result = qlewis.lewis_weights(STACKLOSS, p, tol=1e-10)
    log_scores = precise_log_scores(STACKLOSS, (0.5 - 1 / p) * result.log_weights)
    true = np.abs(np.expm1(result.log_weights - log_scores)).max()
    assert abs(result.certificate.two_sided - true) <= result.certificate.rounding < 1e-10


def test_rows_of_weight_zero_are_judged_at_infinity():
    A = np.array([[1.0, 0], [0, 1], [0.5, 0.5], [1, 1]])
    assert qlewis.certify(A[:3], [1, 1, 0], np.inf).one_sided < 1e-11
    assert_allclose(qlewis.certify(A, [1, 1, 0, 0], np.inf).one_sided, 1)
    assert qlewis.certify(A, [2, 0, 0, 0], np.inf).one_sided == np.inf


def test_weight_on_a_zero_row_is_not_two_sided():
    certificate = qlewis.certify([[1.0], [0]], [1, 0.25], 4)
    assert certificate.two_sided == np.inf
    assert_allclose(certificate.one_sided, 0.25)


@pytest.mark.parametrize(
    ("weights", "words"),
    [([1, 1], "one entry for each"), ([1, -1, 1], r"weights\[1\]"), ([1, 1, np.nan], "finite")],
)
def test_bad_weights_get_a_clear_error(weights, words):
    with pytest.raises(ValueError, match=words):
        qlewis.certify(np.ones((3, 1)), weights, 4)
