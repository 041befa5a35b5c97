"""Running one circuit on Aer."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities

from qlewis._types import Floats, Indices

#: Counts are 64-bit integers, with room to add several batches.
MAX_SHOTS = 10**18
# NumPy's binomial generator works in floats, and is trusted only while they hold the count.
_BATCH = 2**52
_RARE = 1e-10


@functools.cache
def _simulator(method: str) -> AerSimulator:
    return AerSimulator(method=method)


def run_aer(circuit: QuantumCircuit, method: str, *, shots: int = 1, **options: Any) -> Any:
    """Return the data that a circuit saves or measures. Aer reports failure without raising."""
    result = _simulator(method).run(circuit, shots=shots, **options).result()
    if not result.success:
        raise ValueError(f"Aer could not run a {circuit.num_qubits}-qubit circuit: {result.status}")
    return result.data(0)


def job_seed(rng: np.random.Generator) -> int:
    """Draw the seed of one job. Aer gives shot k the seed plus k, so near seeds share shots."""
    return int(rng.integers(2**62))


def probabilities(
    circuit: QuantumCircuit, qubits: Sequence[int], method: str = "statevector", **options: Any
) -> Floats:
    """Simulate once, and return the law of some qubits, the first being the lowest bit."""
    # Copying the circuit would copy every diagonal, so the save is added and taken off again.
    circuit.append(SaveProbabilities(len(qubits)), list(qubits))
    try:
        law = np.maximum(run_aer(circuit, method, **options)["probabilities"], 0)
    finally:
        circuit.data.pop()
    return law / law.sum()


def draw_counts(law: Floats, shots: int, rng: np.random.Generator) -> Indices:
    """Return how often each outcome comes up, in a time that hardly depends on the shots."""
    counts = np.zeros(len(law), dtype=np.int64)
    # NumPy rounds 1 − p, which loses a tiny p. Poisson counts differ from binomial ones by
    # at most p in total variation.
    rare = law < _RARE
    # NumPy also subtracts each probability from 1 in turn, which is accurate smallest first.
    common = np.flatnonzero(~rare)[np.argsort(law[~rare])]
    common_law = law[common] / law[common].sum()
    for start in range(0, shots, _BATCH):
        batch = min(shots - start, _BATCH)
        few = rng.poisson(batch * law[rare])
        counts[rare] += few
        counts[common] += rng.multinomial(batch - few.sum(), common_law)
    return counts
