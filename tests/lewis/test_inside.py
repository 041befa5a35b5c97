"""A user's own method, given starting weights, the callback's weights, and the status."""

import functools
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qlewis
from qlewis import LewisStatus
from tests.reference import STACKLOSS, qr_scores

pytestmark = pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")
WITH_ZERO_ROW = np.insert(STACKLOSS, 2, 0, axis=0)


def damped(log_weights, log_scores, p, share=0.5):
    log_weights += share * (log_scores - log_weights)
    return log_weights


class Remembers:
    def __init__(self):
        self.steps = 0

    def __call__(self, log_weights, log_scores, p):
        self.steps += 1
        return damped(log_weights, log_scores, p, 1 - 0.5**self.steps)


def test_a_step_makes_the_iterates_that_it_defines():
    weights = np.full(21, 4 / 21)
    for _ in range(3):
        weights = weights**0.75 * qr_scores(STACKLOSS * weights[:, None] ** 0.25) ** 0.25
    result = qlewis.lewis_weights(
        WITH_ZERO_ROW, 4, method=f"{__name__}.damped:share=0.25", rounds=3
    )
    assert_allclose(result.weights, np.insert(weights, 2, 0))


@pytest.mark.parametrize("oracle", ["exact", "noisy"])
def test_a_step_runs_until_the_tolerance_is_proved(oracle):
    assert qlewis.lewis_weights(STACKLOSS, 6, method=damped, oracle=oracle, rng=0).success


def test_a_method_with_memory_starts_afresh():
    method = Remembers()
    first, second = (qlewis.lewis_weights(STACKLOSS, 4, method=method, rounds=3) for _ in "12")
    assert_array_equal(first.weights, second.weights)
    assert method.steps == 0


@pytest.mark.parametrize(
    ("method", "p", "error", "words"),
    [
        (lambda w, s, p: [w, p], 4, ValueError, "<lambda> broke a rule: .* unlike parts"),
        (functools.partial(max, threading.Lock()), 4, TypeError, "method max cannot be copied"),
        (lambda w, s, p: (w, s), 4, ValueError, "<lambda> broke a rule: .* not tuple"),
        (lambda w, s, p: None, 4, ValueError, "not NoneType"),
        (lambda w, s, p: w[1:], 4, ValueError, "21 real log weights"),
        (lambda w, s, p: w * np.nan, 4, ValueError, "finite"),
        (Remembers, 4, TypeError, "parentheses"),
        (damped, np.inf, ValueError, "'damped' needs p < ∞"),
        (3, 4, ValueError, "method must be"),
    ],
)
def test_a_wrong_method_is_named(method, p, error, words):
    with pytest.raises(error, match=words):
        qlewis.lewis_weights(STACKLOSS, p, method=method)


@pytest.mark.parametrize("method", ["adaptive", "ags", "lee", "fixed-point", "flps", damped])
def test_the_first_call_is_about_the_start_and_the_callback_sees_it(method):
    start, seen = np.linspace(0.1, 1, 22), []
    result = qlewis.lewis_weights(
        WITH_ZERO_ROW, 4, method=method, start=start, rounds=3, callback=seen.append
    )
    assert_allclose(seen[0].weights, np.where(np.arange(22) == 2, 0, start))
    assert seen == list(result.history)
    assert all(step.weights is None for step in result.history)


@pytest.mark.parametrize("p", [1, 4, 64, np.inf])
def test_a_run_that_starts_from_its_answer_makes_one_call(p):
    A = STACKLOSS * np.logspace(-12, 0, 21)[:, None] if p == 64 else WITH_ZERO_ROW
    again = qlewis.lewis_weights(A, p, start=qlewis.lewis_weights(A, p), tol=1e-7)
    assert again.success
    assert again.cost.calls == 1


@pytest.mark.parametrize(("method", "p"), [("adaptive", np.inf), ("lee", 4)])
@pytest.mark.parametrize("size", [1e-200, 1e6])
def test_a_wild_start_proves_nothing_false(method, p, size):
    start = np.r_[np.full(10, size), np.ones(11)]
    result = qlewis.lewis_weights(STACKLOSS, p, method=method, start=start, tol=0.1, verify=False)
    assert result.success == (method == "adaptive")
    assert not result.success or qlewis.certify(STACKLOSS, result.weights, p).one_sided <= 0.1


@pytest.mark.parametrize("start", [np.ones(20), np.zeros(21), -np.ones(21), np.full(21, np.nan)])
def test_a_bad_start_is_named(start):
    with pytest.raises(ValueError, match="start"):
        qlewis.lewis_weights(STACKLOSS, 4, start=start)


def stop(step):
    raise StopIteration


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ({}, LewisStatus.SUCCESS, "Met"),
        ({"max_calls": 2}, LewisStatus.MAX_CALLS, "max_calls"),
        ({"rounds": 2}, LewisStatus.ROUNDS, "rounds"),
        ({"callback": stop}, LewisStatus.CALLBACK, "callback"),
        ({"tol": 1e-17}, LewisStatus.ROUNDING, "Rounding"),
        ({"oracle": "noisy", "eps": 0.5}, LewisStatus.ORACLE_ERROR, "oracle's precision"),
        ({"oracle": lambda B, *_: 2 * qr_scores(B)}, LewisStatus.ORACLE_ERROR, "less accurate"),
        ({"method": lambda w, s, p: w}, LewisStatus.STALLED, "no progress"),
        ({"method": lambda w, s, p: 9 * s - 8 * w}, LewisStatus.STALLED, "diverged"),
        (
            {"method": lambda w, s, p: w, "oracle": "noisy", "eps": 0.01},
            LewisStatus.STALLED,
            "no progress",
        ),
    ],
)
def test_the_status_agrees_with_the_message(options, status, words):
    result = qlewis.lewis_weights(STACKLOSS, 4, rng=0, **options)
    assert (result.status, result.success) == (status, status == "success")
    assert words in result.message
