"""Finding a preconditioner and a depth from measurements alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qlewis._checks import check_count
from qlewis._types import Floats, Indices
from qlewis.oracles._contract import Answer, Cost, Request
from qlewis.oracles.sampler._batch import FOLD, Batch
from qlewis.oracles.sampler._plan import BIAS_SHARE, FIT_DESIGN_EPS, schedule_for, trial_shots
from qlewis.oracles.sampler._rows import Encoded, RowReader
from qlewis.quantum._aer import MAX_SHOTS
from qlewis.quantum._circuits import build_norms, build_sampler
from qlewis.quantum._counts import sampler_size
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._meter import current_meter
from qlewis.quantum._runner import Runner, Source
from qlewis.quantum._schedule import Schedule

_MOST_DOUBLINGS = 6
_MOST_NOISY_TRIALS = 4
_MOST_UPDATES = 1e12  # Hours, for each circuit of each call.
# A shortfall this large means a whole direction is lost, which rows cure sooner than depth does.
_DIRECTION_LOST = 0.9
# Under noise a shorter schedule may fall short by this share of what the noise already rejects.
_NOISE_SHARE = 0.25
# If ‖B·T‖_F² is this many times what the rows read account for, a trial must find the others.
_FAIR_NORM = 4


def checked_shots(name: str, value: Any) -> int | None:
    """Return an optional number of shots as an int."""
    return None if value is None else check_count(name, value, most=MAX_SHOTS)


@dataclass(frozen=True)
class Circuit:
    """A sampler circuit that is ready to give shots, with its folded twin if it has one."""

    encoded: Encoded
    schedule: Schedule
    source: Source
    gates: QuantumCircuit
    folded: Source | None = None

    @property
    def law(self) -> Floats:
        """Ideal Aer's chance of each outcome. Outcome i accepts row i."""
        assert self.source.law is not None
        return self.source.law


