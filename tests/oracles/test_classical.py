"""The string form, plain functions, and the noisy and sketch oracles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom, kstest

import qlewis
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._registry import as_oracle
from qlewis.oracles._session import OracleSession
from tests.reference import STACKLOSS, qr_scores


def errors_of(oracle, A, eps, rng):
    return qlewis.leverage_scores(A, oracle=oracle, eps=eps, rng=rng).scores / qr_scores(A) - 1


def test_the_string_form_builds_the_same_oracle():
    assert as_oracle(" noisy: model = bias ") == qlewis.NoisyOracle(model="bias")
    assert as_oracle("sampler:shots=1e6") == qlewis.SamplerOracle(shots=10**6)


@pytest.mark.parametrize(
    ("oracle", "error", "words"),
    [
        ("exatc", ValueError, "Did you mean 'exact'"),
        ("exact:shots=3", ValueError, "takes no options"),
        ("noisy:modle=bias", ValueError, "Did you mean 'model'"),
        ("noisy:bias", ValueError, "key=value"),
        ("noisy:model=bias,model=bias", ValueError, "twice"),
        ("noisy:model=pink", ValueError, "model must be one of"),
        ("sketch:fallback=2", TypeError, "fallback"),
        (qlewis.ExactOracle, TypeError, "parentheses"),
        (3, TypeError, "oracle must be"),
        (lambda B, eps, rng: B, ValueError, "one per row"),
        (lambda B, eps, rng: -qr_scores(B), ValueError, "not negative"),
        (lambda B, eps, rng: np.full(len(B), np.nan), ValueError, "finite"),
    ],
)
def test_bad_oracles_get_a_clear_error(oracle, error, words):
    with pytest.raises(error, match=words):
        qlewis.leverage_scores(STACKLOSS, oracle=oracle)


def test_a_function_that_loses_a_row_vouches_for_nothing():
    with pytest.warns(qlewis.ConvergenceWarning, match="score 0 to non-zero row 0"):
        result = qlewis.leverage_scores(STACKLOSS, oracle=lambda B, *_: np.arange(21) / 50)
    assert not result.success
    assert result.eps == np.inf


def test_a_function_serves_where_weights_underflow():
    A = STACKLOSS * np.logspace(-12, 0, 21)[:, None]
    result = qlewis.lewis_weights(A, 64, oracle=lambda B, *_: qr_scores(B))
    assert result.success
    assert result.log_weights.min() < -1000


def test_a_function_vouches_for_nothing_if_a_row_too_light_to_pass_matters():
    A, log_scale = np.eye(2)[[0, 0, 1]], np.array([0, 0, -1000.0])
    answer = OracleSession(lambda B, *_: qr_scores(B), 0).ask(TallMatrix(A), log_scale, 0.1)
    assert answer.eps == np.inf
    assert "too far apart" in answer.caveat


def test_uniform_noise_is_uniform():
    errors = errors_of("noisy", np.random.default_rng(0).normal(size=(2000, 2)), 0.2, 1)
    assert kstest(errors, "uniform", (-0.2, 0.4)).pvalue > 1e-3


def test_bias_is_of_full_size_and_the_same_for_every_seed():
    first, second = (errors_of("noisy:model=bias", STACKLOSS, 0.2, seed) for seed in (0, 1))
    assert_allclose(first, second)
    assert set(first.round(9)) == {-0.2, 0.2}


def test_the_adversary_first_pulls_towards_uniform_scores():
    errors = errors_of("noisy:model=adversarial", STACKLOSS, 0.2, 0)
    assert_allclose(errors, 0.2 * np.sign(4 / 21 - qr_scores(STACKLOSS)))


def coherent_with_pairs(d):
    """Rows of leverage near 1, and a faint row on each pair: the worst case for collisions."""
    first, second = np.triu_indices(d, 1)
    eye = np.eye(d)
    return np.vstack([eye, 1e-3 * (eye[first] + eye[second]), 1e-3 * (eye[first] - eye[second])])


@pytest.mark.parametrize(
    "A", [coherent_with_pairs(20), np.random.default_rng(0).standard_cauchy((500, 4))]
)
def test_the_embedding_keeps_its_promise(A):
    worst = [np.abs(errors_of("sketch:fallback=false", A, 0.4, seed)).max() for seed in range(200)]
    assert np.count_nonzero(np.array(worst) > 0.4) <= binom.isf(1e-3, 200, 0.01)
    assert min(worst) > 1e-3


def test_sketch_is_exact_on_a_narrow_matrix_and_projects_a_wide_one():
    assert qlewis.leverage_scores(STACKLOSS, oracle="sketch").eps < 1e-11
    A = np.random.default_rng(0).standard_t(3, size=(2000, 400))
    result = qlewis.leverage_scores(A, oracle="sketch", eps=0.5, rng=0)
    assert 0 < result.details["probes"] < 400
    assert np.abs(result.scores / qr_scores(A) - 1).max() <= result.eps == 0.5
