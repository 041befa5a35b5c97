"""Fit the weights to one sample, and prove them with the next."""

import math

import numpy as np

from qlewis._types import Floats
from qlewis.lewis._judge import Miss
from qlewis.lewis._result import LewisStatus
from qlewis.lewis.implicit._fit import SampleFit
from qlewis.lewis.implicit._formula import Formula
from qlewis.lewis.implicit._plan import fit_rates, mean_bounds, proof_rate, share_of
from qlewis.lewis.implicit._run import DrawnRows, ImplicitRun, ProvedWeights, Settings
from qlewis.linalg._form import QuadraticForm
from qlewis.oracles._session import RUN_FAILURE

_MOST_ATTEMPTS = 20
# Keeps a rescaled error clear of the tolerance itself.
_AIM = 0.99


def resample(run: ImplicitRun, settings: Settings) -> ProvedWeights:
    """Draw afresh until a sample proves the weights that were fitted without it."""
    p, _, tol, eps, rounds = settings
    d = run.access.shape[1]
    fit = SampleFit(run, p, tol)
    fit.warm_up(fit_rates(d, eps or tol), proof_rate(d, eps or tol, share_of(RUN_FAILURE, 1)))
    best = ProvedWeights(fit.formula)
    for attempt in range(1, (rounds or _MOST_ATTEMPTS) + 1):
        if run.stopped:
            break
        failure = RUN_FAILURE / rounds if rounds else share_of(RUN_FAILURE, attempt)
        rate = proof_rate(max(run.rank, 1), eps or tol, failure)
        if run.reading_is_cheaper(rate, run.n):
            return _solve_on_all(run, fit, tol)
        span = run.span
        sample = run.draw(fit.formula, rate, failure / 3)
        if run.span is not span:
            best = outcome = ProvedWeights(fit.formula)  # No search has tested the new span.
        elif sample.complete:
            outcome = prove(run, fit.formula, sample, tol, failure / 3)
        else:
            outcome = ProvedWeights(fit.formula)
        run.record(sample, outcome.proved)
        best = min(outcome, best, key=lambda candidate: candidate.proved)
        if (best.proved <= tol and not rounds) or outcome.miss:
            return best._replace(miss=outcome.miss)
        fit.add(sample)
        if best.proved == math.inf:
            best = ProvedWeights(fit.formula)
    stalled = Miss(LewisStatus.STALLED, f"{_MOST_ATTEMPTS} samples did not prove it")
    return best._replace(miss=settings.blame(stalled))


def _solve_on_all(run: ImplicitRun, fit: SampleFit, tol: float) -> ProvedWeights:
    fitted = run.has_read_all
    sample = run.read()
    if not fitted:
        fit.add(sample)
    outcome = prove(run, fit.formula, sample, tol, 0.0)
    run.record(sample, outcome.proved)
    stalled = Miss(LewisStatus.STALLED, "the solver stalled on this matrix")
    return outcome._replace(miss=outcome.miss or stalled)


def prove(
    run: ImplicitRun, formula: Formula, sample: DrawnRows, tol: float, failure: float
) -> ProvedWeights:
    """Return the weights with the error that a complete draw proves of them."""
    if not run.rank:
        return ProvedWeights(formula, 0.0)
    rows = run.span.coordinates(sample.rows)
    return prove_rows(formula, rows, sample.log_chances, sample.rate, tol, failure)


def prove_rows(
    formula: Formula, rows: Floats, log_chances: Floats, rate: float, tol: float, failure: float
) -> ProvedWeights:
    """Bound w/σ on every row, by the extreme eigenvalues of M⁻¹G for G = Σ w^g·a·aᵀ.

    The rows have full column rank, and were drawn at ``rate``, which is inf if all were read.
    Each extreme is G's value along one fixed direction, where the sample's is a sum of independent
    terms. So a scalar Chernoff bound serves, which fails with chance ``failure`` on each side.
    """
    log_weights = formula.log_weights(rows)
    seen = formula.gram(rows, log_weights, log_chances)
    low, high = residual_range(formula, seen)
    if rate < math.inf:
        low = mean_bounds(low, rate, failure)[0]
        high = mean_bounds(high, rate, failure)[1]
    log_total = float(np.logaddexp.reduce(log_weights - log_chances))
    rounding = formula.rounding() + seen.rounding
    return rescaled(formula, low, high, rounding, math.log(rows.shape[1]) - log_total, tol)


def residual_range(formula: Formula, gram: QuadraticForm) -> tuple[float, float]:
    """Return bounds on log(w/σ) for every row, if ``gram`` were exactly AᵀW^gA."""
    _, low, high = formula.log_range(gram)
    return 2 / formula.p * low, 2 / formula.p * high


def rescaled(
    formula: Formula, low: float, high: float, rounding: float, log_wanted: float, tol: float
) -> ProvedWeights:
    """Return w times a constant, and the two-sided error that the bounds on log(w/σ) give it.

    A constant leaves σ as it is. Its logarithm is the nearest to ``log_wanted`` that proves tol.
    """
    # A poor fit makes the sample ill-conditioned too, but another draw mends that.
    floor = formula.rounding()
    cause = f"rounding limits the proof to about {floor:.1e}"
    miss = Miss(LewisStatus.ROUNDING, cause) if floor > tol / 4 else None
    low, high = low - rounding, high + rounding
    if not high - low < 30 or not abs(high) < 600:
        return ProvedWeights(formula, math.inf, miss)
    least, most = math.log1p(-_AIM * tol) - low, math.log1p(_AIM * tol) - high
    centred = math.log(2) - float(np.logaddexp(low, high))
    shift = min(max(log_wanted, least), most) if least <= most else centred
    proved = max(math.expm1(high + shift), -math.expm1(low + shift))
    return ProvedWeights(formula.times(math.exp(shift)), proved, miss)
