"""The read-out that counts each row, and proves its error from the counts alone."""

import math

import numpy as np

from qlewis._types import Floats
from qlewis.oracles._contract import Answer
from qlewis.oracles.sampler._batch import Batch
from qlewis.oracles.sampler._bounds import (
    exponent,
    interval_error,
    mean_bounds,
    shortfall_bound,
    shots_needed,
)
from qlewis.oracles.sampler._plan import BIAS_SHARE, design_eps, pilot_hits
from qlewis.oracles.sampler._tuning import Circuit, Experiment
from qlewis.quantum._aer import MAX_SHOTS

_MOST_BATCHES = 8
# Below this, a probability from Aer is rounding error.
_LEAST_CHANCE = 1e-26


def counted_answer(experiment: Experiment) -> Answer:
    """Count rows until eps is proved, or in one batch if the shots are fixed."""
    request, rows = experiment.request, len(experiment.rows)
    if experiment.unlimited:
        _require_countable(experiment, 1 / rows)
    design = design_eps(request.eps, rows, experiment.shots, experiment.max_shots)
    circuit, batch = experiment.tune(design)
    if experiment.shots:
        batch = experiment.measure(experiment.mitigated(circuit), experiment.last_shots(1))
        scores, error = _estimate(experiment, batch, request.failure)
    else:
        batch = _find_rarest(experiment, circuit, batch)
        batch, scores, error = _measure_to_eps(experiment, experiment.mitigated(circuit), batch)
    acceptance = 1 - batch.rejected / batch.shots
    caveat = _caveat(experiment, batch, error)
    return experiment.answer(circuit, np.log(scores), error, caveat, acceptance=acceptance)


def _find_rarest(experiment: Experiment, circuit: Circuit, pilot: Batch) -> Batch:
    """Take growing batches until one has seen the rarest row often enough to plan by."""
    enough = pilot_hits(experiment.request.eps)
    while (hits := pilot.accepted.min() + experiment.floor * pilot.shots) < enough:
        shots = math.ceil(max(pilot.shots, 1) * 2 * enough / max(hits, enough / 4))
        if experiment.unlimited:
            # Even a hopeful guess at the rarest row may be too rare. Nothing more will then be
            # measured, so the message may take the size from the simulation.
            hopeful = (pilot.accepted.min() + 3) / pilot.shots
            rarest = max(circuit.law[experiment.rows].min(), _LEAST_CHANCE)
            _require_countable(experiment, hopeful, rarest)
        if shots > experiment.shots_left // 4:
            break
        pilot = experiment.measure(circuit, shots)
    return pilot


def _measure_to_eps(
    experiment: Experiment, circuit: Circuit, batch: Batch
) -> tuple[Batch, Floats, float]:
    """Take batches until one proves eps by itself.

    A batch is sized before it is taken and judged without the earlier ones, and batch k may fail
    with chance failure/2^k. So choosing when to stop does not bend the bounds.
    """
    request = experiment.request
    eps = request.eps - min(circuit.encoded.rounding, request.eps / 2)
    least = 1
    for k in range(1, _MOST_BATCHES + 1):
        failure = request.failure / 2**k
        shots = max(_plan(experiment, batch, eps, failure), least)
        batch = experiment.measure(circuit, math.ceil(min(shots, experiment.shots_left)))
        scores, error = _estimate(experiment, batch, failure)
        if error <= eps or experiment.shots_left <= batch.spent or _shallow(experiment, batch):
            break
        least = batch.spent * 3 // 2
    return batch, scores, error


def _plan(experiment: Experiment, pilot: Batch, eps: float, failure: float) -> float:
    """Return the shots that should prove eps, if each row is somewhat rarer than it looked."""
    d, floor = experiment.d, experiment.floor
    tail = exponent(len(pilot.accepted), failure)
    pilot_shots = max(pilot.shots, 1)
    cautious = np.maximum(pilot.accepted - 1.5 * np.sqrt(pilot.accepted), 0.01) / pilot_shots
    if experiment.runner.noisy:
        return 1.1 * experiment.overhead * shots_needed(cautious, floor, eps, tail)
    shortfall = min(d * pilot.rejected / pilot_shots, eps / 2)
    # The bound on the rejection rate needs its own shots, which matters only when d is near n.
    return 1.1 * max(shots_needed(cautious, floor, eps - shortfall, tail), 16 * d * tail / eps)


def _estimate(experiment: Experiment, batch: Batch, failure: float) -> tuple[Floats, float]:
    """Return the scores of the non-zero rows, and the error that the batch proves.

    Under noise the error covers only the scatter of the accepted shots.
    """
    d = experiment.d
    tail = exponent(len(batch.terms) * len(batch.accepted), failure)
    hits = np.maximum(batch.extrapolated, 0.5)
    scores = np.minimum(d * hits / hits.sum(), 1)
    if experiment.runner.noisy:
        shots, shortfall = max(float(batch.extrapolated.sum()), 1), 0.0
    else:
        shots, shortfall = batch.shots, shortfall_bound(batch.rejected, batch.shots, d, tail)
    ends = [np.sort(np.multiply(factor, mean_bounds(c, tail)), axis=0) for factor, c in batch.terms]
    low, high = d * np.maximum(np.sum(ends, axis=0), 0) / shots
    high = np.maximum(high, scores) if batch.folded else high
    return scores, float(
        interval_error(scores, low, high, shortfall, experiment.request.floor).max()
    )


def _shallow(experiment: Experiment, batch: Batch) -> bool:
    """Whether the circuit is proved to reject too often for any number of shots to help."""
    rejected = float(mean_bounds(batch.rejected, 10)[0])
    too_many = experiment.d * rejected > 3 * BIAS_SHARE * experiment.request.eps * batch.shots
    return too_many and not experiment.runner.noisy


def _caveat(experiment: Experiment, batch: Batch, error: float) -> str:
    if _shallow(experiment, batch) and experiment.shots_left > 0:
        return (
            f"even the best circuit tried rejected {batch.rejected / batch.shots:.2g} of its shots"
            + ("; raise length" if experiment.length else "")
        )
    if experiment.cost.shots == 1:
        return "one shot is too few to prove anything; allow more shots"
    claim = "leave a scatter" if experiment.runner.noisy else "prove only an error"
    reached = f"{claim} of {error:.2g}" if error < 1 else "are too few to prove anything"
    rarest = int(batch.accepted.min())
    times = "once" if rarest == 1 else f"{rarest:,} times"
    return (
        f"{experiment.cost.shots:,} shots {reached} (the rarest row came up {times}); "
        "allow more shots"
    )


def _require_countable(experiment: Experiment, chance: float, rarest: float = 1.0) -> None:
    """Refuse if a row of this chance needs too many shots, and say what the rarest would need."""
    request = experiment.request
    tail = exponent(len(experiment.rows), request.failure)
    if shots_needed(chance, experiment.floor, request.eps, tail) > MAX_SHOTS:
        chance = min(chance, rarest)
        shots = shots_needed(chance, experiment.floor, request.eps, tail)
        raise ValueError(
            f"eps = {request.eps:.3g} on a score of {experiment.d * chance:.2g} or less needs at "
            f"least {shots:.1e} shots, and the sampler counts up to {MAX_SHOTS:.0e}. Ask for less "
            "precision, fix the shots (sampler:shots=1e9), or use the 'amplitude' or 'exact' oracle"
        )
