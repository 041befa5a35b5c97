"""The read-out that fits one matrix to the measured rows."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import binom

import qlewis
from qlewis import SamplerOracle
from qlewis.oracles.sampler import _fit
from qlewis.oracles.sampler._fit import Hits, fit_gram
from qlewis.quantum._closed_form import sampler_distribution
from qlewis.quantum._schedule import Schedule
from tests.oracles.asking import TINY, ask, gaussian

FIT = SamplerOracle(readout="fit")
BLOCKS = block_diag(gaussian(5, 2), 0.3 * gaussian(3, 1, 1))


def laws(B, schedule):
    return sampler_distribution(B, schedule)[: len(B)], (B**2).sum(axis=1) / (B**2).sum()


def fitted(B, schedule, counts, failure=0.01):
    """Return the fit, and the worst relative error of its form."""
    rows = B / np.linalg.norm(B, axis=1, keepdims=True)
    hits = (Hits(1.0 * each, 1.0 * each) for each in counts)
    fit = fit_gram(rows, *hits, schedule, failure, np.random.default_rng(0))
    ratios = np.linalg.svd(B @ fit.whitener / np.linalg.norm(B), compute_uv=False) ** 2
    return fit, np.abs(ratios - 1).max()


@pytest.mark.parametrize("length", [1, 3, 31])
def test_expected_counts_give_the_gram_matrix_at_any_depth(length):
    schedule = Schedule(length, 0.3)
    fit, error = fitted(BLOCKS, schedule, [1e16 * law for law in laws(BLOCKS, schedule)])
    assert error < 1e-9
    assert fit.error < 1e-5


@pytest.mark.parametrize("B", [BLOCKS, gaussian(12, 2)], ids=["blocks", "gaussian"])
def test_the_delta_method_covers_the_error_and_is_not_far_above_it(B):
    schedule, rng, runs, failure = Schedule(9, 0.2), np.random.default_rng(0), 150, 0.1
    draws = ([rng.poisson(20_000 * law) for law in laws(B, schedule)] for _ in range(runs))
    ratios = [error / fit.error for fit, error in (fitted(B, schedule, c, failure) for c in draws)]
    assert np.sum(np.greater(ratios, 1)) <= binom.isf(1e-3, runs, failure)
    assert 0.2 < np.median(ratios) < 0.5


def test_no_scale_is_vouched_for_that_the_norms_circuit_did_not_see():
    B, schedule = block_diag(gaussian(5, 2), 3e-3 * gaussian(3, 1)), Schedule(20_001, 1e-4)
    amplified = np.round(1e5 / 3 * qlewis.leverage_scores(B).scores)
    norms = np.round(1e5 * laws(B, schedule)[1])
    assert amplified[5:].sum() > 3e4
    assert not norms[5:].any()
    fit, error = fitted(B, schedule, [amplified, norms])
    assert error > 0.5
    assert fit.error == np.inf


@pytest.mark.parametrize(("hits", "vouched"), [(44, False), (48, True)])
def test_the_hits_that_a_direction_needs(hits, vouched):
    angles = np.arange(4) * np.pi / 4
    counts = [np.full(4, 10**6), np.full(4, hits / 2)]
    fit, _ = fitted(np.c_[np.cos(angles), np.sin(angles)], Schedule(9, 0.1), counts)
    assert fit.least_hits == pytest.approx(hits)
    assert np.isfinite(fit.error) == vouched


@pytest.mark.parametrize("length", [None, 1])
@pytest.mark.parametrize("seed", range(4))
def test_tiny_blocks_wild_scales_and_a_row_of_leverage_one(length, seed):
    rng = np.random.default_rng(seed)
    A = block_diag(rng.normal(size=(30, 2)), 1e-9 * rng.normal(size=(1, 1)))
    A[9] = 0
    log_scale = rng.normal(size=31) * [1, 3000][seed % 2]
    answer, error = ask(SamplerOracle(readout="fit", length=length), A, 0.1, seed, log_scale)
    assert error <= answer.eps <= 0.1
    assert np.array_equal(np.isfinite(answer.log_scores), A.any(axis=1))


def test_shots_do_not_grow_with_the_rows_and_only_measured_rows_are_read(monkeypatch):
    heights, fit = [], _fit.fit_gram
    monkeypatch.setattr(_fit, "fit_gram", lambda *a: heights.append(len(a[0])) or fit(*a))
    (few, _), (many, error) = (ask(FIT, gaussian(n, 2), 0.4) for n in (32, 8192))
    assert error <= many.eps <= 0.4
    assert many.cost.shots < 3 * few.cost.shots < 30_000
    assert heights[-1] <= many.cost.row_queries < min(many.cost.shots, 8192 / 2)
    assert many.cost.listing_reads == 8192


def test_repeated_batches_share_the_failure_chance_of_the_call(monkeypatch):
    fit, shares = _fit.fit_gram, []

    def never_enough(*arguments):
        shares.append(arguments[4])
        return fit(*arguments)._replace(error=0.4)

    monkeypatch.setattr(_fit, "fit_gram", never_enough)
    ask(SamplerOracle(readout="fit", max_shots=200_000), TINY, 0.3, failure=0.01)
    assert len(shares) > 2
    assert sum(shares) <= 0.01


@pytest.mark.parametrize("limit", ["shots=1", "shots=9", "max_shots=1", "max_shots=300"])
def test_too_few_shots_are_named_and_never_exceeded(limit):
    with pytest.warns(qlewis.ConvergenceWarning, match="shots"):
        result = qlewis.leverage_scores(BLOCKS, oracle=f"sampler:readout=fit,{limit}", rng=0)
    assert result.cost.shots <= int(limit.partition("=")[2])
    assert np.all(result.scores > 0)


def test_it_keeps_the_contract():
    qlewis.check_oracle(FIT)


def test_weights_survive_a_device_error_rate_but_not_a_dead_device():
    A = gaussian(8, 2, 3) * np.exp(gaussian(8, 1, 4))
    assert qlewis.lewis_weights(A, 4, oracle="sampler:readout=fit,noise=1e-3", rng=0).success
    with pytest.warns(qlewis.ConvergenceWarning, match="dead device"):
        qlewis.lewis_weights(A, 4, oracle="sampler:readout=fit,noise=dead", max_calls=6, rng=0)
