"""Inputs on which each bound is needed, so that a weaker one would prove something false."""

import math
from dataclasses import replace

import numpy as np
import pytest

import qlewis
from tests.reference import STACKLOSS, one_sided_error, two_sided_error

pytestmark = pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")

TWINS = np.ones((2, 1))
ANGLES = np.pi * np.arange(24) / 24
# Its true weights are all equal, at every p.
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


class Altered(qlewis.Oracle):
    """Exact answers, with the fields that ``changes(request, scores)`` returns in their place."""

    def __init__(self, changes):
        self.changes = changes

    def answer(self, request):
        exact = qlewis.ExactOracle().answer(request)
        return replace(exact, **self.changes(request, np.exp(exact.log_scores)))


def jacobian(A, weights, p):
    Q = np.linalg.qr(A * weights[:, None] ** (0.5 - 1 / p)).Q
    return 2 / p * np.eye(len(A)) + (1 - 2 / p) * (Q @ Q.T) ** 2 / weights[:, None]


@pytest.mark.parametrize("p", [0.5, 2, 2.5, 3.5, 4, 16])
def test_the_estimate_covers_the_error_that_shows_least_in_the_residual(p):
    true = qlewis.lewis_weights(STACKLOSS, p, tol=1e-11).weights
    inverse = np.linalg.inv(jacobian(STACKLOSS, true, p))
    signs = np.sign(inverse[np.abs(inverse).sum(axis=1).argmax()])
    weights = true * np.exp(1e-5 * inverse @ signs)
    distance = np.abs(weights / true - 1).max()
    certificate = qlewis.certify(STACKLOSS, weights, p)
    assert distance <= certificate.estimate * (1 + 1e-4)
    if p > 2:
        assert distance > 1.05 * p / 2 * certificate.two_sided


def test_no_error_is_claimed_below_rounding():
    result = qlewis.lewis_weights(TWINS, 2, tol=1e-15)
    certificate = result.certificate
    assert certificate.two_sided < 1e-15 < certificate.rounding
    assert certificate.estimate >= certificate.rounding
    assert not result.success


def plain_step(log_weights, log_scores, p):
    return log_scores


@pytest.mark.parametrize(
    ("p", "method", "growth"), [(32, "fixed-point", 1.3), (0.5, plain_step, 4)]
)
def test_a_last_step_that_does_harm_is_not_vouched_for(p, method, growth):
    # Row 0 is too heavy and its neighbours too light, so the step overshoots on it.
    residual = 1e-3 * np.where(np.cos(2 * ANGLES) > 0, -1.0, 1.0)
    residual[0] *= -1
    true = np.full(24, 2 / 24)
    start = true * np.exp(np.linalg.solve(jacobian(CIRCLE, true, p), residual))
    options = {"method": method, "start": start, "rounds": 1, "verify": False}
    result = qlewis.lewis_weights(CIRCLE, p, tol=growth * 1e-3, **options)
    assert result.history[0].error < 1.1e-3
    assert two_sided_error(CIRCLE, result.weights, p) > result.tol
    assert not result.success


def test_a_last_step_that_does_harm_is_not_vouched_for_at_infinity():
    A = np.array([[-1.0, -2], [3, 1], [-3, 2], [0, 2], [-3, 2], [2, 0]])
    # With so loose a tolerance, the step is content with a design that is worse than the start.
    result = qlewis.lewis_weights(A, math.inf, tol=0.5, rounds=1, verify=False)
    assert result.history[0].error < 0.5
    assert result.success <= (one_sided_error(A, result.weights + 1e-30, math.inf) <= 0.5)


@pytest.mark.parametrize(("factor", "weight"), [(0.85, 0.4), (1.15, 0.6)])
def test_an_answer_that_hides_most_of_the_error_does_not_prove_it_small(factor, weight):
    oracle = Altered(lambda _, scores: {"log_scores": np.log(factor * scores), "eps": 0.15})
    options = {"oracle": oracle, "start": [weight] * 2, "verify": False, "max_calls": 1}
    assert not qlewis.lewis_weights(TWINS, 4, tol=0.199, **options).success


def test_a_score_hidden_under_the_floor_is_not_vouched_for_at_infinity():
    def as_low_as_allowed(request, scores):
        low = np.maximum(scores - request.eps * (scores + request.floor), 1e-30)
        return {"log_scores": np.log(low), "eps": request.eps}

    # The last row sticks far out of the ellipsoid, but its weight makes its score tiny.
    A, start = np.array([[1.0], [1], [3]]), [0.5, 0.5, 1e-9]
    options = {"oracle": Altered(as_low_as_allowed), "start": start, "max_calls": 1}
    result = qlewis.lewis_weights(A, math.inf, eps=0.01, verify=False, **options)
    assert one_sided_error(A, result.weights, math.inf) > 7
    assert not result.success


@pytest.mark.parametrize("p", [4, math.inf])
def test_a_statistical_error_stops_a_run_but_proves_nothing(p):
    oracle = Altered(lambda *_: {"eps": math.inf, "statistical_eps": 0.01, "caveat": "of noise"})
    result = qlewis.lewis_weights(CIRCLE, p, oracle=oracle, verify=False)
    assert result.cost.calls == 1
    assert not result.success


@pytest.mark.parametrize("coarse_call", [0, 359, 360, None])
def test_algorithm_1_is_vouched_for_only_if_every_call_was_fine_enough(coarse_call):
    oracle = Altered(lambda request, _: {"eps": 0.5 if request.call == coarse_call else 1e-9})
    result = qlewis.lewis_weights(
        CIRCLE[::8], 2, tol=0.9, method="ags", oracle=oracle, verify=False
    )
    assert result.cost.calls == 361
    assert result.success == (coarse_call is None)


@pytest.mark.parametrize("rounds", [None, 30])
@pytest.mark.parametrize(
    ("method", "p"),
    [("adaptive", 8), ("adaptive", math.inf), ("fixed-point", 8), ("lee", 4), ("ags", 4)],
)
def test_the_calls_of_a_run_may_fail_one_time_in_a_hundred_between_them(method, p, rounds):
    chances = []

    def record(request, _):
        chances.append(request.failure)
        return {"eps": request.eps}

    options = {"method": method, "rounds": rounds, "max_calls": 60}
    qlewis.lewis_weights(STACKLOSS, p, oracle=Altered(record), **options)
    assert len(chances) > 2
    assert math.fsum(chances) <= 0.01 * (1 + 1e-12)


@pytest.mark.parametrize(
    ("p", "weights"), [(4, [0.4, 0.4]), (4, [0.6, 0.6]), (math.inf, [0.5, 0.5])]
)
def test_a_last_answer_that_hides_the_whole_error_does_not_prove_it_small(p, weights):
    # The answer equals the weights, so the step is nil and only eps is left to cover the error.
    oracle = Altered(lambda *_: {"log_scores": np.log(weights), "eps": 0.3})
    A = TWINS if p == 4 else np.array([[1], [1.2]])
    options = {"oracle": oracle, "start": weights, "rounds": 1, "verify": False}
    result = qlewis.lewis_weights(A, p, tol=0.15, **options)
    assert one_sided_error(A, result.weights, p) > result.tol
    assert not result.success
