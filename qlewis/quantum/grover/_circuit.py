"""The Grover search circuit."""

import math

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit, QuantumRegister

from qlewis._checks import check_count
from qlewis._limits import require_memory
from qlewis._types import Indices
from qlewis.quantum._encoding import extend, phase_on, with_plain_gates
from qlewis.quantum.grover._law import iterations_for, search_qubits

_BYTES_PER_GATE = 200
_BYTES_PER_PHASE = 100


def grover_circuit(marked: ArrayLike, *, iterations: int | None = None) -> QuantumCircuit:
    """Return the circuit that searches for a marked row, without measurements.

    Its one register, ``row``, holds the row index. With k of its N states marked, a measurement
    gives a marked row with chance sin²((2·iterations + 1)·θ), where sin²θ = k/N.

    Args:
        marked: One boolean per row.
        iterations: The number of Grover iterations; by default the first peak of that chance.

    Returns:
        A circuit of Hadamard and diagonal gates on ⌈log₂ n⌉ qubits.

    Examples:
        >>> import numpy as np, qlewis
        >>> qlewis.grover_circuit(np.arange(64) == 37).num_qubits
        6
    """
    marks = np.asarray(marked)
    if marks.dtype != bool or marks.ndim != 1 or not marks.size:
        raise ValueError(
            f"marked must be one boolean per row, not {marks.dtype} of shape {marks.shape}"
        )
    qubits = search_qubits(len(marks))
    if iterations is None:
        iterations = iterations_for(int(marks.sum()), 2**qubits) if marks.any() else 0
    iterations = check_count("iterations", iterations, least=0)
    return with_plain_gates(build_grover(np.flatnonzero(marks), qubits, iterations))


def build_grover(marked: Indices, qubits: int, iterations: int) -> QuantumCircuit:
    """Return the search with both reflections as diagonal gates, which every method of Aer runs."""
    size = iterations * (2 * qubits + 2) * _BYTES_PER_GATE + 2**qubits * 2 * _BYTES_PER_PHASE
    what = f"A search of {iterations:,} iterations on {qubits} qubits"
    require_memory(size, what, "Use fewer rows or iterations.")
    circuit = uniform_state(qubits)
    step = circuit.copy_empty_like()
    extend(step, [phase_on(marked, math.pi, step.qubits)])
    step.h(step.qubits)
    extend(step, [phase_on(0, math.pi, step.qubits)])
    step.h(step.qubits)
    extend(circuit, list(step.data) * iterations)
    return circuit


def uniform_state(qubits: int) -> QuantumCircuit:
    """Return the circuit that prepares every row with equal amplitude."""
    circuit = QuantumCircuit(QuantumRegister(qubits, "row"), name="grover")
    circuit.h(circuit.qubits)
    return circuit
