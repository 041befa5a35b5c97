"""Leverage scores from measuring the row register of an amplified block-encoding."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qlewis._types import Floats
from qlewis.oracles._contract import Answer, Oracle, Request
from qlewis.oracles.sampler._bounds import (
    exponent,
    interval_error,
    mean_bounds,
    shortfall_bound,
    shots_needed,
)
from qlewis.oracles.sampler._plan import BIAS_SHARE, design_eps, pilot_hits
from qlewis.oracles.sampler._tuning import Batch, Circuit, Experiment, checked_shots
from qlewis.quantum._aer import MAX_SHOTS
from qlewis.quantum._noise import Noise
from qlewis.quantum._runner import Runner

_MOST_BATCHES = 8
# Below this, a probability from Aer is rounding error.
_LEAST_CHANCE = 1e-26


@dataclass(frozen=True, kw_only=True)
class SamplerOracle(Oracle):
    """Measures rows of a circuit that accepts row i with probability σ_i/d.

    It preconditions from a sample of rows, and finds its depth from the acceptance rate.
    The error that it vouches for follows from the counts alone.

    Attributes:
        shots: The shots of each call, trial shots included. By default, as many as ``eps`` needs.
        noise: A depolarising rate for each CX, or an Aer ``NoiseModel``. Under noise the oracle
            vouches for nothing.
        sampler: A Qiskit ``BaseSamplerV2`` that takes every shot. By default Aer simulates each
            circuit once, and the counts are drawn from its output distribution.
        pass_manager: Compiles each circuit for ``sampler``.
        max_shots: The most shots that a call may take when ``shots`` is not set; 10⁶ by default
            with a ``sampler``. A call that runs out reports the error that it reached.
    """

    shots: int | None = None
    noise: Noise = None
    sampler: Any = None
    pass_manager: Any = None
    max_shots: int | None = None

    def __post_init__(self) -> None:
        for name in ("shots", "max_shots"):
            object.__setattr__(self, name, checked_shots(name, getattr(self, name)))
        if self.shots and self.max_shots and self.shots > self.max_shots:
            raise ValueError(
                f"shots is {self.shots:,}, which is over max_shots, {self.max_shots:,}"
            )
        _ = self._runner

    @cached_property
    def _runner(self) -> Runner:
        return Runner(self.noise, self.sampler, self.pass_manager)

    def answer(self, request: Request) -> Answer:
        experiment = Experiment(request, self._runner, self.shots or self.max_shots)
        rows = int(experiment.nonzero.sum())
        unlimited = self._runner.native and not (self.shots or self.max_shots)
        if unlimited:
            _require_countable(request, 1 / rows, exponent(rows, request.failure))
        circuit, batch = experiment.tune(design_eps(request.eps, rows, self.shots, self.max_shots))
        if self.shots:
            batch = experiment.measure(circuit, experiment.shots_left)
            scores, error = _estimate(experiment, batch, request.failure)
        else:
            batch = _find_rarest(experiment, circuit, batch, unlimited)
            batch, scores, error = _measure_to_eps(experiment, circuit, batch)
        acceptance = 1 - batch.rejected / batch.shots
        caveat = _caveat(experiment, batch, error)
        return experiment.answer(circuit, scores, error, caveat, acceptance=acceptance)


def _find_rarest(experiment: Experiment, circuit: Circuit, pilot: Batch, unlimited: bool) -> Batch:
    """Take growing batches until one has seen the rarest row often enough to plan by."""
    request = experiment.request
    floor = request.floor / request.matrix.shape[1]
    enough = pilot_hits(request.eps)
    while (hits := pilot.accepted.min() + floor * pilot.shots) < enough:
        shots = math.ceil(max(pilot.shots, 1) * 2 * enough / max(hits, enough / 4))
        if unlimited:
            _require_seen(experiment, circuit, pilot)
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
        if error <= eps or experiment.shots_left <= batch.shots or _shallow(experiment, batch):
            break
        least = batch.shots * 3 // 2
    return batch, scores, error


def _plan(experiment: Experiment, pilot: Batch, eps: float, failure: float) -> float:
    """Return the shots that should prove eps, if each row is somewhat rarer than it looked."""
    d = experiment.request.matrix.shape[1]
    tail = exponent(len(pilot.accepted), failure)
    floor = experiment.request.floor / d
    pilot_shots = max(pilot.shots, 1)
    cautious = np.maximum(pilot.accepted - 1.5 * np.sqrt(pilot.accepted), 0.01) / pilot_shots
    if experiment.runner.noisy:
        return 1.1 * shots_needed(cautious, floor, eps, tail)
    shortfall = min(d * pilot.rejected / pilot_shots, eps / 2)
    # The bound on the rejection rate needs its own shots, which matters only when d is near n.
    return 1.1 * max(shots_needed(cautious, floor, eps - shortfall, tail), 16 * d * tail / eps)


def _estimate(experiment: Experiment, batch: Batch, failure: float) -> tuple[Floats, float]:
    """Return the scores of the non-zero rows, and the error that the batch proves.

    Under noise the error covers only the scatter of the accepted shots.
    """
    d = experiment.request.matrix.shape[1]
    tail = exponent(len(batch.accepted), failure)
    hits = np.maximum(batch.accepted, 0.5)
    scores = np.minimum(d * hits / hits.sum(), 1)
    if experiment.runner.noisy:
        shots, shortfall = max(batch.shots - batch.rejected, 1), 0.0
    else:
        shots, shortfall = batch.shots, shortfall_bound(batch.rejected, batch.shots, d, tail)
    low, high = (d * mean / shots for mean in mean_bounds(batch.accepted, tail))
    return scores, float(
        interval_error(scores, low, high, shortfall, experiment.request.floor).max()
    )


def _shallow(experiment: Experiment, batch: Batch) -> bool:
    """Whether the circuit is proved to reject too often for any number of shots to help."""
    request = experiment.request
    rejected = float(mean_bounds(batch.rejected, 10)[0])
    too_many = request.matrix.shape[1] * rejected > 3 * BIAS_SHARE * request.eps * batch.shots
    return too_many and not experiment.runner.noisy


def _caveat(experiment: Experiment, batch: Batch, error: float) -> str:
    if _shallow(experiment, batch) and experiment.shots_left > 0:
        return (
            f"even the best circuit tried rejected {batch.rejected / batch.shots:.2g} of its shots"
        )
    if experiment.cost.shots == 1:
        return "one shot is too few to prove anything; allow more shots"
    reached = (
        f"prove only an error of {error:.2g}" if error < 1 else "are too few to prove anything"
    )
    rarest = int(batch.accepted.min())
    times = "once" if rarest == 1 else f"{rarest:,} times"
    return (
        f"{experiment.cost.shots:,} shots {reached} (the rarest row came up {times}); "
        "allow more shots"
    )


def _require_seen(experiment: Experiment, circuit: Circuit, pilot: Batch) -> None:
    """Refuse once a pilot shows that even a hopeful guess at its rarest row is too rare."""
    request = experiment.request
    tail = exponent(len(pilot.accepted), request.failure)
    hopeful = (pilot.accepted.min() + 3) / pilot.shots
    floor = request.floor / request.matrix.shape[1]
    if shots_needed(hopeful, floor, request.eps, tail) <= MAX_SHOTS:
        return
    # Nothing more will be measured, so the message may take the size from the simulation.
    assert circuit.source.law is not None
    rarest = circuit.source.law[: len(experiment.nonzero)][experiment.nonzero].min()
    _require_countable(request, min(hopeful, max(rarest, _LEAST_CHANCE)), tail)


def _require_countable(request: Request, chance: float, tail: float) -> None:
    d = request.matrix.shape[1]
    shots = shots_needed(chance, request.floor / d, request.eps, tail)
    if shots > MAX_SHOTS:
        raise ValueError(
            f"eps = {request.eps:.3g} on a score of {d * chance:.2g} or less needs at least "
            f"{shots:.1e} shots, and the sampler counts up to {MAX_SHOTS:.0e}. Ask for less "
            "precision, fix the shots (sampler:shots=1e9), or use the 'amplitude' or 'exact' oracle"
        )
