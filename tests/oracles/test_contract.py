"""What every oracle must do. A newly registered oracle is tested without being listed here."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

import qlewis
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._registry import ORACLE_NAMES, as_oracle
from qlewis.oracles._session import OracleSession
from tests.reference import precise_log_scores, qr_scores

VARIANTS = [
    "noisy:model=bias",
    "noisy:model=adversarial",
    "sketch:fallback=false",
    "grover:engine=analytic",
]


def plain_function(B, eps, rng):
    return qr_scores(B) * rng.uniform(1 - eps / 2, 1 + eps / 2, len(B))


every_oracle = pytest.mark.parametrize("oracle", [*ORACLE_NAMES, *VARIANTS, plain_function])
# Small enough that no test here should ever see a permitted failure.
FAILURE = 1e-6


def ask(oracle, A, log_scale=None, eps=0.3, rng=0, **options):
    return OracleSession(oracle, rng).ask(TallMatrix(A), log_scale, eps, failure=FAILURE, **options)


def signed_matrix(n, d):
    return np.random.default_rng(n).normal(size=(n, d))


@every_oracle
def test_it_passes_the_public_check(oracle):
    assert qlewis.check_oracle(oracle) is None


@every_oracle
@pytest.mark.parametrize("shape", [(1, 1), (11, 3)])
def test_scores_are_within_the_error_vouched_for(oracle, shape):
    A = signed_matrix(*shape)
    log_scale = 1000 + np.random.default_rng(1).normal(size=len(A))
    answer = ask(oracle, A, log_scale)
    errors = np.expm1(answer.log_scores - precise_log_scores(A, log_scale))
    assert np.abs(errors).max() <= answer.eps <= 0.3
    assert answer.cost.calls == 1
    assert not answer.caveat


@every_oracle
def test_zero_rows_score_zero_and_no_other_does(oracle):
    A = signed_matrix(6, 2) * np.array([1, 0, 1, 0.05, 1, 0])[:, None]
    answer = ask(oracle, scipy.sparse.csr_array(A))
    assert_array_equal(np.isfinite(answer.log_scores), A.any(axis=1))
    assert (np.abs(np.exp(answer.log_scores) - qr_scores(A)) <= answer.eps * qr_scores(A)).all()


@every_oracle
def test_a_floor_excuses_rows_too_small_to_see(oracle):
    A, log_scale = signed_matrix(7, 2), np.array([0, 0, -30, 0, 0, -900.0, 0])
    answer = ask(oracle, A, log_scale, floor=0.1)
    scores = np.exp(precise_log_scores(A, log_scale))
    assert (np.abs(np.exp(answer.log_scores) - scores) <= answer.eps * (scores + 0.1)).all()
    assert answer.eps <= 0.3
    assert np.isfinite(answer.log_scores).all()


@every_oracle
def test_it_keeps_no_state_and_changes_no_input(oracle):
    A, log_scale = signed_matrix(6, 2), np.linspace(0, 1, 6)
    A.flags.writeable = log_scale.flags.writeable = False
    used = as_oracle(oracle)
    ask(used, signed_matrix(5, 1))
    first = ask(used, A, log_scale)
    second = ask(pickle.loads(pickle.dumps(as_oracle(oracle))), A, log_scale)
    assert_array_equal(first.log_scores, second.log_scores)
    assert first.cost == second.cost


@every_oracle
def test_it_drives_lewis_weights_past_dependent_columns(oracle):
    A = signed_matrix(6, 2)
    result = qlewis.lewis_weights(np.c_[A, A.sum(axis=1)], 3, tol=0.4, oracle=oracle, rng=0)
    assert result.success
    assert result.rank == 2
    assert result.cost == sum((step.cost for step in result.history), qlewis.Cost())
