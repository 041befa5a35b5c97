"""From a circuit to counts: on ideal Aer, under a noise model, or through a user's sampler."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel

from qlewis._limits import MAX_GATES, require_memory
from qlewis._types import Floats, Indices
from qlewis.quantum._aer import MAX_SHOTS, draw_counts, job_seed, probabilities, run_aer
from qlewis.quantum._density import DENSITY_QUBITS, density_law
from qlewis.quantum._flatten import translate
from qlewis.quantum._meter import current_meter
from qlewis.quantum._noise import Noise, NoiseMap, as_noise_model
from qlewis.quantum.devices._backend import is_ideal, noise_model_of
from qlewis.quantum.devices._device import Device, check_samplers
from qlewis.quantum.devices._jobs import measured, run_job, split_jobs, unmeasured
from qlewis.quantum.devices._record import Job, JobRecord, Pending

_REAL_SHOTS = 10**6
_LEAST_TRAJECTORIES = 64
# A fifth of the scatter of √(count), so that a bias this small cannot bend the bounds much.
_UNSEEN_DRIFT = 0.1
# Noisy work is counted in updates of one amplitude by one gate.
_GATE_OVERHEAD = 3000
_USUAL_WORK = 2e10
_MOST_WORK = 2e12
# Measured peaks. Qiskit and Aer each copy every gate, which often outweighs the statevector.
_BYTES_PER_AMPLITUDE = 32
_BYTES_PER_ENTRY = 300
_BYTES_PER_NATIVE_GATE = 120
_BYTES_PER_FLAT_GATE = 4000


@dataclass(frozen=True)
class Source:
    """A circuit that is ready to give shots.

    Attributes:
        method: How they are made: statevector, density_matrix, trajectories, sampler or dead.
        law: Aer's output distribution, if the counts are drawn from it.
        budget: The shots that a caller should keep within, unless the user has set a number.
        sent: The measured circuit that takes each shot, if there is no ``law``.
        original: ``sent`` before it was compiled.
        drift: How far a pass manager has moved an amplitude of a circuit that will be vouched for.
        charge: Is told of shots that were paid for, and are not among the counts: those of a
            failed job, and those that a device adds in order to twirl.
        search: A search's marked outcomes, and its ideal chance of a hit. Only its hits are
            weighed against a dead device, since it takes too few shots to show more.
    """

    method: str
    law: Floats | None = None
    budget: int = MAX_SHOTS
    sent: Any = None
    original: Any = None
    drift: float = 0.0
    charge: Callable[[int], None] | None = None
    search: tuple[Indices, float] | None = None


class Runner:
    """Checks the options that say where circuits run, and runs them there.

    Attributes:
        noisy: Whether outcomes may be biased by gate noise.
        native: Whether circuits run on ideal Aer as they are, without being flattened.
    """

    def __init__(self, noise: Noise = None, sampler: Any = None, pass_manager: Any = None) -> None:
        self._dead = isinstance(noise, str) and noise == "dead"
        model = None if self._dead else as_noise_model(noise)
        simulated = self._dead or model is not None
        check_samplers([] if sampler is None else [sampler], pass_manager)
        if sampler is not None and simulated:
            raise ValueError("give noise or sampler, not both: a sampler brings its own noise")
        self._noise = None if model is None else NoiseMap(model)
        self.sampler, self._pass_manager = sampler, pass_manager
        kept = isinstance(sampler, JobRecord)
        self._machine = sampler.sampler if kept else sampler
        self.native = not simulated and sampler is None
        self.noisy = not (self.native or (sampler._all_ideal() if kept else is_ideal(sampler)))
        self._given, self._errors = noise, _errors_of(noise, self._machine)

    def require_unchanged(self) -> None:
        """Refuse to run if errors were added since it was decided whether to vouch."""
        if _errors_of(self._given, self._machine) != self._errors:
            raise ValueError("the noise was changed after the oracle was made; make a new oracle")

    def require(self, qubits: int, gates: int, entries: int, what: str, advice: str) -> None:
        """Refuse a circuit before it is built, by its width, flattened gates and matrix entries."""
        if not self.native and gates > MAX_GATES:
            raise ValueError(
                f"{what} flattens to {gates:.3g} gates, and the limit with noise or a sampler is "
                f"{MAX_GATES:.0e}. {advice}"
            )
        if self._noise is not None and qubits > DENSITY_QUBITS:
            _require_work(qubits, gates, _LEAST_TRAJECTORIES)
        per_gate = _BYTES_PER_NATIVE_GATE if self.native else _BYTES_PER_FLAT_GATE
        held = per_gate * gates + _BYTES_PER_ENTRY * entries
        may_be_device = self.noisy and self._noise is None
        state = 0 if may_be_device else math.ldexp(_BYTES_PER_AMPLITUDE, qubits)
        require_memory(held + state, f"{what} has {qubits} qubits and", advice)

    def load(self, circuit: QuantumCircuit, qubits: Sequence[int], scale: int = 1) -> Source:
        """Make ready to measure some qubits of a circuit that has no measurements yet.

        An odd ``scale`` above 1 folds the two-qubit gates to so many times their noise.
        """
        self.require_unchanged()
        if self.native:
            return Source("statevector", probabilities(circuit, qubits))
        if self._dead:
            return Source("dead", np.full(2 ** len(qubits), 0.5 ** len(qubits)))
        if self._noise is not None:
            return _load_noisy(self._noise, circuit, qubits, scale)
        sent, drift = self._device.prepare(circuit, qubits, scale), 0.0
        if self._pass_manager is not None and not self.noisy:
            # The oracle will vouch for these shots, so compiling must not have biased them.
            drift = _drift(probabilities(circuit, qubits), sent)
        original = measured(circuit.copy(), qubits)
        original.metadata = {"folds": scale}
        return Source("sampler", budget=_REAL_SHOTS, sent=sent, original=original, drift=drift)

    def counts(
        self, orders: Sequence[tuple[Source, int]], rng: np.random.Generator
    ) -> list[Indices]:
        """Return how often each outcome came up, in exactly so many fresh shots of each source."""
        meter = current_meter()
        if self.sampler is None:
            meter.spend(sum(shots for _, shots in orders))
            tallies = [self._simulate(source, shots, rng) for source, shots in orders]
        else:
            tallies = self._sample(orders, rng)
        for (source, shots), tally in zip(orders, tallies, strict=True):
            if self.noisy and shots:
                meter.weigh(tally, source.search)
        return tallies

    @cached_property
    def _device(self) -> Device:
        return Device(self._machine, self._pass_manager)

    def _simulate(self, source: Source, shots: int, rng: np.random.Generator) -> Indices:
        if source.law is not None:
            return draw_counts(source.law, shots, rng)
        assert self._noise is not None
        tally = np.zeros(2**source.sent.num_clbits, dtype=np.int64)
        if shots:
            _require_work(source.original.num_qubits, len(source.sent), shots)
            options = {"noise_model": self._noise.model, "seed_simulator": job_seed(rng)}
            found = run_aer(source.sent, "statevector", shots=shots, **options)["counts"]
            tally[[int(key, 16) for key in found]] = list(found.values())
        return tally

    def _sample(
        self, orders: Sequence[tuple[Source, int]], rng: np.random.Generator
    ) -> list[Indices]:
        """Send the circuits to the sampler, in as few jobs as it allows."""
        for source, shots in orders:
            if source.drift * math.sqrt(shots) > _UNSEEN_DRIFT:
                raise ValueError(
                    f"pass_manager moved an amplitude of the circuit by {source.drift:.2g}, which "
                    "would bias the scores; use optimisation level 0 or 1, without approximation"
                )
        sources, totals = [source for source, _ in orders], [shots for _, shots in orders]
        current_meter().require(sum(totals))
        tallies = [np.zeros(2**source.sent.num_clbits, dtype=np.int64) for source in sources]
        unused, requests = np.zeros(len(orders), dtype=np.int64), []
        try:
            for members, shots in split_jobs(self._machine, totals):
                originals = [sources[i].original for i in members]
                job = Job([sources[i].sent for i in members], originals, shots, job_seed(rng))
                try:
                    found = run_job(self.sampler, job, partial(np.add.at, unused, members))
                except Pending as waiting:
                    requests += waiting.requests  # The other jobs can make the same trip.
                    continue
                for index, counts in zip(members, found, strict=True):
                    tallies[index] += counts
            if requests:
                raise Pending(requests)
            unused -= totals
        finally:
            for source, shots in zip(sources, unused.tolist(), strict=True):
                if source.charge is not None and shots:
                    source.charge(shots)
        return tallies


def _errors_of(noise: Noise, sampler: Any) -> tuple[Any, ...]:
    """Return where the errors are, which decides how to compile and whether to vouch."""
    model = noise if sampler is None else noise_model_of(sampler)
    if isinstance(model, NoiseModel):
        return set(model.noise_instructions), set(model.noise_qubits)
    return (sampler is None or is_ideal(sampler),)


def _drift(law: Floats, compiled: QuantumCircuit) -> float:
    """Return the most by which compiling has changed the root of any outcome's probability."""
    bare, ends = unmeasured(compiled)
    after = probabilities(translate(bare, ["u", "cx"]), ends)
    return float(np.abs(np.sqrt(after) - np.sqrt(law)).max())


