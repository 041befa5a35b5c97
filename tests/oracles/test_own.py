"""A user's own oracle: where it works, and what it is told when it breaks a rule."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qlewis
from qlewis import Answer, Cost
from tests.reference import STACKLOSS, qr_scores


@dataclass(frozen=True)
class Mine(qlewis.Oracle):
    shots: int = 7

    def answer(self, request):
        errors = request.rng.uniform(-0.9, 0.9, request.matrix.shape[0]) * request.eps
        scores = qr_scores(request.dense()) * (1 + errors)
        details = {"call": request.call}
        return Answer.from_scores(
            scores, eps=request.eps, cost=Cost(shots=self.shots), details=details
        )


class Broken(qlewis.Oracle):
    def __init__(self, spoil):
        self.spoil = spoil

    def answer(self, request):
        return self.spoil(qr_scores(request.dense()))


def plain(scores, eps=0.1, cost=None):
    return Answer.from_scores(scores, eps=eps, cost=cost or Cost())


def test_it_is_charged_what_it_says_and_told_the_call():
    result = qlewis.lewis_weights(STACKLOSS, 4, oracle=f"{__name__}.Mine:shots=100", rng=0)
    calls = len(result.history)
    assert result.success
    assert result.cost == Cost(calls=calls, shots=100 * calls)
    assert [step.details["call"] for step in result.history] == list(range(calls))


def test_it_serves_where_weights_underflow():
    A = STACKLOSS * np.logspace(-12, 0, 21)[:, None]
    result = qlewis.lewis_weights(A, 64, oracle=Mine(), rng=0)
    assert result.success
    assert result.log_weights.min() < -1000


def test_it_works_wherever_a_built_in_oracle_does():
    X, y = STACKLOSS[:, :-1], STACKLOSS[:, -1]
    options = {"oracle": Mine(), "rng": 0}
    results = [
        qlewis.leverage_scores(X, **options),
        qlewis.lewis_weights(X, np.inf, **options),
        qlewis.john_ellipsoid(X, tol=0.1, **options),
        qlewis.regress(X, y, 4, **options),
        qlewis.linprog([1, 1, 1], np.r_[X, -X], np.ones(42), bounds=(None, None), **options),
    ]
    assert all(result.success for result in results)
    assert all(result.cost.shots == 7 * result.cost.calls for result in results)
    assert qlewis.coarsest_oracle(X, 4, repeats=1, bounds=(0.01, 0.5), **options).value > 0.01


def test_dense_is_the_scaled_matrix():
    class Spy(qlewis.ExactOracle):
        def answer(self, request):
            ratios = request.dense() / (STACKLOSS * start[:, None] ** 0.25)
            assert_allclose(ratios, ratios[0, 0])
            return super().answer(request)

    start = np.linspace(0.1, 5, 21)
    with pytest.warns(qlewis.ConvergenceWarning):
        assert qlewis.lewis_weights(STACKLOSS, 4, oracle=Spy(), start=start, rounds=1).history


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (lambda s: (s, 0.1), "must return an Answer, not tuple"),
        (lambda s: s, "must return an Answer, not ndarray"),
        (lambda s: plain((s, 0.1)), "one per row, not a tuple"),
        (lambda s: plain(s[1:]), "one per row, but gave"),
        (lambda s: plain(s[:, None]), "one per row"),
        (lambda s: plain(s + 0j), "real numbers"),
        (lambda s: plain(-s), "not negative"),
        (lambda s: plain(s * np.nan), "finite"),
        (lambda s: Answer(s * np.nan, 0.1, Cost()), "finite or -inf"),
        (lambda s: plain(s, eps=np.nan), "eps must be"),
        (lambda s: plain(s, eps=-1), "eps must be"),
        (lambda s: plain(s, cost=5), "cost must be"),
        (lambda s: plain(s, cost=Cost(shots=-1)), "cost must be"),
        (lambda s: replace(plain(s), details=None), "details a mapping"),
    ],
)
def test_a_wrong_return_names_the_class_and_the_rule(spoil, rule):
    with pytest.raises(ValueError, match=f"oracle Broken broke a rule: .*{rule}"):
        qlewis.lewis_weights(STACKLOSS, 4, oracle=Broken(spoil))
    with pytest.raises(AssertionError, match=f"oracle Broken broke a rule: .*{rule}"):
        qlewis.check_oracle(Broken(spoil))


class NotExact(Mine):
    exact = True


def row_norms(B, eps, rng):
    return B.shape[1] * (B**2).sum(axis=1) / (B**2).sum()


@pytest.mark.parametrize(
    ("oracle", "rule"),
    [
        (row_norms, "within the error vouched for"),
        (Broken(lambda s: plain(1.11 * s)), "within the error vouched for, 0.1, but row"),
        (Broken(lambda s: plain(s, eps=np.inf)), "vouch for a finite error"),
        (Broken(lambda s: plain(s * np.random.default_rng().uniform(0.95, 1))), "request.rng"),
        (NotExact(), "exact = True"),
    ],
)
def test_the_check_catches_a_false_promise(oracle, rule):
    with pytest.raises(AssertionError, match=rule):
        qlewis.check_oracle(oracle)


@pytest.mark.parametrize("oracle", [Mine(), Broken(lambda s: plain(1.09 * s))])
def test_the_check_passes_a_true_promise(oracle):
    assert qlewis.check_oracle(oracle) is None


@pytest.mark.parametrize(
    ("name", "error", "words"),
    [
        ("no_such_package.Mine", ValueError, "No module named 'no_such_package'"),
        (f"{__name__}.Mien", ValueError, "no attribute 'Mien'"),
        (f"{__name__}.Mine:shot=1", TypeError, "'shot'"),
        (f"{__name__}.row_norms:shot=1", TypeError, "'shot'"),
        (f"{__name__}.STACKLOSS", TypeError, "oracle must be"),
    ],
)
def test_a_wrong_dotted_name_says_what_is_wrong(name, error, words):
    with pytest.raises(error, match=words):
        qlewis.leverage_scores(STACKLOSS, oracle=name)
