"""The sampler and amplitude-estimation circuits of a matrix B."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Qubit

from qlewis._types import Floats
from qlewis.quantum._encoding import block_encoding, extend, phase_on, prepare
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._schedule import Schedule


def build_sampler(B: Floats, schedule: Schedule) -> QuantumCircuit:
    """Return the circuit with Pr[row = i, column = 0] ≈ σ_i/d, without measurements.

    Its registers are ``row``, ``column`` and ``reference``, lowest qubits first.
    """
    row, column = _registers(B)
    reference = QuantumRegister(len(column), "reference")
    circuit = QuantumCircuit(row, column, reference, name="sampler")
    real_columns = np.arange(2 ** len(column)) < B.shape[1]
    extend(circuit, prepare(real_columns[None].astype(float), reference))
    circuit.cx(reference, column)
    extend(circuit, _amplified(B, schedule, row, column))
    return circuit


def build_amplitude(B: Floats, schedule: Schedule, index: int, power: int) -> QuantumCircuit:
    """Return the circuit with Pr[row = 0] = sin²((2·power + 1)θ), where sin²θ ≈ σ_index.

    Its registers are ``row`` and ``column``, and it has no measurements.
    """
    row, column = _registers(B)
    circuit = QuantumCircuit(row, column, name="amplitude")
    for bit, qubit in enumerate(row):
        if index >> bit & 1:
            circuit.x(qubit)
    backward = _amplified(B, schedule, row, column, undo=True)
    extend(circuit, backward)
    if power:
        forward = _amplified(B, schedule, row, column)
        grover = [phase_on(0, np.pi, row), *forward, phase_on(index, np.pi, [*row, *column])]
        extend(circuit, (grover + backward) * power)
    return circuit


def _registers(B: Floats) -> tuple[QuantumRegister, QuantumRegister]:
    row_qubits, column_qubits = register_sizes(*B.shape)
    return QuantumRegister(row_qubits, "row"), QuantumRegister(column_qubits, "column")


def _amplified(
    B: Floats,
    schedule: Schedule,
    row: Sequence[Qubit],
    column: Sequence[Qubit],
    *,
    undo: bool = False,
) -> list[CircuitInstruction]:
    """Return V, which block-encodes B with each singular value t replaced by f(t), or V†."""
    first = block_encoding(B, row, column, undo=undo)
    second = block_encoding(B, row, column, undo=not undo) if schedule.length > 1 else []
    rounds = [((on_column, column), (on_row, row)) for on_column, on_row in schedule.phases()]
    if undo:
        rounds = [((-b, rows), (-a, columns)) for (a, columns), (b, rows) in reversed(rounds)]
    steps = list(first)
    for before, between in rounds:
        steps += [phase_on(0, *before), *second, phase_on(0, *between), *first]
    return steps
