import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qlewis
from qlewis import ConvergenceWarning, lewis_weights
from tests.reference import (
    STACKLOSS,
    qr_scores,
    read_numbers,
    tall_matrices,
    two_sided_error,
    weighted_scores,
)

METHODS = ["adaptive", "ags", "lee", "fixed-point", "cohen-peng", "flps"]
CALL_TARGETS = {0.5: 30, 1: 20, 3: 16, 4: 20, 8: 30, 32: 65, 128: 130}


@given(tall_matrices(), st.floats(0.2, 16))
def test_adaptive_solves_the_defining_equation(A, p):
    result = lewis_weights(A, p)
    assert result.success
    assert two_sided_error(A, result.weights, p) <= 1.01e-8


@pytest.mark.parametrize("method", ["adaptive", "fixed-point", "cohen-peng", "flps"])
def test_one_column_has_a_closed_form(method):
    column = np.array([3.0, -1, 0.01, 0, 7])
    result = lewis_weights(column[:, None], 3, method=method)
    assert_allclose(result.weights, np.abs(column) ** 3 / np.sum(np.abs(column) ** 3), rtol=1e-7)


@pytest.mark.parametrize("method", ["fixed-point", "cohen-peng", "flps"])
@pytest.mark.parametrize("oracle", ["exact", "noisy"])
def test_baselines_meet_their_tolerance(method, oracle):
    result = lewis_weights(STACKLOSS, 3, method=method, oracle=oracle, rng=0)
    assert two_sided_error(STACKLOSS, result.weights, 3) <= result.tol
    assert result.tol == (1e-8 if oracle == "exact" else 0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(3, 3), (2, 5), (1, 1)])
def test_independent_rows_have_weight_one(method, shape):
    result = lewis_weights(np.random.default_rng(0).normal(size=shape), 3, method=method)
    assert result.success
    assert_array_equal(result.weights, 1)
    assert result.rank == shape[0]


@pytest.mark.parametrize("p", [0.5, 2, 7])
def test_repeated_rows_zero_rows_and_dependent_columns(p):
    A = np.vstack([STACKLOSS, np.zeros(4), STACKLOSS])
    result = lewis_weights(np.c_[A, A[:, 0] - A[:, 1]], p)
    half = lewis_weights(STACKLOSS, p).weights / 2
    assert_allclose(result.weights, [*half, 0, *half], rtol=1e-6)
    assert result.rank == 4
    assert result.success


def test_the_zero_matrix():
    result = lewis_weights(np.zeros((3, 2)), 4)
    assert (result.rank, result.success) == (0, True)
    assert_array_equal([result.weights, qlewis.leverage_scores(np.zeros((3, 2))).scores], 0)


@pytest.mark.parametrize(("p", "target"), CALL_TARGETS.items())
def test_calls_to_high_accuracy(data_dir, p, target):
    names = ["stackloss", "longley", "engel", "macrodata", "iris", "mtcars", "penguins"]
    matrices = [read_numbers(data_dir, name).assign(one=1) for name in names]
    for A in [*matrices, np.random.default_rng(0).standard_cauchy((1000, 8))]:
        result = lewis_weights(A, p, tol=1e-10)
        assert result.success
        assert result.cost.calls <= target


@pytest.mark.parametrize("p", [0.02, 512, 4096])
def test_extreme_p_converges(p):
    result = lewis_weights(np.random.default_rng(0).standard_cauchy((200, 3)), p)
    assert result.success
    assert np.isfinite(result.log_weights).all()


def test_rare_groups_at_tiny_p():
    rng = np.random.default_rng(0)
    groups = np.minimum(rng.geometric(0.6, 400) - 1, 6)
    A = np.c_[np.ones(400), np.eye(7)[groups], rng.lognormal(size=400)]
    result = lewis_weights(A, 0.01)
    assert result.success
    assert_allclose(result.weights.sum(), result.rank)


@pytest.mark.parametrize("p", [1, 4, 12])
@pytest.mark.parametrize(
    "oracle",
    ["sketch", "sketch:fallback=false", "noisy", "noisy:model=bias", "noisy:model=adversarial"],
)
def test_adaptive_stops_on_the_word_of_an_approximate_oracle(oracle, p):
    result = lewis_weights(STACKLOSS, p, tol=0.2, oracle=oracle, verify=False, rng=0)
    assert result.success
    assert result.certificate is None
    assert two_sided_error(STACKLOSS, result.weights, p) <= 0.2


