import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlewis
from qlewis.linalg._matrix import TallMatrix

RNG = np.random.default_rng(0)
GAUSSIAN = RNG.standard_normal((400, 4))
ANGLES = np.linspace(0, 3, 3000)
HARD = {
    "repeated rows": np.repeat(GAUSSIAN[:20], 200, axis=0),
    "periodic order": np.tile(np.vander(np.linspace(-1, 1, 8), 4), (2**13, 1)),
    "fine grid": np.vander(np.linspace(-1, 1, 50_001), 7),
    "every row active": np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]),
    "lattice": RNG.integers(-1, 2, (3000, 6)).astype(float),
    "rare categories": np.eye(12)[RNG.geometric(0.4, 3000) % 12],
    "heavy tails": RNG.standard_cauchy((2000, 8)),
    "one column": GAUSSIAN[:, :1],
    "zero rows": np.vstack([np.zeros((7, 4)), GAUSSIAN]),
}


def excess(A, weights):
    """The Kiefer–Wolfowitz condition, computed plainly."""
    assert weights.sum() == pytest.approx(A.shape[1], rel=1e-12)
    return np.sum(A @ np.linalg.inv(A.T * weights @ A) * A, axis=1).max() - 1


@pytest.mark.parametrize("name", HARD)
def test_exact_oracle_reaches_the_default_tolerance_in_few_calls(name):
    result = qlewis.lewis_weights(HARD[name], math.inf)
    assert result.success
    assert excess(HARD[name], result.weights) <= 1e-8
    assert result.cost.calls <= 12


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 60))
def test_weights_ignore_a_change_of_basis(seed, d, extra):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((d + extra, d))
    mixed = A @ np.linalg.qr(rng.standard_normal((d, d)))[0] * 10.0 ** rng.uniform(-100, 100, d)
    assert excess(A, qlewis.lewis_weights(mixed, math.inf).weights) <= 1.01e-8


def test_every_row_read_is_charged(monkeypatch):
    read, take = [], TallMatrix.take
    monkeypatch.setattr(TallMatrix, "take", lambda self, i: read.append(len(i)) or take(self, i))
    cost = qlewis.lewis_weights(GAUSSIAN, math.inf, verify=False).cost
    assert cost.row_queries - 400 * cost.calls == sum(read) > 0


@pytest.mark.parametrize("tol", [0.1, 0.02])
@pytest.mark.parametrize("model", ["uniform", "bias", "adversarial"])
def test_the_oracles_word_is_a_true_proof(model, tol):
    A = HARD["zero rows"]
    oracle = qlewis.NoisyOracle(model)
    result = qlewis.lewis_weights(A, math.inf, tol=tol, oracle=oracle, verify=False, rng=0)
    assert result.success
    assert excess(A, result.weights) <= tol


@pytest.mark.parametrize("oracle", ["sketch", "halving", "sampler", "amplitude", "grover"])
def test_every_oracle_meets_its_tolerance(oracle):
    A = GAUSSIAN[:8, :2]
    result = qlewis.lewis_weights(A, math.inf, tol=0.2, oracle=oracle, rng=0)
    assert excess(A, result.weights) <= 0.2
    assert result.cost.row_queries == sum(step.cost.row_queries for step in result.history)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_calls": 1}, "max_calls = 1"),
        ({"rounds": 1, "verify": False}, "rounds = 1"),
        ({"oracle": "noisy", "eps": 0.3, "tol": 0.01}, "oracle's error of 0.3"),
    ],
)
def test_a_miss_names_its_cause(options, cause):
    with pytest.warns(qlewis.ConvergenceWarning, match=cause):
        assert not qlewis.lewis_weights(GAUSSIAN, math.inf, rng=0, **options).success


@pytest.mark.parametrize("oracle", ["exact", "noisy"])
def test_rounds_fixes_the_number_of_calls(oracle):
    result = qlewis.lewis_weights(GAUSSIAN, math.inf, oracle=oracle, rounds=40, rng=0)
    assert (result.cost.calls, result.success) == (40, True)
    assert excess(GAUSSIAN, result.weights) <= result.tol
