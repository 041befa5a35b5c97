"""Exported circuits loaded again and simulated, on Aer or on Cirq."""

import json

import numpy as np
import pytest
from qiskit import qasm2, qasm3, qpy
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator


def load(path):
    if path.suffix == ".qpy":
        with path.open("rb") as file:
            return qpy.load(file)[0]
    return qasm3.load(path) if path.suffix == ".qasm3" else qasm2.load(path, strict=True)


def description(path):
    return json.loads(path.with_suffix(".json").read_text())


def stated(path):
    law = description(path)["probabilities"]
    return np.array([law[key] for key in sorted(law)])


def state(circuit):
    unitary_part = circuit.remove_final_measurements(inplace=False)
    unitary_part.save_statevector()
    return AerSimulator().run(unitary_part).result().get_statevector()


def simulated(circuit):
    """The law of the classical bits, following the file's own measurements."""
    reads = [step for step in circuit.data if step.name == "measure"]
    reads.sort(key=lambda step: circuit.find_bit(step.clbits[0]).index)
    qubits = [circuit.find_bit(step.qubits[0]).index for step in reads]
    return Statevector(state(circuit)).probabilities(qubits)


def on_cirq(path):
    cirq = pytest.importorskip("cirq")
    from cirq.contrib.qasm_import import circuit_from_qasm

    circuit = circuit_from_qasm(path.read_text())
    reads = {
        int(cirq.measurement_key_name(step).removeprefix("outcome_")): step.qubits[0]
        for step in circuit.all_operations()
        if cirq.is_measurement(step)
    }
    leading = [reads[bit] for bit in sorted(reads, reverse=True)]
    vector = circuit.final_state_vector(
        qubit_order=leading + sorted(circuit.all_qubits() - set(leading)),
        ignore_terminal_measurements=True,
        dtype=np.complex128,
    )
    return (np.abs(vector) ** 2).reshape(2 ** len(leading), -1).sum(axis=1)
