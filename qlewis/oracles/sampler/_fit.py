"""The read-out that fits one matrix to the measured rows, whose shots do not grow with n.

Every score is b_iᵀM⁻¹b_i for M = BᵀB, so it is that d × d matrix which is fitted.
Take ‖B‖_F = 1. A shot of the norms circuit gives row i with chance ‖b_i‖², and an accepted shot of
the amplified circuit with chance b_iᵀG(M)b_i. With m₂ and m₁ such shots, c_i of them on row i,

    M = Σ c_i·b_i·b_iᵀ / b_iᵀ(m₁·G(M) + m₂·I)b_i

holds in expectation. A deep circuit has G = M⁻¹/d. Using the G of the actual schedule removes the
bias of a short one. Only the direction of a row enters the sum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from qlewis._limits import require_memory
from qlewis._types import Floats
from qlewis.oracles._contract import Answer
from qlewis.oracles.sampler._batch import Batch
from qlewis.oracles.sampler._plan import FIT_DESIGN_EPS, fit_shots
from qlewis.oracles.sampler._rows import Encoded
from qlewis.oracles.sampler._tuning import Circuit, Experiment
from qlewis.quantum._aer import MAX_SHOTS
from qlewis.quantum._schedule import Schedule

_MOST_STEPS = 1000
_LEAST_EIGENVALUE = 1e-10
# Hits of the norms circuit that every direction needs, for each unit of log(1/failure).
_HITS_PER_TAIL = 10
_DIFFERENCE = 1e-5
_NORM_DRAWS = 64
# The error of the fit takes time of order d⁶.
_MOST_COLUMNS = 64
_SPARE_BATCHES = 8
# A direction with less than this of its fair share of the norm is preconditioned again.
_STARVED = 0.05
# What listing the scores through logarithms of any range may add to their error.
_LISTING_ROUNDING = 1e-10


class Hits(NamedTuple):
    """How often each row came up, and the variance of that. Extrapolated counts may be negative."""

    counts: Floats
    variances: Floats


class GramFit(NamedTuple):
    """The fitted matrix.

    Attributes:
        whitener: W with W·Wᵀ = M⁻¹, so that a score is ‖b_iᵀW‖².
        error: The relative error of any score, by the delta method; inf if it does not apply.
        least_hits: The hits of the norms circuit in the direction that it saw least.
    """

    whitener: Floats
    error: float
    least_hits: float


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


def fit_gram(
    rows: Floats,
    amplified: Hits,
    norms: Hits,
    schedule: Schedule,
    failure: float,
    rng: np.random.Generator,
) -> GramFit:
    """Fit M to measured rows of unit length.

    Amplified shots cannot fix the relative scale of rows that split into independent blocks. So
    no error is given until the norms circuit has seen every direction.
    """
    d, tail = rows.shape[1], math.log(1 / failure)
    m1, m2 = (max(float(hits.counts.sum()), 0) for hits in (amplified, norms))
    least_hits = max(float(np.linalg.eigvalsh((rows.T * norms.counts) @ rows)[0]), 0)
    if not m1 + m2:
        return GramFit(math.sqrt(d) * np.eye(d), math.inf, 0.0)

    def exposure(M: Floats) -> Floats:
        return m1 * _amplified_form(M, schedule) + m2 * np.eye(d)

    counts, M = amplified.counts + norms.counts, np.eye(d) / d
    for _ in range(_MOST_STEPS):
        shares = counts / np.einsum("ij,ij->i", rows @ exposure(M), rows)
        last, (values, vectors) = M, _spectrum((rows.T * shares) @ rows)
        M, whitener = (vectors * values) @ vectors.T, vectors / np.sqrt(values)
        change = whitener.T @ (M - last) @ whitener
        if np.linalg.norm(change) < max(1e-3 / math.sqrt(m1 + m2), 1e-13):
            break
    if least_hits < _HITS_PER_TAIL * max(tail, 1) or values[0] <= _LEAST_EIGENVALUE:
        return GramFit(whitener, math.inf, least_hits)
    spread = _spread(rows @ whitener, values, (amplified, norms), exposure, change, tail, rng)
    return GramFit(whitener, spread / (1 - spread) if spread < 0.5 else math.inf, least_hits)


def _spectrum(M: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues, made positive and of sum 1, and the eigenvectors."""
    values, vectors = np.linalg.eigh(M)
    values = np.maximum(values, np.finfo(float).tiny)
    return np.maximum(values / values.sum(axis=-1, keepdims=True), _LEAST_EIGENVALUE), vectors