def _load_noisy(
    noise: NoiseMap, circuit: QuantumCircuit, qubits: Sequence[int], scale: int
) -> Source:
    """Take the density matrix where it is small, and otherwise one trajectory per shot."""
    law = None if noise.needs_measurements else density_law(noise, circuit, qubits, scale)
    if law is not None:
        return Source("density_matrix", law)
    sent = measured(*noise.fit(circuit, qubits, scale))
    noise.check_coverage(sent)
    affordable = int(_USUAL_WORK / _trajectory_work(circuit.num_qubits, len(sent)))
    budget = min(max(affordable, _LEAST_TRAJECTORIES), _REAL_SHOTS)
    return Source("trajectories", budget=budget, sent=sent, original=circuit)


def _trajectory_work(qubits: int, gates: int) -> float:
    return gates * (2.0**qubits + _GATE_OVERHEAD)


def _require_work(qubits: int, gates: int, shots: int) -> None:
    work = shots * _trajectory_work(qubits, gates)
    if work > _MOST_WORK:
        raise ValueError(
            f"simulating gate noise on {qubits} qubits takes a trajectory per shot, and "
            f"{shots:.3g} shots of {gates:,} gates are {work / _MOST_WORK:.2g} times the limit. "
            "Use fewer shots or a smaller matrix, or leave out noise"
        )
