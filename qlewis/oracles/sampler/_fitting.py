"""The read-out that fits one matrix to the measured rows, whose shots do not grow with n."""

import math

import numpy as np
from scipy.special import logsumexp

from qlewis._types import Floats
from qlewis.oracles._contract import Answer
from qlewis.oracles.sampler._batch import Batch
from qlewis.oracles.sampler._fit import GramFit, Hits, fit_gram
from qlewis.oracles.sampler._plan import FIT_DESIGN_EPS, fit_shots
from qlewis.oracles.sampler._rows import Encoded
from qlewis.oracles.sampler._tuning import Circuit, Experiment
from qlewis.quantum._aer import MAX_SHOTS

# The error of the fit takes time of order d⁶.
_MOST_COLUMNS = 64
_SPARE_BATCHES = 8
# A direction with less than this of its fair share of the norm is preconditioned again.
_STARVED = 0.05
# What listing the scores through logarithms of any range may add to their error.
_LISTING_ROUNDING = 1e-10


def fitted_answer(experiment: Experiment) -> Answer:
    """Take batches until one proves eps by itself, or one batch of all the shots that are left.

    Batch k may fail with chance failure/(k(k + 1)), and is judged without the earlier ones.
    """
    request, d = experiment.request, experiment.d
    _require_reachable(experiment)
    circuits = _circuits(experiment)
    boost, most = experiment.overhead, d + _SPARE_BATCHES
    for k in range(1, most + 1):
        failure, encoded = request.failure / (k * (k + 1)), circuits[0].encoded
        eps = request.eps - min(encoded.rounding, request.eps / 2)
        wanted = math.inf if experiment.shots else boost * fit_shots(d, eps, failure)
        shots = math.ceil(min(wanted, experiment.last_shots(2)))
        if shots == experiment.last_shots(2):
            failure = request.failure / k  # The last batch takes what the others have left.
        halves = shots - shots // 2, shots // 2
        amplified, norms = experiment.measure_all(list(zip(circuits, halves, strict=True)))
        fit = _fit(experiment, circuits[0], amplified, norms, failure)
        if fit.error <= eps or experiment.shots_left <= shots:
            break
        starved = d * fit.least_hits < _STARVED * norms.shots and k < most
        if starved and experiment.reader.read_more(amplified.seen + norms.seen):
            circuits = _circuits(experiment)
        else:
            boost *= float(np.clip(1.2 * (fit.error / eps) ** 2, 1.3, 30))
    return experiment.answer(
        circuits[0],
        _log_scores(encoded, fit, experiment)[experiment.rows],
        fit.error + _LISTING_ROUNDING,
        _caveat(experiment, fit),
        listed=True,
        acceptance=1 - amplified.rejected / max(amplified.shots, 1),
    )


def _circuits(experiment: Experiment) -> tuple[Circuit, Circuit]:
    amplified, _ = experiment.tune(FIT_DESIGN_EPS, shortest=True)
    return experiment.mitigated(amplified), experiment.mitigated(experiment.norms(amplified))


def _fit(
    experiment: Experiment, circuit: Circuit, amplified: Batch, norms: Batch, failure: float
) -> GramFit:
    """Read the rows that came up, and no others."""
    samples = [Hits(batch.extrapolated, batch.variances) for batch in (amplified, norms)]
    seen = np.flatnonzero(sum(hits.variances for hits in samples))
    rows = experiment.reader.read(circuit.encoded, experiment.rows[seen])
    # Noise can name a row of which nothing is encoded.
    lengths = np.linalg.norm(rows, axis=1)
    seen, rows = seen[lengths > 0], rows[lengths > 0] / lengths[lengths > 0, None]
    first, second = (Hits(hits.counts[seen], hits.variances[seen]) for hits in samples)
    return fit_gram(rows, first, second, circuit.schedule, failure, experiment.request.rng)


def _log_scores(encoded: Encoded, fit: GramFit, experiment: Experiment) -> Floats:
    """List every score. ‖B‖_F is the block-encoding's normalisation, and is given with it."""
    n, d = encoded.directions.shape
    if not encoded.complete:
        return np.full(n, math.log(d / len(experiment.rows)))
    forms = ((encoded.directions @ fit.whitener) ** 2).sum(axis=1)
    log_norm = logsumexp(2 * encoded.log_sizes, b=(encoded.directions**2).sum(axis=1))
    log_forms = np.log(np.maximum(forms, np.finfo(float).tiny))
    return np.minimum(log_forms + 2 * encoded.log_sizes - log_norm, 0)


def _caveat(experiment: Experiment, fit: GramFit) -> str:
    shots = f"{experiment.cost.shots:,} shots"
    if fit.error < 1:
        return f"{shots} give the fit only an error of {fit.error:.2g}; allow more shots"
    return (
        f"{shots} are too few to fix the scale of every direction (the faintest had "
        f"{fit.least_hits:.0f} hits at L = 1); allow more shots"
    )


def _require_reachable(experiment: Experiment) -> None:
    request, d = experiment.request, experiment.d
    if d > _MOST_COLUMNS:
        raise ValueError(
            f"readout='fit' takes a rank of up to {_MOST_COLUMNS}, not {d}; use 'counts'"
        )
    shots = fit_shots(d, request.eps, request.failure / 2)
    if shots > MAX_SHOTS and experiment.unlimited:
        raise ValueError(
            f"eps = {request.eps:.3g} needs about {shots:.1e} shots, and the sampler "
            f"counts up to {MAX_SHOTS:.0e}. Ask for less precision, or use the 'exact' oracle"
        )