def test_an_unreachable_tolerance_ends_soon_and_names_rounding(data_dir):
    filip = np.vander(read_numbers(data_dir, "filip").x.to_numpy(), 11)
    for A, tol in [(filip, 1e-16), (STACKLOSS, 1e-17)]:
        with pytest.warns(ConvergenceWarning, match="Rounding"):
            result = lewis_weights(A, 4, tol=tol)
        assert not result.success
        assert result.cost.calls < 40


def test_a_coarse_oracle_returns_the_best_iterate():
    with pytest.warns(ConvergenceWarning, match="eps = 0.3"):
        result = lewis_weights(STACKLOSS, 4, oracle="noisy:model=bias", eps=0.3)
    assert not result.success
    assert result.certificate.two_sided < 0.35
    assert {step.eps for step in result.history} == {0.3}


def test_the_certificate_exposes_a_lying_oracle_and_does_not_steer():
    def liar(B, eps, rng):
        return 2 * qr_scores(B)

    with pytest.warns(ConvergenceWarning, match="less accurate than it vouched"):
        checked = lewis_weights(STACKLOSS, 4, oracle=liar)
    trusting = lewis_weights(STACKLOSS, 4, oracle=liar, verify=False)
    assert (checked.success, trusting.success) == (False, True)
    assert_array_equal(checked.weights, trusting.weights)
    assert checked.cost == trusting.cost


def test_rounds_return_the_prescribed_iterate():
    expected = np.full(21, 4 / 21)
    for _ in range(3):
        expected = weighted_scores(STACKLOSS, expected, 4)
    with pytest.warns(ConvergenceWarning, match="rounds = 3"):
        result = lewis_weights(STACKLOSS, 4, method="fixed-point", rounds=3)
    assert_allclose(result.weights, expected)
    assert result.cost == qlewis.Cost(calls=3, row_queries=63)


def test_a_shortened_algorithm_1_has_no_promise_to_rest_on():
    options = {"method": "ags", "rounds": 300}
    assert lewis_weights(STACKLOSS, 4, **options).success
    with pytest.warns(ConvergenceWarning, match="300 of 53,064 rounds"):
        assert not lewis_weights(STACKLOSS, 4, verify=False, **options).success


@pytest.mark.parametrize("method", METHODS)
def test_max_calls_and_a_callback_stop_any_method(method):
    def stop_at_two(step):
        if step.call == 2:
            raise StopIteration

    for options, words in [({"max_calls": 2}, "ax_calls"), ({"callback": stop_at_two}, "callback")]:
        with pytest.warns(ConvergenceWarning, match=words):
            result = lewis_weights(STACKLOSS, 3, method=method, tol=1e-3, **options)
        assert result.cost.calls == len(result.history) == 2
        assert not result.success


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"p": 0}, ValueError, "p must be positive"),
        ({"p": np.nan}, ValueError, "p must be a number"),
        ({"p": "4"}, TypeError, "p must be a real"),
        ({"p": 1, "method": "ags"}, ValueError, "2 ≤ p"),
        ({"method": "cohen-peng"}, ValueError, "p < 4"),
        ({"method": "adaptve"}, ValueError, "Did you mean 'adaptive'"),
        ({"tol": 0}, ValueError, "tol must lie"),
        ({"tol": 1}, ValueError, "tol must lie"),
        ({"eps": -1}, ValueError, "eps must lie"),
        ({"rounds": 2.5}, ValueError, "rounds must be a whole"),
        ({"max_calls": 0}, ValueError, "max_calls"),
        ({"rng": -1}, ValueError, "rng"),
        ({"callback": 3}, TypeError, "callback"),
        ({"method": "ags", "tol": 1e-8}, ValueError, "oracle calls"),
        ({"method": "ags", "p": 1e308}, ValueError, "oracle calls"),
        ({"p": 1e18}, ValueError, "oracle calls.*p = inf"),
        ({"p": 1e-320, "oracle": "noisy"}, ValueError, "oracle calls.*larger p"),
    ],
)
def test_bad_arguments_are_named(options, error, words):
    with pytest.raises(error, match=words):
        lewis_weights(STACKLOSS, **{"p": 4, **options})