def _amplified_form(M: Floats, schedule: Schedule) -> Floats:
    """Return G(M), for one matrix or a stack: |f(t)|²/t² at t² = M, over the sum of the |f|²."""
    values, vectors = _spectrum(M)
    accepted = np.maximum(1 - schedule.shortfall(np.sqrt(values)), values / 100)
    gains = accepted / values / accepted.sum(axis=-1, keepdims=True)
    return (vectors * gains[..., None, :]) @ vectors.swapaxes(-1, -2)


def _spread(
    whitened: Floats,
    values: Floats,
    samples: tuple[Hits, Hits],
    exposure: Callable[[Floats], Floats],
    unsettled: Floats,
    tail: float,
    rng: np.random.Generator,
) -> float:
    """Bound ‖E‖ for M^(1/2)·(I + E)·M^(1/2), by linearising the equation in the counts.

    Symmetric matrices are written in M's eigenbasis, as vectors of the same Frobenius norm.
    """
    d = len(values)
    first, second = np.triu_indices(d)
    size, stretch = len(first), np.where(first == second, 1, math.sqrt(2))
    advice = "Use fewer rows or columns, or readout='counts'."
    require_memory(8 * size * (16 * size + 4 * len(whitened)), "The error of the fit", advice)

    def packed(matrices: Floats) -> Floats:
        return matrices[..., first, second] * stretch

    def unpacked(vectors: Floats) -> Floats:
        matrices = np.zeros((len(vectors), d, d))
        matrices[:, first, second] = matrices[:, second, first] = vectors / stretch
        return matrices

    scale, M = np.sqrt(np.outer(values, values)), np.diag(values)
    centre = packed(scale * exposure(M))
    nudged = packed(scale * exposure(M + _DIFFERENCE * scale * unpacked(np.eye(size))))
    terms = whitened[:, first] * whitened[:, second] * stretch
    terms /= (terms @ centre)[:, None]
    counts = sum(hits.counts for hits in samples)
    feedback = (terms.T * counts) @ terms @ (nudged - centre).T / _DIFFERENCE
    keep_trace = np.eye(size) - np.outer(packed(np.eye(d)), packed(M))
    response = np.linalg.solve(np.eye(size) + keep_trace @ feedback, keep_trace)
    covariance, largest = np.zeros((size, size)), 0.0
    for hits in samples:
        pulls = (terms - hits.counts @ terms / max(hits.counts.sum(), 1)) @ response.T
        covariance += (pulls.T * hits.variances) @ pulls
        largest = max(largest, float(np.linalg.norm(pulls, axis=1).max()))
    variances, axes = np.linalg.eigh(covariance)
    deviations = np.sqrt(np.maximum(variances, 0))
    draws = unpacked(rng.standard_normal((_NORM_DRAWS, size)) * deviations @ axes.T)
    # A norm of a Gaussian passes its mean by this much with chance e^−tail. Bernstein's term for
    # the largest pull of one shot allows for the skew of small counts.
    gaussian = np.linalg.norm(draws, 2, axis=(1, 2)).mean() + deviations[-1] * math.sqrt(2 * tail)
    return float(gaussian + largest * tail / 3 + np.linalg.norm(response @ packed(unsettled)))
