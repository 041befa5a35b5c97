"""The block-encoding of a real matrix, from two trees of multiplexed rotations."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Qubit
from qiskit.circuit.library import DiagonalGate, SXdgGate, SXGate

from qlewis._types import Floats, Indices
from qlewis.quantum._layout import tree_angles, zero_padded

#: Labels of a multiplexed rotation whose target starts in |0⟩, or matters only if it ends there.
FROM_ZERO, TO_ZERO = "from 0", "to 0"


class _Diagonal(DiagonalGate):
    """Skips Qiskit's entry-by-entry validation, which costs more than simulating the gate."""

    def __init__(self, phases: Floats, label: str | None = None) -> None:
        Gate.__init__(self, "diagonal", len(phases).bit_length() - 1, [], label=label)
        self._params = np.exp(1j * phases).tolist()


def on(gate: Gate, qubits: Sequence[Qubit]) -> CircuitInstruction:
    """Place a gate on qubits."""
    return CircuitInstruction(gate, tuple(qubits))


def phase_on(values: int | Indices, angle: float, qubits: Sequence[Qubit]) -> CircuitInstruction:
    """Multiply by e^(i·angle) where the qubits hold one of the values."""
    phases = np.zeros(2 ** len(qubits))
    phases[values] = angle
    return on(_Diagonal(phases), qubits)


def prepare(
    vectors: Floats, targets: Sequence[Qubit], controls: Sequence[Qubit] = (), *, undo: bool = False
) -> list[CircuitInstruction]:
    """Map |i⟩|0⟩ on controls and targets to |i⟩|v_i/‖v_i‖⟩, or undo that.

    A multiplexed RY is written as a diagonal between ``sx`` and ``sxdg``, which every method of
    Aer runs without transpiling.
    """
    qubits = [*targets, *controls]
    levels = list(enumerate(tree_angles(vectors)))
    half_turn = np.array([0.5, -0.5] if undo else [-0.5, 0.5])
    steps = []
    for bit, angles in levels if undo else levels[::-1]:
        rotation = _Diagonal(np.outer(angles, half_turn).ravel(), TO_ZERO if undo else FROM_ZERO)
        target = qubits[bit : bit + 1]
        steps += [on(SXGate(), target), on(rotation, qubits[bit:]), on(SXdgGate(), target)]
    return steps


def pick_row(B: Floats, row: Sequence[Qubit], *, undo: bool = False) -> list[CircuitInstruction]:
    """Return Q, which takes |0⟩ to the amplitudes ‖b_i‖/‖B‖_F, or Q†."""
    return prepare(np.hypot.reduce(zero_padded(B), axis=1)[None], row, undo=undo)


def read_row(
    B: Floats, row: Sequence[Qubit] | int, column: Sequence[Qubit], *, undo: bool = False
) -> list[CircuitInstruction]:
    """Return P, which takes |i, 0⟩ to |i, b_i/‖b_i‖⟩, or P†. A known row needs no controls.

    U = P†Q is the block-encoding: ⟨i, 0|U|0, j⟩ = B_ij/‖B‖_F.
    """
    if isinstance(row, int):
        return prepare(zero_padded(B)[[row]], column, undo=undo)
    return prepare(zero_padded(B), column, row, undo=undo)


def extend(circuit: QuantumCircuit, steps: Sequence[CircuitInstruction]) -> None:
    """Append instructions through Qiskit's documented unchecked path, sharing their gates."""
    for step in steps:
        circuit._append(step)


def with_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a copy that holds only Qiskit's own gate classes, for use outside the package."""
    plain = circuit.copy_empty_like()
    gates: dict[int, Gate] = {}
    for step in circuit.data:
        if isinstance(step.operation, _Diagonal):
            key = id(step.operation)
            if key not in gates:
                gates[key] = DiagonalGate(step.operation.params)
                gates[key].label = step.label
            step = step.replace(operation=gates[key])
        plain._append(step)
    return plain
