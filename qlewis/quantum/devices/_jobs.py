"""Real shots from a Qiskit ``BaseSamplerV2``."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray

from qlewis._limits import require_memory
from qlewis._types import Indices
from qlewis.quantum._aer import job_seed
from qlewis.quantum.devices._backend import job_limits, seeded

_BYTES_PER_SHOT = 250
# Circuits share a job only up to this many shots in all, since a sampler stores every one.
_SHARED_SHOTS = 10**6


def measured(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    """Measure some qubits into a new register ``outcome``, in place, the first as lowest bit."""
    outcome = ClassicalRegister(len(qubits), "outcome")
    circuit.add_register(outcome)
    circuit.measure(list(qubits), outcome)
    return circuit


def unmeasured(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """Return the gates of a measured circuit, and the qubit that each bit is read from."""
    ends = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.get_instructions("measure")
    }
    gates = [step for step in circuit.data if step.name not in ("measure", "barrier", "delay")]
    bare = QuantumCircuit.from_instructions(gates, qubits=circuit.qubits)
    return bare, [ends[bit] for bit in sorted(ends)]


def sample_counts(
    sampler: BaseSamplerV2, orders: Sequence[tuple[QuantumCircuit, int]], rng: np.random.Generator
) -> list[Indices]:
    """Return how often each value of ``outcome`` came up, for each circuit and its shots.

    Circuits with equal shots share jobs, since some vendors take only one number for a job. Shots
    past the backend's limit go in further jobs, each with a seed of its own.
    """
    most_shots, most_circuits = job_limits(sampler)
    tallies = [np.zeros(2**circuit.num_clbits, dtype=np.int64) for circuit, _ in orders]
    groups = defaultdict(list)
    for index, (_, shots) in enumerate(orders):
        groups[shots].append(index)
    groups.pop(0, None)
    for total, group in groups.items():
        advice = "Lower shots or max_shots, or leave out sampler= to draw counts from Aer."
        require_memory(total * _BYTES_PER_SHOT, f"Storing {total:.3g} shots", advice)
        step = min(total, most_shots or total)
        width = min(max(_SHARED_SHOTS // step, 1), most_circuits or len(group))
        for first in range(0, len(group), width):
            members = group[first : first + width]
            for done in range(0, total, step):
                shots = min(step, total - done)
                with seeded(sampler, job_seed(rng)):
                    results = sampler.run([orders[i][0] for i in members], shots=shots).result()
                for index, result in zip(members, results, strict=True):
                    tallies[index] += _tally(result.data.outcome, shots, len(tallies[index]))
    return tallies


def _tally(outcome: BitArray, shots: int, outcomes: int) -> Indices:
    packed = outcome.array.reshape(-1, outcome.array.shape[-1])  # Some vendors add an axis.
    if len(packed) != shots:
        raise ValueError(f"sampler was asked for {shots:,} shots, and returned {len(packed):,}")
    place_values = 256 ** np.arange(packed.shape[-1])[::-1]
    return np.bincount(packed @ place_values, minlength=outcomes)
