"""Each statement of arXiv:2404.02881 as a property test, numbered as in the paper."""

import math

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qlewis
from tests.reference import (
    generators,
    one_sided_error,
    qr_scores,
    tall_matrices,
    two_sided_error,
    weighted_scores,
)

ROUNDING = 1e-9
matrices = tall_matrices(spread=1.0)
exponents = st.one_of(st.floats(2, 4), st.floats(4, 10))
log_jitters = st.floats(-4, -1)
NOISE_MODELS = ["uniform", "bias", "adversarial"]


def near_lewis(A, p, log_jitter, rng):
    """Perturbed Lewis weights, with light rows raised so that they are good on one side only."""
    jitter = 10**log_jitter
    weights = qlewis.lewis_weights(A, p).weights * np.exp(jitter * rng.uniform(-1, 1, len(A)))
    return weights + jitter * rng.random(len(A)) / len(A)


def theorem_2_bound(eps, p, d):
    return 3 * eps * (p / 2 - 1) * (1 + eps) ** (p / 2 - 1) * d


@given(matrices, exponents, log_jitters, generators)
def test_definition_1_is_what_certify_measures(A, p, log_jitter, rng):
    weights = near_lewis(A, p, log_jitter, rng)
    certificate = qlewis.certify(A, weights, p)
    assert_allclose(certificate.one_sided, one_sided_error(A, weights, p), 1e-6, ROUNDING)
    assert_allclose(certificate.two_sided, two_sided_error(A, weights, p), 1e-6, ROUNDING)


@given(st.integers(1, 20), st.floats(1e-3, 3), generators)
def test_lemma_2_one_sided_vectors_are_close_in_l1(n, spread, rng):
    y = rng.exponential(size=n)
    x = y * np.exp(spread * rng.normal(size=n))
    delta = max((y / x).max(), x.sum() / y.sum()) - 1
    assert np.abs(x - y).sum() <= 3 * delta * y.sum() + ROUNDING


@given(st.floats(0, 50), st.floats(1, 20))
def test_lemma_3_powers_near_one(x, c):
    assert abs(1 - x**c) <= c * max(1, x) ** (c - 1) * abs(1 - x) * (1 + ROUNDING) + 1e-14


def test_lemma_3_does_not_extend_below_c_of_one():
    # Lemma 5 uses it with c = p/2 − 1, which is why 2 < p < 4 needs the tests here.
    x, c = 0.01, 0.5
    assert abs(1 - x**c) > c * abs(1 - x)


@given(matrices, exponents, log_jitters, generators)
def test_lemma_4_the_map_barely_moves_the_quadratic_form(A, p, log_jitter, rng):
    weights = near_lewis(A, p, log_jitter, rng)
    mapped = qlewis.to_two_sided(A, weights, p)
    alpha = np.abs(mapped - weighted_scores(A, weights, p)).sum()
    forms = [A.T * w ** (1 - 2 / p) @ A for w in (mapped, weights)]
    assert np.abs(scipy.linalg.eigvalsh(*forms) - 1).max() <= alpha + ROUNDING


@given(matrices, exponents, log_jitters, generators)
def test_lemma_5_the_map_stays_near_the_scores(A, p, log_jitter, rng):
    weights = near_lewis(A, p, log_jitter, rng)
    distance = np.abs(qlewis.to_two_sided(A, weights, p) - weighted_scores(A, weights, p)).sum()
    assert distance <= theorem_2_bound(one_sided_error(A, weights, p), p, A.shape[1]) + ROUNDING


@given(matrices, exponents, log_jitters, generators)
def test_theorem_2_one_sided_becomes_two_sided(A, p, log_jitter, rng):
    weights = near_lewis(A, p, log_jitter, rng)
    bound = theorem_2_bound(one_sided_error(A, weights, p), p, A.shape[1])
    assert two_sided_error(A, qlewis.to_two_sided(A, weights, p), p) <= bound + ROUNDING


@given(matrices, exponents, st.floats(1, 5), generators)
def test_lemma_6_ratios_are_stable(A, p, gamma, rng):
    first = rng.exponential(size=len(A))
    second = first * gamma ** rng.choice([-1.0, 1.0], len(A))
    ratios = [weighted_scores(A, w, p) / w for w in (first, second)]
    assert np.abs(np.log(ratios[0] / ratios[1])).max() <= math.log(gamma) + ROUNDING


@settings(max_examples=12)
@given(
    st.integers(1, 2), exponents, st.floats(0.5, 0.95), st.sampled_from(NOISE_MODELS), generators
)
def test_theorem_3_algorithm_1_meets_alpha(d, p, alpha, model, rng):
    A = rng.standard_t(3, size=(2 * d, d))
    oracle = qlewis.NoisyOracle(model)
    result = qlewis.lewis_weights(A, p, tol=alpha, method="ags", oracle=oracle, rng=rng)
    assert two_sided_error(A, result.weights, p) <= alpha


@pytest.mark.parametrize("model", NOISE_MODELS)
def test_algorithm_1_meets_alpha_where_uniform_weights_are_far_off(model):
    A = np.random.default_rng(0).standard_cauchy((8, 2))
    oracle = qlewis.NoisyOracle(model)
    result = qlewis.lewis_weights(A, 4, tol=0.5, method="ags", oracle=oracle, rng=0, verify=False)
    assert result.success
    assert two_sided_error(A, result.weights, 4) <= 0.5 < two_sided_error(A, np.full(8, 0.25), 4)


@settings(max_examples=6)
@given(exponents, st.floats(0.6, 0.95), generators)
def test_theorem_1_and_algorithm_1_make_the_stated_calls(p, alpha, rng):
    n, d = 3, 2
    A, precisions, scales, answers = rng.normal(size=(n, d)), [], [], []

    def recorder(B, eps, rng):
        precisions.append(eps)
        scales.append(B[:, 0] / A[:, 0])
        answers.append(qr_scores(B) * rng.uniform(1 - eps, 1 + eps, n))
        return answers[-1]

    result = qlewis.lewis_weights(A, p, tol=alpha, method="ags", oracle=recorder, rng=rng)
    eps_1, eps_2 = alpha / (100 * p * d), alpha / (3 * p)
    T = math.ceil(2 * math.log(n / d) / eps_1)
    assert precisions == [eps_1 / 4] * (T - 1) + [eps_2]
    assert result.cost.calls == T
    iterates = [np.full(n, d / n), *answers[:-1]]
    average = np.mean(iterates, axis=0)
    # Each call is about the iterate before it, and the last about the mean, up to a factor.
    factors = scales / np.array([*iterates[:-1], average]) ** (0.5 - 1 / p)
    assert_allclose(factors / factors[:, :1], 1)
    assert_allclose(result.weights, average * (answers[-1] / average) ** (p / 2), rtol=1e-10)
    assert two_sided_error(A, result.weights, p) <= alpha


@given(matrices, exponents, st.floats(0.1, 0.9), st.sampled_from(NOISE_MODELS))
def test_lees_average_is_one_sided(A, p, tol, model):
    oracle = qlewis.NoisyOracle(model)
    result = qlewis.lewis_weights(A, p, tol=tol, method="lee", oracle=oracle, rng=0)
    assert one_sided_error(A, result.weights, p) <= tol
