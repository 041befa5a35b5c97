"""A whole search with its marking circuit and table, as a Qiskit circuit."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.library import CCXGate, CXGate, XGate

from qlewis._types import Floats
from qlewis.quantum._encoding import extend
from qlewis.quantum.reversible._arithmetic import flip_if_all
from qlewis.quantum.reversible._gates import Gate
from qlewis.quantum.reversible._lookup import load_size, look_up
from qlewis.quantum.reversible._marking import MarkingCircuit

_BY_QUBITS = {1: XGate(), 2: CXGate(), 3: CCXGate()}


def build_search(
    marking: MarkingCircuit, columns: Sequence[Floats], iterations: int
) -> QuantumCircuit:
    """Return a search on the registers ``row``, ``flag`` and ``work``. The last two end at 0.

    Args:
        marking: The circuit that marks rows.
        columns: Each of its inequalities' columns of all rows, for the table.
        iterations: The number of Grover iterations.
    """
    searched, flag = marking.searched, marking.flag
    words, stored = np.zeros(len(columns[0]), dtype=object), marking.stored(columns)
    for register, values in zip(marking.loaded[::-1], stored[::-1], strict=True):
        words = words << len(register) | values.astype(object)
    loaded = [qubit for register in marking.loaded for qubit in register]
    # The table's look-up borrows qubits that come later, and are still 0.
    width = max(marking.size().qubits, loaded[-1] + 1 + load_size(len(words), 1, 1).qubits)
    work = range(flag + 1, width)
    loading = look_up(marking.index, words.tolist(), loaded, range(loaded[-1] + 1, width))
    forward = [("load", [*marking.address, *loading.gates()]), *marking.parts]
    backward = [(f"{name}_dg", gates[::-1]) for name, gates in reversed(forward)]
    nots: list[Gate] = [(qubit,) for qubit in searched]
    reflection = ("reflect", [*nots, *flip_if_all(searched, flag, work).gates(), *nots])

    row = QuantumRegister(len(searched), "row")
    registers = row, QuantumRegister(1, "flag"), QuantumRegister(len(work), "work")
    # Flipping |0⟩ alone is minus the reflection that Grover's iteration has.
    circuit = QuantumCircuit(*registers, name="search", global_phase=math.pi * (iterations % 2))
    step = circuit.copy_empty_like()
    for name, gates in [*forward, ("flip", marking.flip), *backward]:
        if gates:
            step.append(*_named_gate(name, gates))
    step.h(row)
    step.append(*_named_gate(*reflection))
    step.h(row)
    # With the flag in |−⟩, flipping it flips the phase.
    circuit.x(flag)
    circuit.h([*searched, flag])
    extend(circuit, list(step.data) * iterations)
    circuit.h(flag)
    circuit.x(flag)
    return circuit


def _named_gate(name: str, gates: list[Gate]) -> tuple[QiskitGate, list[int]]:
    """Return one gate that is defined by these, and the qubits that it acts on."""
    used = sorted({qubit for gate in gates for qubit in gate})
    definition = QuantumCircuit(len(used))
    qubits = dict(zip(used, definition.qubits, strict=True))
    steps = [CircuitInstruction(_BY_QUBITS[len(g)], [qubits[q] for q in g]) for g in gates]
    extend(definition, steps)
    named = QiskitGate(name, len(used), [])
    named.definition = definition
    return named, used
