"""The sampler and amplitude-estimation circuits of a matrix B."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Qubit

from qlewis._types import Floats
from qlewis.quantum._encoding import extend, phase_on, pick_row, prepare, read_row
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._schedule import Schedule


def build_sampler(B: Floats, schedule: Schedule) -> QuantumCircuit:
    """Return the circuit with Pr[row = i, column = 0] ≈ σ_i/d, without measurements.

    Its registers are ``row``, ``column`` and ``reference``, lowest qubits first.
    """
    row, column = _registers(B)
    reference = QuantumRegister(len(column), "reference")
    circuit = QuantumCircuit(row, column, reference, name="sampler")
    d = B.shape[1]
    full = d == 2 ** len(column)
    if full:
        circuit.sx(reference)
    elif d > 1:
        extend(circuit, prepare(1.0 * (np.arange(2 ** len(column)) < d)[None], reference))
    if d > 1:
        circuit.cx(reference, column)
    extend(circuit, _Amplifier(B, schedule, row, column).steps())
    # Without amplification P† meets a maximally mixed column, or only sets signs.
    if schedule.length > 1 or not (full or d == 1):
        extend(circuit, read_row(B, row, column, undo=True))
    return circuit


def build_norms(B: Floats) -> QuantumCircuit:
    """Return what the sampler at L = 1 does to ``row``: Pr[row = i] = ‖b_i‖²/‖B‖_F²."""
    row, _ = _registers(B)
    circuit = QuantumCircuit(row, name="norms")
    extend(circuit, pick_row(B, row))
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
    amplifier = _Amplifier(B, schedule, row, column)
    # V's outer P meets only row ``index``: at the start, and around the reflection in that row.
    backward = read_row(B, int(index), column) + amplifier.steps(undo=True)
    extend(circuit, backward)
    if power:
        forward = amplifier.steps() + read_row(B, int(index), column, undo=True)
        grover = [phase_on(0, np.pi, row), *forward, phase_on(index, np.pi, [*row, *column])]
        extend(circuit, (grover + backward) * power)
    return circuit


def build_inverse(B: Floats, schedule: Schedule) -> QuantumCircuit:
    """Return V† for every row, on the registers ``row`` and ``column``."""
    row, column = _registers(B)
    circuit = QuantumCircuit(row, column)
    extend(circuit, read_row(B, row, column))
    extend(circuit, _Amplifier(B, schedule, row, column).steps(undo=True))
    return circuit


def _registers(B: Floats) -> tuple[QuantumRegister, QuantumRegister]:
    row_qubits, column_qubits = register_sizes(*B.shape)
    return QuantumRegister(row_qubits, "row"), QuantumRegister(column_qubits, "column")


class _Amplifier:
    """V but for its last P†. V block-encodes B with each singular value t replaced by f(t)."""

    def __init__(
        self, B: Floats, schedule: Schedule, row: Sequence[Qubit], column: Sequence[Qubit]
    ) -> None:
        self._row, self._column, self._phases = row, column, schedule.phases()
        self._pick, self._unpick = (pick_row(B, row, undo=undo) for undo in (False, True))
        self._read, self._unread = (
            read_row(B, row, column, undo=undo) if self._phases else [] for undo in (False, True)
        )

    def steps(self, *, undo: bool = False) -> list[CircuitInstruction]:
        """Return Q and then a phase about each of P|0⟩ and Q|0⟩ in every round, or the inverse."""
        sign, turns = -1 if undo else 1, []
        for on_column, on_row in self._phases:
            turns.append([*self._unread, phase_on(0, sign * on_column, self._column), *self._read])
            turns.append([*self._unpick, phase_on(0, sign * on_row, self._row), *self._pick])
        parts = [*reversed(turns), self._unpick] if undo else [self._pick, *turns]
        return [step for part in parts for step in part]
