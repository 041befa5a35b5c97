"""Leverage scores from measuring the row register of an amplified block-encoding."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qlewis._checks import check_choice
from qlewis._types import Floats
from qlewis.oracles._circuits import checked_length
from qlewis.oracles._contract import Answer, Cost, Estimate, Oracle, Request
from qlewis.oracles.sampler import _plan as plan
from qlewis.oracles.sampler._bounds import exponent, shots_needed
from qlewis.oracles.sampler._counting import counted_answer
from qlewis.oracles.sampler._fit import fitted_answer
from qlewis.oracles.sampler._tuning import Experiment, checked_shots
from qlewis.quantum._counts import sampler_size
from qlewis.quantum._noise import Noise
from qlewis.quantum._runner import Runner


@dataclass(frozen=True, kw_only=True)
class SamplerOracle(Oracle):
    """Measures rows of a circuit that accepts row i with probability σ_i/d.

    It preconditions from a sample of rows, and finds its depth from the acceptance rate.

    Attributes:
        shots: The shots of each call, trial shots included. By default, as many as ``eps`` needs.
        noise: A depolarising rate for each CX, an Aer ``NoiseModel``, or ``"dead"`` for uniform
            outcomes. Under noise the oracle vouches for nothing.
        sampler: A Qiskit ``BaseSamplerV2`` that takes every shot. By default Aer simulates each
            circuit once, and the counts are drawn from its output distribution.
        pass_manager: Compiles each circuit for ``sampler``. By default it is compiled for the
            best qubits of the sampler's backend.
        max_shots: The most shots that a call may take when ``shots`` is not set; 10⁶ by default
            with a ``sampler``. A call that runs out reports the error that it reached.
        readout: ``"counts"`` counts each row, and proves its error from the counts alone.
            ``"fit"`` fits one d × d matrix to the measured rows, and takes its error from the
            delta method. Its shots do not grow with n, and it bears far more noise.
        length: L, the odd number of uses of the block-encoding in a circuit. By default it is
            found from trial shots. With it and ``shots``, a call is usually one job of a sampler.
        mitigate: ``"zne"`` extrapolates to zero noise, from circuits whose two-qubit gates are
            folded to three times their noise. Without noise it does nothing.

    Examples:
        >>> import numpy as np, qlewis
        >>> A = np.array([[1.0, 0], [0, 1], [1, 1]])
        >>> oracle = qlewis.SamplerOracle(readout="fit")
        >>> found = qlewis.leverage_scores(A, oracle=oracle, eps=0.01, rng=0)
        >>> found.scores.round(1).tolist(), found.success
        ([0.7, 0.7, 0.7], True)
    """

    shots: int | None = None
    noise: Noise = None
    sampler: Any = None
    pass_manager: Any = None
    max_shots: int | None = None
    readout: str = "counts"
    length: int | None = None
    mitigate: str | None = None

    def __post_init__(self) -> None:
        for name in ("shots", "max_shots"):
            object.__setattr__(self, name, checked_shots(name, getattr(self, name)))
        object.__setattr__(self, "length", checked_length(self.length))
        check_choice("readout", self.readout, ("counts", "fit"))
        if self.mitigate is not None:
            check_choice("mitigate", self.mitigate, ("zne",))
        if self.shots and self.max_shots and self.shots > self.max_shots:
            raise ValueError(
                f"shots is {self.shots:,}, which is over max_shots, {self.max_shots:,}"
            )
        _ = self._runner

    @cached_property
    def _runner(self) -> Runner:
        return Runner(self.noise, self.sampler, self.pass_manager)

    def answer(self, request: Request) -> Answer:
        experiment = Experiment(
            request, self._runner, self.max_shots, self.length, self.shots, bool(self.mitigate)
        )
        return fitted_answer(experiment) if self.readout == "fit" else counted_answer(experiment)

    def _estimate(self, n: int, d: int, scores: Floats, eps: float, failure: float) -> Estimate:
        if self.readout == "fit":
            return self._estimate_fit(n, d, scores, eps, failure)
        design = plan.design_eps(eps, n, self.shots, self.max_shots)
        length = plan.schedule_for(d, design, length=self.length).length
        rarest, seen = float(scores.min()) / d, 2 * plan.pilot_hits(eps)
        cautious = rarest * (1 - 1.5 / math.sqrt(seen))
        final = 1.1 * shots_needed(cautious, 0, plan.USABLE * eps, exponent(n, failure / 2))
        shots = self._shots_taken(plan.trial_shots(d, eps) + 1.5 * seen / rarest + final)
        size = sampler_size(n, d, length)
        cost = Cost(1, plan.rows_per_draw(n, d), 0, shots, shots * length, 1, size.qubits)
        margin = plan.COUNT_MARGIN if self.shots or self.max_shots else plan.count_margin(n, scores)
        return Estimate(cost, size.depth, size.two_qubit_gates, margin)

    def _estimate_fit(self, n: int, d: int, scores: Floats, eps: float, failure: float) -> Estimate:
        length = plan.schedule_for(d, plan.FIT_DESIGN_EPS, length=self.length).length
        trials = plan.trial_shots(d, plan.FIT_DESIGN_EPS)
        shots = self._shots_taken(trials + plan.fit_shots(d, eps, failure / 2))
        plain = (shots - min(trials, shots // 8)) // 2
        rows = n if len(scores) == 1 else len(scores)
        seen = -rows * float(np.expm1(-2.0 * plain * scores / d).mean())
        read = round(seen + plan.rows_per_draw(n, d) * (1 - seen / rows))
        size = sampler_size(n, d, length)
        cost = Cost(1, read, n, shots, (shots - plain) * length + plain, 2, size.qubits)
        return Estimate(cost, size.depth, size.two_qubit_gates, plan.FIT_MARGIN)

    def _shots_taken(self, wanted: float) -> int:
        return self.shots or plan.whole(min(wanted, self.max_shots or math.inf), "shots")
