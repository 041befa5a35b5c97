"""Circuits rewritten in one- and two-qubit gates, for noise, devices and export."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError

from qlewis._types import Floats
from qlewis.quantum._encoding import FROM_ZERO, TO_ZERO

_GATES = get_standard_gate_name_mapping()
_RZ, _CX = _GATES["rz"]._standard_gate, _GATES["cx"]._standard_gate


def flatten(circuit: QuantumCircuit, basis: Sequence[str] | None = None) -> QuantumCircuit:
    """Write each diagonal gate in ``rz`` and ``cx``, then translate to a basis if one is given.

    A rotation multiplexed by k qubits takes 2^k CX, half of what Qiskit spends on a general
    diagonal, and one fewer where it prepares a state from |0⟩. That keeps what the circuits
    measure, though not their unitary. Qiskit's optimisers are not used: they drop small angles.
    """
    flat = circuit.copy_empty_like()
    known: dict[tuple[int, tuple[Qubit, ...]], tuple[list[CircuitInstruction], float]] = {}
    for step in circuit.data:
        if step.name != "diagonal":
            flat._append(step)
            continue
        key = id(step.operation), step.qubits
        if key not in known:
            known[key] = _diagonal(np.angle(step.operation.params), step.qubits, step.label)
        gates, phase = known[key]
        flat.global_phase += phase
        for gate in gates:
            flat._append(gate)
    return flat if basis is None else translate(flat, basis)


def translate(circuit: QuantumCircuit, basis: Sequence[str]) -> QuantumCircuit:
    """Rewrite a circuit gate by gate in a basis of Qiskit's standard gates."""
    for name in basis:
        if name not in _GATES:
            raise ValueError(f"basis names {name!r}, which is not a standard Qiskit gate")
    try:
        return transpile(circuit, basis_gates=list(basis), optimization_level=0)
    except TranspilerError:
        raise ValueError(
            f"Qiskit cannot express the circuit in the basis {', '.join(basis)}; try rz, sx, cx"
        ) from None


def _diagonal(
    phases: Floats, qubits: Sequence[Qubit], label: str | None
) -> tuple[list[CircuitInstruction], float]:
    """Peel off one multiplexed RZ per qubit until only a global phase is left."""
    if label in (FROM_ZERO, TO_ZERO):
        return _multiplexed_rz(phases[1::2] - phases[::2], qubits[0], qubits[1:], label), 0.0
    gates = []
    for bit in range(len(qubits)):
        gates += _multiplexed_rz(phases[1::2] - phases[::2], qubits[bit], qubits[bit + 1 :])
        phases = (phases[1::2] + phases[::2]) / 2
        if not phases.any():
            break
    return gates, float(phases[0])


def _multiplexed_rz(
    angles: Floats, target: Qubit, controls: Sequence[Qubit], label: str | None = None
) -> list[CircuitInstruction]:
    """Walk the parities of the controls in Gray-code order, rotating by each Walsh coefficient."""
    spectrum = angles
    for bit in range(len(controls)):
        low, high = spectrum.reshape(-1, 2, 2**bit).transpose(1, 0, 2)
        spectrum = np.stack([low + high, low - high], axis=1).ravel() / 2
    flips = [CircuitInstruction.from_standard(_CX, (control, target), ()) for control in controls]
    order = np.arange(len(angles))
    turns = spectrum[order ^ (order >> 1)]
    if label and flips:
        # A further quarter turn takes sx|0⟩ to |+⟩. The walk's closing CX does nothing to that
        # state, so the walk is taken in the direction that puts this CX next to it.
        turns = turns[::-1] if label == FROM_ZERO else turns
        turns[[0, -1]] += np.pi / 2, -np.pi / 2
    gates = []
    for step, angle in enumerate(turns.tolist(), start=1):
        gates.append(CircuitInstruction.from_standard(_RZ, (target,), (angle,)))
        if flips and not (label and step == len(turns)):
            gates.append(flips[min((step & -step).bit_length(), len(flips)) - 1])
    return gates
