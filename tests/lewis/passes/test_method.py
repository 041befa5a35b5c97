"""Weights in a few passes, against QR, mpmath and the method that makes ordinary calls."""

import dask.array as da
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qlewis
from qlewis.lewis.passes import _method, _sample
from qlewis.linalg._matrix import TallMatrix
from tests.reference import generators, precise_log_scores, read_numbers, two_sided_error

N = 8000
RNG = np.random.default_rng(0)
GAUSSIAN = RNG.normal(size=(N, 4))
HEAVY = RNG.standard_t(2, size=(N, 4))
TURN = np.linalg.qr(RNG.normal(size=(4, 4))).Q


def passes(result):
    return sum(step.details.get("passes", 0) for step in result.history)


def few_rows_suffice(patch):
    patch.setattr(_sample, "_LEAST_ROWS", 1)
    patch.setattr(_sample, "_ROWS_PER_COLUMN", 15)


@pytest.mark.parametrize("p", [0.5, 1, 2, 3, 8, 32, 500])
@pytest.mark.parametrize(
    "A",
    [
        GAUSSIAN,
        HEAVY,
        np.vander(np.linspace(0, 1, N), 5),
        np.c_[np.eye(3)[np.searchsorted([1, 9], np.arange(N), "right")], GAUSSIAN[:, 0]],
        np.tile(HEAVY[:16], (N // 16, 1)),
    ],
    ids=["gaussian", "heavy", "powers", "rare levels", "periodic"],
)
def test_few_passes_reach_the_tolerance(A, p):
    result = qlewis.lewis_weights(A, p)
    assert result.success
    assert passes(result) == result.cost.calls <= (14 if 1 <= p <= 8 else 20)
    if p <= 32:
        assert two_sided_error(A, result.weights, p) <= 1e-8


@pytest.mark.parametrize(("p", "most"), [(8, 14), (32, 20)])
def test_passes_on_diamonds_as_the_matrix_counts_them(data_dir, monkeypatch, p, most):
    A = read_numbers(data_dir, "diamonds").assign(one=1)
    made, reduce = [], TallMatrix.reduce
    monkeypatch.setattr(TallMatrix, "reduce", lambda *a: made.append(1) or reduce(*a))
    result = qlewis.lewis_weights(A, p, verify=False)
    assert len(made) - 2 == passes(result) <= most  # Two find the rank and the zero rows.
    assert two_sided_error(A.to_numpy(float), result.weights, p) <= 1e-8


def test_one_row_fewer_takes_ordinary_calls_to_the_same_weights():
    tall, short = qlewis.lewis_weights(HEAVY, 6), qlewis.lewis_weights(HEAVY[1:], 6)
    assert passes(tall) > 0 == passes(short)
    assert_allclose(tall.weights[1:], short.weights, rtol=1e-4)


def test_no_seed_is_needed_and_none_is_used():
    first, second = (qlewis.lewis_weights(HEAVY, 8, rng=seed) for seed in (None, 1))
    assert_array_equal(first.log_weights, second.log_weights)


def test_cost_and_history_are_true(monkeypatch):
    A = np.insert(HEAVY, [0, 100, 100], 0, axis=0)
    taken, seen, take = [], [], TallMatrix.take
    monkeypatch.setattr(TallMatrix, "take", lambda self, i: taken.append(len(i)) or take(self, i))
    result = qlewis.lewis_weights(A, 5, callback=seen.append)
    assert result.cost == sum((step.cost for step in result.history), qlewis.Cost())
    assert result.cost.row_queries == len(A) * len(seen) + sum(taken) > len(A) * len(seen)
    assert_array_equal(seen[-1].weights, result.weights)
    for step in seen:
        assert np.count_nonzero(step.weights) == N
        true = two_sided_error(HEAVY, step.weights[step.weights > 0], 5)
        assert true - step.eps <= step.error <= 1.5 * true + step.eps


def test_a_cap_or_the_callback_ends_the_passes():
    def stop(step):
        if step.call == 3:
            raise StopIteration

    for status, options in {"max_calls": {"max_calls": 3}, "callback": {"callback": stop}}.items():
        with pytest.warns(qlewis.ConvergenceWarning):
            result = qlewis.lewis_weights(HEAVY, 8, **options)
        assert (result.status, result.cost.calls) == (status, 3)
        assert result.certificate.two_sided <= result.history[-1].error < 0.1


def test_calls_that_the_user_prescribes_or_watches_are_made():
    class Watched(qlewis.ExactOracle):
        pass

    start = qlewis.lewis_weights(GAUSSIAN, 3)
    for options in ({"rounds": 30}, {"eps": 1e-10}, {"start": start}, {"oracle": Watched()}):
        assert passes(qlewis.lewis_weights(GAUSSIAN, 3, **options)) == 0


@pytest.mark.parametrize(
    "bad_change",
    [np.eye(4), np.diag([1, 1, 1, 1e-30]), np.full((4, 4), np.nan), np.zeros((4, 4))],
    ids=["idle", "lopsided", "nan", "singular"],
)
def test_ordinary_calls_take_over_from_a_sample_that_misleads(monkeypatch, bad_change):
    monkeypatch.setattr(_method, "improve", lambda *_: bad_change)
    result = qlewis.lewis_weights(HEAVY, 8)
    assert 1 <= passes(result) <= 5 < result.cost.calls
    assert two_sided_error(HEAVY, result.weights, 8) <= 1e-8


@pytest.mark.parametrize("p", [1, 8])
@pytest.mark.parametrize(
    "build",
    [
        lambda A: A * np.logspace(0, 4, 4) @ TURN,
        lambda A: A * np.logspace(0, 10, 4) @ TURN,
        lambda A: A * np.logspace(-100, 100, 4),
        lambda A: A * np.logspace(-150, 150, len(A))[:, None],
        lambda A: A * np.where(np.arange(len(A)) < 2, 1e5, 1)[:, None],
        lambda A: A * np.where(np.arange(len(A)) < 2, 1e40, 1)[:, None],
    ],
    ids=["κ 1e4", "κ 1e10", "graded columns", "graded rows", "big rows", "huge rows"],
)
def test_what_is_proved_on_a_hard_matrix_is_true(monkeypatch, build, p):
    few_rows_suffice(monkeypatch)
    A = build(GAUSSIAN[:240])
    result = qlewis.lewis_weights(A, p, tol=1e-9, verify=False)
    scores = precise_log_scores(A, (0.5 - 1 / p) * result.log_weights, digits=200)
    error = np.abs(np.expm1(result.log_weights - scores)).max()
    assert result.success
    assert error <= result.history[-1].error + result.history[-1].eps <= 1e-9


def test_a_tolerance_below_rounding_is_a_miss():
    with pytest.warns(qlewis.ConvergenceWarning):
        result = qlewis.lewis_weights(HEAVY, 4, tol=1e-16, verify=False)
    assert result.status == "rounding"
    assert two_sided_error(HEAVY, result.weights, 4) <= 1e-12


@given(generators, st.integers(1, 4), st.floats(0.5, 20), st.floats(0, 2))
def test_tiny_samples_never_cost_the_answer(rng, d, p, spread):
    A = rng.normal(size=(240, d)) * np.exp(spread * rng.normal(size=(240, 1)))
    with pytest.MonkeyPatch.context() as patch:
        few_rows_suffice(patch)
        result = qlewis.lewis_weights(A, p, tol=1e-6, verify=False)
    assert passes(result) > 0
    assert two_sided_error(A, result.weights, p) <= 1e-6


def test_sparse_and_dask_input_take_few_passes():
    sparse = scipy.sparse.random_array((31_000, 64), density=0.1, rng=0, format="csr")
    for A, dense in ((sparse, sparse.toarray()), (da.from_array(HEAVY, chunks=3000), HEAVY)):
        result = qlewis.lewis_weights(A, 4, tol=1e-4, verify=False)
        assert passes(result) == result.cost.calls <= 6
        rows = dense.any(axis=1)
        assert two_sided_error(dense[rows], result.weights[rows], 4) <= 1e-4
