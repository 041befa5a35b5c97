"""A small circuit, and local devices to run it on."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap


def ghz(width=3):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(0, range(1, width))
    return circuit


def line(qubits, gate="cx", **options):
    coupling = CouplingMap.from_line(qubits)
    return GenericBackendV2(
        qubits, [gate, "rz", "sx", "x"], coupling_map=coupling, seed=0, **options
    )


def recording(kind):
    """Return a subclass that lists the circuits and shots of each job."""

    class Recording(kind):
        jobs = []  # noqa: RUF012

        def run(self, pubs, *, shots=None):
            self.jobs.append((len(pubs), shots))
            return super().run(pubs, shots=shots)

    return Recording


def seeded(seed=0):
    return np.random.default_rng(seed)