@dataclass(eq=False)
class Experiment:
    """The circuits and shots of one oracle call, and what they cost.

    Attributes:
        shots: The shots of the call, if they are fixed.
        rows: The indices of the non-zero rows.
        floor: The request's floor, as a chance of accepting a row.
        unlimited: Whether nothing but the size of a count limits the shots.
        overhead: How many times more shots extrapolation needs for the same scatter.
    """

    request: Request
    runner: Runner
    max_shots: int | None
    length: int | None
    shots: int | None = None
    mitigate: bool = False

    def __post_init__(self) -> None:
        self.n, self.d = self.request.matrix.shape
        self.rows = np.flatnonzero(self.request.matrix.nonzero_rows())
        self.floor = self.request.floor / self.d
        self.cost = self._unused = Cost()
        self._meter = meter = current_meter()
        meter.require(self.shots or 0)
        self._allowed = meter.left
        self.budget = self._given_budget = self.shots or self.max_shots or 0
        self.unlimited = self.runner.native and not self.budget and meter.left >= MAX_SHOTS
        self._extrapolate = self.mitigate and self.runner.noisy
        self.overhead = 2 * (FOLD**2 + 1) / (FOLD - 1) ** 2 if self._extrapolate else 1.0
        self._row_qubits, self._column_qubits = register_sizes(self.n, self.d)
        self._require(schedule_for(self.d, FIT_DESIGN_EPS, length=self.length))
        # Each trial would be a job, so a call that is to be one job reads their rows at once.
        self._one_job = bool(self.shots and self.length) and self.runner.sampler is not None
        self.reader = RowReader(self.request, _MOST_NOISY_TRIALS if self._one_job else 1)
        meter.unfinished = self._total_cost

    @property
    def shots_left(self) -> int:
        return int(min(self.budget - self.cost.shots, self._meter.left))

    def last_shots(self, circuits: int) -> int:
        """Return the shots left for so many circuits. In one job, all must have the same."""
        parts = circuits * (2 if self._extrapolate else 1)
        even = self.shots_left // parts * parts
        return even if self._one_job and even else self.shots_left

    def charge_unused(self, uses: int, shots: int) -> None:
        """Charge for shots that failed or were surplus. They are not taken from ``budget``."""
        self._unused += Cost(shots=shots, encoding_uses=uses * shots)

    def tune(self, eps: float, *, shortest: bool = False) -> tuple[Circuit, Batch]:
        """Read more rows and double the depth until the acceptance rate is high enough for eps.

        Noise or a fixed length may keep the rate low, so then the search ends when it stops
        improving. Under noise it goes on to shorter circuits if the rate is still too low, or if
        the ``shortest`` is wanted. Returns the best circuit, and its trial shots.
        """
        d = self.d
        doublings = trials = 0
        capped = self.runner.noisy or self.length
        best: tuple[float, Circuit, Batch] | None = None
        for attempt in range(4 * d + 2 * _MOST_DOUBLINGS):
            schedule = schedule_for(d, eps, doublings, self.length)
            encoded = self.reader.encode(portable=self.runner.sampler is not None)
            if self._one_job and encoded.excess <= _FAIR_NORM:
                circuit = self._ready(encoded, schedule, build_sampler(encoded.entries, schedule))
                return circuit, self.measure(circuit, 0)
            shortfall, circuit, batch = self._try(encoded, schedule, eps)
            complete = circuit.encoded.complete
            improved = best is None or shortfall < 0.8 * best[0]
            if best is None or shortfall <= best[0]:
                best = shortfall, circuit, batch
            trials += complete
            futile = trials >= _MOST_NOISY_TRIALS or (trials and not improved) or attempt > d + 3
            if shortfall <= BIAS_SHARE * eps or (capped and futile):
                break
            if self.shots_left <= self.budget // 2 or not batch.shots:
                break
            found_rows = self.reader.read_more(batch.seen)
            if complete and (not found_rows or (trials > 1 and shortfall < _DIRECTION_LOST)):
                doublings = min(doublings + 1, _MOST_DOUBLINGS)
        assert best is not None
        if self.runner.noisy and not self.length and (shortest or best[0] > BIAS_SHARE * eps):
            return self._shorten(*best, eps)
        return best[1:]

    def norms(self, circuit: Circuit) -> Circuit:
        """Return the circuit that draws the same encoded rows by their squared norms."""
        schedule = replace(circuit.schedule, length=1)
        return self._ready(circuit.encoded, schedule, build_norms(circuit.encoded.entries))

    def mitigated(self, circuit: Circuit) -> Circuit:
        """Add the folded twin, if there is noise to extrapolate from."""
        if not self._extrapolate:
            return circuit
        self._require(circuit.schedule, FOLD)
        return replace(circuit, folded=self._source(circuit.gates, circuit.schedule, FOLD))

    def measure(self, circuit: Circuit, shots: int) -> Batch:
        """Take fresh shots, and charge for them."""
        return self.measure_all([(circuit, shots)])[0]

    def measure_all(self, orders: Sequence[tuple[Circuit, int]]) -> list[Batch]:
        """Measure several circuits at once. A folded twin takes half of its circuit's shots."""
        jobs, cost = [], Cost()
        for circuit, shots in orders:
            extra = shots // 2 if circuit.folded else 0
            jobs += [(circuit.source, shots - extra), (circuit.folded or circuit.source, extra)]
            uses = (shots + (FOLD - 1) * extra) * circuit.schedule.length
            cost += Cost(shots=shots, encoding_uses=uses)
        batches = [self._batch(counts) for counts in self.runner.counts(jobs, self.request.rng)]
        self.cost += cost
        return [
            replace(plain, folded=folded if folded.shots else None)
            for plain, folded in zip(batches[::2], batches[1::2], strict=True)
        ]

    def answer(
        self,
        circuit: Circuit,
        found: Floats,
        error: float,
        caveat: str,
        *,
        listed: bool = False,
        **details: float | str,
    ) -> Answer:
        """Report log scores of the non-zero rows, whose statistical error is ``error``.

        They are ``listed`` if every row was read to write them out.
        """
        log_scores = np.full(self.n, -np.inf)
        log_scores[self.rows] = found
        cost = self._total_cost() + Cost(listing_reads=listed * self.n)
        details = {"length": circuit.schedule.length, "method": circuit.source.method, **details}
        rounding = circuit.encoded.rounding
        total = error + rounding if error + rounding < 1 and circuit.encoded.complete else math.inf
        if total <= self.request.eps:
            caveat = ""
        elif self._allowed == self.budget != self._given_budget and self.shots_left < cost.shots:
            self._meter.exhausted = True
        elif rounding > self.request.eps / 4:
            caveat = (
                f"the matrix is so ill-conditioned that rounding moves scores by {rounding:.1g}"
            )
        if not self.runner.noisy:
            return Answer(log_scores, total, cost, caveat=caveat, details=details)
        noise = "gate noise biases the scores in a way that shot statistics cannot bound"
        if circuit.source.method == "sampler":
            noise = "the sampler may have gate noise, whose bias shot statistics cannot bound"
        caveat = f"{noise}, and {caveat}" if caveat else noise
        return Answer(log_scores, math.inf, cost, total, caveat, details)

    def _total_cost(self) -> Cost:
        return self.cost + self._unused + Cost(calls=1, row_queries=self.reader.rows_read)

    def _shorten(
        self, shortfall: float, circuit: Circuit, batch: Batch, eps: float
    ) -> tuple[Circuit, Batch]:
        """Cut a third off the circuit for as long as that saves more noise than it costs."""
        # At L = 1 nothing is amplified, and the output would be the preconditioner's own guess.
        while circuit.schedule.length > 3 and batch.shots and self.shots_left > self.budget // 2:
            slack = math.sqrt(_NOISE_SHARE * min(batch.rejected / batch.shots, 0.2))
            length, delta = 2 * circuit.schedule.length // 3 | 1, circuit.schedule.delta
            trial = self._try(circuit.encoded, Schedule(length, max(delta, slack)), eps)
            if trial[0] > shortfall:
                break
            shortfall, circuit, batch = trial
        return circuit, batch

    def _try(
        self, encoded: Encoded, schedule: Schedule, eps: float
    ) -> tuple[float, Circuit, Batch]:
        """Take a circuit's trial shots, and estimate how far its scores fall short."""
        if not encoded.complete:
            schedule, eps = Schedule(1, schedule.delta), 1
        self._require(schedule)
        circuit = self._ready(encoded, schedule, build_sampler(encoded.entries, schedule))
        batch = self.measure(circuit, min(trial_shots(self.d, eps), self.shots_left // 8))
        shortfall = self.d * batch.rejected / max(batch.shots, 1) if encoded.complete else math.inf
        return shortfall, circuit, batch

    def _ready(self, encoded: Encoded, schedule: Schedule, gates: QuantumCircuit) -> Circuit:
        return Circuit(encoded, schedule, self._source(gates, schedule), gates)

    def _source(self, gates: QuantumCircuit, schedule: Schedule, scale: int = 1) -> Source:
        measured = min(self._row_qubits + self._column_qubits, gates.num_qubits)
        source = self.runner.load(gates, range(measured), scale)
        self.cost += Cost(circuits=1, qubits=gates.num_qubits)
        # What trajectories can afford depends on the circuit, so the default follows it.
        if measured > self._row_qubits:
            spent = self.cost.shots if source.method == "trajectories" else 0
            self.budget = int(min(self._given_budget or spent + source.budget, self._allowed))
        return replace(source, charge=partial(self.charge_unused, scale * schedule.length))

    def _batch(self, counts: Indices) -> Batch:
        by_row = counts.reshape(-1, 2**self._row_qubits)[:, : self.n]
        return Batch(int(counts.sum()), by_row[0, self.rows], by_row.sum(axis=0))

    def _require(self, schedule: Schedule, scale: int = 1) -> None:
        size = sampler_size(self.n, self.d, schedule.length)
        advice = "Use fewer rows or columns, or a classical oracle such as 'sketch'."
        what = f"The circuit for a {self.n:,} × {self.d} matrix"
        encoded_qubits = self._row_qubits + self._column_qubits
        self.runner.require(size.qubits, scale * size.gates, 2**encoded_qubits, what, advice)
        passes = 3 * schedule.length * encoded_qubits
        if self.runner.native and passes * 2**size.qubits > _MOST_UPDATES:
            raise ValueError(
                f"{what} has {size.qubits} qubits and {passes:,} gates, which makes "
                f"{passes * 2**size.qubits:.1e} amplitude updates to simulate; the limit is "
                f"{_MOST_UPDATES:.0e}. {advice}"
            )
