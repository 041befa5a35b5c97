"""Leverage scores by amplitude estimation, one row at a time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qlewis._checks import check_choice
from qlewis._types import Floats, Indices, Mask
from qlewis.oracles._circuits import checked_length
from qlewis.oracles._contract import Answer, Cost, Estimate, Oracle, Request
from qlewis.oracles.amplitude._intervals import Intervals, factor_needed, round_shots, round_tail
from qlewis.oracles.sampler import _plan as plan
from qlewis.oracles.sampler._bounds import interval_error, shortfall_bound
from qlewis.oracles.sampler._tuning import Circuit, Experiment, checked_shots
from qlewis.quantum._counts import amplitude_size, sampler_size
from qlewis.quantum._density import DENSITY_QUBITS
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._meter import current_meter
from qlewis.quantum._noise import Noise
from qlewis.quantum._powers import SQUARING_QUBITS, Gates, Rotation, Squaring, Stepping
from qlewis.quantum._runner import Runner

# Past this many uses of V in a row, rounding in the simulation would show in the angle.
_MOST_FACTOR = 1e11
# A circuit that is run gate by gate gets more shots instead of growing past this.
_MOST_GATES = 20_000
_MOST_ROUNDS = 100
_MOST_BOOST = 4**12
# The typical growth of the factor from one round to the next.
_GROWTH = 2.3


@dataclass(frozen=True, kw_only=True)
class AmplitudeOracle(Oracle):
    """Estimates each score by iterative amplitude estimation, at a cost that grows as 1/eps.

    The preconditioner and depth come from the sampler's circuit. Aer computes the state that each
    row's circuit prepares, and the Grover operator formed from that state is applied to it in
    NumPy. With ``noise`` or ``sampler`` every circuit is run gate by gate instead.
    ``details["powers"]`` says how the iterations were taken.

    Attributes:
        engine: ``"aer"`` simulates the Grover iterations. ``"analytic"`` is a model for larger
            sizes: Aer computes each amplitude, and hits are drawn from the rotation law.
        noise: A depolarising rate for each CX, an Aer ``NoiseModel``, or ``"dead"`` for uniform
            outcomes; up to 9 qubits. Under noise the oracle vouches for nothing.
        sampler: A Qiskit ``BaseSamplerV2`` that takes every shot.
        pass_manager: Compiles each circuit for ``sampler``. By default it is compiled for the
            best qubits of the sampler's backend.
        max_shots: The most shots that a call may take; 10⁶ by default with a ``sampler``.
        length: L, the odd number of uses of the block-encoding in one state preparation. By
            default it is found from trial shots.

    Examples:
        >>> import numpy as np, qlewis
        >>> A = np.array([[1.0, 0], [0, 1], [1, 1]])
        >>> found = qlewis.leverage_scores(A, oracle=qlewis.AmplitudeOracle(), eps=0.01, rng=0)
        >>> found.scores.round(1).tolist(), found.details["powers"]
        ([0.7, 0.7, 0.7], 'squaring')
    """

    engine: str = "aer"
    noise: Noise = None
    sampler: Any = None
    pass_manager: Any = None
    max_shots: int | None = None
    length: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_shots", checked_shots("max_shots", self.max_shots))
        object.__setattr__(self, "length", checked_length(self.length))
        check_choice("engine", self.engine, ("aer", "analytic"))
        if not self._runner.native and self.engine == "analytic":
            raise ValueError("noise and sampler need engine='aer': the analytic model has no gates")

    @cached_property
    def _runner(self) -> Runner:
        return Runner(self.noise, self.sampler, self.pass_manager)

    def _estimate(self, n: int, d: int, scores: Floats, eps: float, failure: float) -> Estimate:
        length = plan.schedule_for(d, eps, length=self.length).length
        factors = np.maximum(factor_needed(scores, 0, plan.USABLE * eps), 1)
        power = plan.whole(float(factors.max()), "Grover iterations") // 2
        rows = n if len(scores) == 1 else len(scores)
        # Rounds are whole, which adds half of one on average.
        rounds = 1.5 + float(np.log(factors).mean()) / math.log(_GROWTH)
        each = round_shots(round_tail(rows, failure / 2, round(rounds)))
        tuning = plan.trial_shots(d, eps) + plan.depth_proof_shots(d, eps, math.log(2 / failure))
        chain = tuning + rows * each * float(factors.mean()) * _GROWTH / (_GROWTH - 1)
        circuits = round(rows * rounds)
        uses = plan.whole(chain * length, "uses of the block-encoding")
        shots, qubits = tuning + circuits * each, sampler_size(n, d, 1).qubits
        cost = Cost(1, plan.rows_per_draw(n, d), 0, shots, uses, circuits + 1, qubits)
        size = amplitude_size(n, d, length, 0, power)
        return Estimate(cost, size.depth, size.two_qubit_gates, plan.count_margin(n, scores))

    def answer(self, request: Request) -> Answer:
        n, d = request.matrix.shape
        width = sum(register_sizes(n, d))
        if self._runner.noisy and self.sampler is None and width > DENSITY_QUBITS:
            raise ValueError(
                f"amplitude estimation under gate noise can be simulated up to {DENSITY_QUBITS} "
                f"qubits, and a {n:,} × {d} matrix needs {width}. Use the sampler oracle, or leave "
                "out noise"
            )
        experiment = Experiment(request, self._runner, self.max_shots, self.length)
        rows = len(experiment.rows)
        _require_reachable(request, d / rows)
        stepping = self._runner.native and self.engine == "aer" and width > SQUARING_QUBITS
        if stepping:
            # A shot budget may end the rounds early, so then only they can tell.
            factor = 0 if self.max_shots else factor_needed(d / rows, request.floor, request.eps)
            Stepping.require(n, d, rows * float(factor) / 4)
        circuit, _ = experiment.tune(request.eps)
        if stepping and not self.max_shots:
            # The simulated law serves only to refuse now what the rounds would refuse minutes on.
            chances = np.maximum(d * circuit.law[experiment.rows], _MOST_FACTOR**-2)
            factors = factor_needed(chances, request.floor, request.eps)
            Stepping.require(n, d, float(factors.sum()) / 4)
        estimation = _Estimation(experiment, circuit, self.engine)
        estimation.run()
        scores, errors = estimation.scores(estimation.shortfall)
        return experiment.answer(
            circuit,
            np.log(scores),
            float(errors.max()),
            estimation.caveat(),
            powers=estimation.engine.name,
            iterations=int(estimation.intervals.factors.max() // 2),
        )


class _Estimation:
    """The rounds of one call. Half of its failure chance goes to them, and half to the depth."""

    def __init__(self, experiment: Experiment, circuit: Circuit, engine: str) -> None:
        self._experiment = experiment
        self._request = request = experiment.request
        self._circuit = circuit
        self._rows = experiment.rows
        self._eps = request.eps - min(circuit.encoded.rounding, request.eps / 4)
        self.intervals = Intervals(len(self._rows))
        self.engine = _engine(experiment, circuit, engine)
        d, tail = experiment.d, math.log(2 / request.failure)
        wanted = plan.depth_proof_shots(d, request.eps, tail)
        shots = min(wanted, math.ceil(experiment.shots_left / 4))
        batch = experiment.measure(circuit, shots)
        self._most_factor = self._longest()
        self.shortfall = shortfall_bound(batch.rejected, shots, d, tail)
        if experiment.runner.noisy:
            # Each use of V loses about the rejected share of the signal.
            self._most_factor = min(self._most_factor, shots / (4 * batch.rejected + 1))
            self.shortfall = 0.0

    def run(self) -> None:
        """Measure the rows that are not yet within eps, until none is left or the shots run out."""
        boosts = np.ones(len(self._rows), dtype=np.int64)
        shortfall = min(self.shortfall, self._eps / 2)
        for number in range(1, _MOST_ROUNDS + 1):
            pending = np.flatnonzero(self.scores(shortfall)[1] > self._eps)
            if not len(pending):
                return
            before = self.intervals.factors[pending]
            self._deepen(pending, self._eps - shortfall / 2)
            stuck = (2 * self.intervals.factors[pending] < 3 * before) & (number > 1)
            boosts[pending] = np.where(stuck, np.minimum(2 * boosts[pending], _MOST_BOOST), 1)
            tail = round_tail(len(self._rows), self._request.failure / 2, number)
            share = self._experiment.shots_left // len(pending)
            if not share:
                return
            shots = np.minimum(round_shots(tail) * boosts[pending], share)
            self._measure(
                pending, shots, tail, (self.intervals.factors[pending] > before) | (number == 1)
            )

    def scores(self, shortfall: float) -> tuple[Floats, Floats]:
        """Return the score at the middle of each interval, and its worst-case error."""
        scores = np.minimum(self.intervals.middles() / (1 - min(shortfall, 1) / 2), 1)
        errors = interval_error(scores, *self.intervals.chances(), shortfall, self._request.floor)
        return scores, errors

    def caveat(self) -> str:
        cost = self._experiment.cost
        if self._experiment.shots_left < cost.shots:
            spent = "one shot was" if cost.shots == 1 else f"{cost.shots:,} shots were"
            return f"its {spent} too few; raise max_shots"
        if self.shortfall > self._eps / 2:
            advice = "; raise length" if self._experiment.length else ""
            return f"even the best circuit tried rejected too many of its shots{advice}"
        return f"amplitude estimation did not settle in {_MOST_ROUNDS} rounds"

    def _deepen(self, pending: Indices, eps: float) -> None:
        low, high = (bound[pending] for bound in self.intervals.chances())
        if self._experiment.runner.native:
            _require_reachable(self._request, float(high.min()))
        floor = self._request.floor
        # Going deeper than the last round needs would only cost more.
        enough = factor_needed(np.clip(floor, low, high), floor, eps)
        self.intervals.raise_factors(pending, np.minimum(enough, self._most_factor))

    def _measure(self, pending: Indices, shots: Indices, tail: float, new: Mask) -> None:
        factors = self.intervals.factors[pending]
        if self._experiment.runner.native:  # Otherwise the runner counts them.
            current_meter().spend(int(shots.sum()))
        hits = self.engine.hits(self._rows[pending], factors // 2, shots, self._request.rng)
        self.intervals.update(pending, hits, shots, tail)
        uses = sum(m * k for m, k in zip(shots.tolist(), factors.tolist(), strict=True))
        self._experiment.cost += Cost(
            shots=int(shots.sum()),
            encoding_uses=uses * self._circuit.schedule.length,
            circuits=int(new.sum()),
        )

    def _longest(self) -> float:
        if self._experiment.runner.native:
            return 4 * _MOST_FACTOR
        n, d = self._request.matrix.shape
        return _MOST_GATES / amplitude_size(n, d, self._circuit.schedule.length, 0, 0).gates


def _engine(
    experiment: Experiment, circuit: Circuit, engine: str
) -> Squaring | Stepping | Rotation | Gates:
    B = circuit.encoded.entries
    if not experiment.runner.native:
        return Gates(B, circuit.schedule, experiment.runner, experiment.charge_unused)
    if engine == "aer":
        narrow = sum(register_sizes(*B.shape)) <= SQUARING_QUBITS
        return (Squaring if narrow else Stepping)(B, circuit.schedule)
    # The sampler's circuit holds the same V, and accepts row i with 1/d of the chance wanted here.
    return Rotation(B.shape[1] * circuit.law[: len(B)])


def _require_reachable(request: Request, score: float) -> None:
    factor = float(factor_needed(score, request.floor, request.eps))
    if factor > _MOST_FACTOR:
        raise ValueError(
            f"eps = {request.eps:.3g} on a score of {score:.2g} or less needs at least "
            f"{factor / 2:.1e} Grover iterations in one circuit, and the simulation is accurate up "
            f"to {_MOST_FACTOR / 2:.0e}. Ask for less precision, or use the 'exact' oracle"
        )
