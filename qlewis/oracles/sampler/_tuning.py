"""Finding a preconditioner and a depth from measurements alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlewis._checks import check_count
from qlewis._types import Floats, Indices
from qlewis.oracles._contract import Answer, Cost, Request
from qlewis.oracles.sampler._plan import BIAS_SHARE, schedule_for, trial_shots
from qlewis.oracles.sampler._rows import Encoded, RowReader
from qlewis.quantum._aer import MAX_SHOTS
from qlewis.quantum._circuits import build_sampler
from qlewis.quantum._counts import sampler_size
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._runner import Runner, Source
from qlewis.quantum._schedule import Schedule

_MOST_DOUBLINGS = 6
_MOST_NOISY_TRIALS = 4
_MOST_UPDATES = 1e12  # Hours, for each circuit of each call.
# A shortfall this large means a whole direction is lost, which rows cure sooner than depth does.
_DIRECTION_LOST = 0.9


def checked_shots(name: str, value: Any) -> int | None:
    """Return an optional number of shots as an int."""
    return None if value is None else check_count(name, value, most=MAX_SHOTS)


@dataclass(frozen=True)
class Batch:
    """Shots of one circuit: those accepted on each non-zero row, and all seen on each row."""

    shots: int
    accepted: Indices
    seen: Indices

    @property
    def rejected(self) -> int:
        return self.shots - int(self.accepted.sum())


@dataclass(frozen=True)
class Circuit:
    """A sampler circuit that is ready to give shots."""

    encoded: Encoded
    schedule: Schedule
    source: Source


class Experiment:
    """The circuits and shots of one oracle call, and what they cost."""

    def __init__(self, request: Request, runner: Runner, budget: int | None) -> None:
        self.request = request
        self.runner = runner
        self.cost = Cost(calls=1)
        self._given_budget = budget
        self.budget = budget or 0
        n, d = request.matrix.shape
        self._row_qubits, self._column_qubits = register_sizes(n, d)
        self._require(schedule_for(d, request.eps))
        self.nonzero = request.matrix.nonzero_rows()
        self._reader = RowReader(request)

    @property
    def shots_left(self) -> int:
        return self.budget - self.cost.shots

    def tune(self, eps: float) -> tuple[Circuit, Batch]:
        """Read more rows and double the depth until the acceptance rate is high enough for eps.

        Noise keeps the rate low at any depth, so then the search ends when it stops improving.
        Returns the best circuit, and its trial shots.
        """
        d = self.request.matrix.shape[1]
        doublings = trials = 0
        best: tuple[float, Circuit, Batch] | None = None
        for attempt in range(4 * d + 2 * _MOST_DOUBLINGS):
            circuit = self._load(schedule_for(d, eps, doublings))
            complete = circuit.encoded.complete
            wanted = trial_shots(d, eps if complete else 1)
            batch = self.measure(circuit, min(wanted, self.shots_left // 8))
            shortfall = d * batch.rejected / max(batch.shots, 1) if complete else math.inf
            improved = best is None or shortfall < 0.8 * best[0]
            if best is None or shortfall <= best[0]:
                best = shortfall, circuit, batch
            trials += complete
            futile = trials >= _MOST_NOISY_TRIALS or (trials and not improved) or attempt > d + 3
            if shortfall <= BIAS_SHARE * eps or (self.runner.noisy and futile):
                break
            if self.shots_left <= self.budget // 2 or not batch.shots:
                break
            found_rows = self._reader.read_more(batch.seen)
            if complete and (not found_rows or (trials > 1 and shortfall < _DIRECTION_LOST)):
                doublings = min(doublings + 1, _MOST_DOUBLINGS)
        assert best is not None
        return best[1:]

    def measure(self, circuit: Circuit, shots: int) -> Batch:
        """Take fresh shots, and charge for them."""
        counts = np.zeros((2**self._column_qubits, 2**self._row_qubits), dtype=np.int64)
        if shots:
            counts = circuit.source.counts(shots, self.request.rng).reshape(counts.shape)
        self.cost += Cost(shots=shots, encoding_uses=shots * circuit.schedule.length)
        counts = counts[:, : len(self.nonzero)]
        return Batch(shots, counts[0, self.nonzero], counts.sum(axis=0))

    def answer(
        self, circuit: Circuit, scores: Floats, error: float, caveat: str, **details: float | str
    ) -> Answer:
        """Report scores of the non-zero rows, whose statistical error is ``error``."""
        log_scores = np.full(len(self.nonzero), -np.inf)
        log_scores[self.nonzero] = np.log(scores)
        cost = self.cost + Cost(row_queries=self._reader.rows_read)
        details = {"length": circuit.schedule.length, "method": circuit.source.method, **details}
        rounding = circuit.encoded.rounding
        total = error + rounding if error + rounding < 1 and circuit.encoded.complete else math.inf
        if total <= self.request.eps:
            caveat = ""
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

    def _load(self, schedule: Schedule) -> Circuit:
        encoded = self._reader.encode()
        if not encoded.complete:
            schedule = Schedule(1, schedule.delta)
        self._require(schedule)
        circuit = build_sampler(encoded.entries, schedule)
        source = self.runner.load(circuit, range(self._row_qubits + self._column_qubits))
        self.cost += Cost(circuits=1, qubits=circuit.num_qubits)
        # What trajectories can afford depends on the circuit, so the default follows it.
        self.budget = self._given_budget or self.cost.shots + source.budget
        return Circuit(encoded, schedule, source)

    def _require(self, schedule: Schedule) -> None:
        n, d = self.request.matrix.shape
        size = sampler_size(n, d, schedule.length)
        advice = "Use fewer rows or columns, or a classical oracle such as 'sketch'."
        what = f"The circuit for a {n:,} × {d} matrix"
        encoded_qubits = self._row_qubits + self._column_qubits
        self.runner.require(size.qubits, size.gates, 2**encoded_qubits, what, advice)
        passes = 3 * schedule.length * encoded_qubits
        if self.runner.native and passes * 2**size.qubits > _MOST_UPDATES:
            raise ValueError(
                f"{what} has {size.qubits} qubits and {passes:,} gates, which makes "
                f"{passes * 2**size.qubits:.1e} amplitude updates to simulate; the limit is "
                f"{_MOST_UPDATES:.0e}. {advice}"
            )
