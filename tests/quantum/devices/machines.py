"""A small circuit, and local devices to run it on."""

from concurrent.futures import Future

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, SamplerPubResult
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qlewis.quantum._aer import probabilities
from qlewis.quantum.devices._jobs import unmeasured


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


def shots_of(runner, circuit, qubits):
    """Load a circuit, and return a function from shots and a generator to its counts."""
    source = runner.load(circuit, qubits)
    return lambda shots, rng: runner.counts([(source, shots)], rng)[0]


def seeded(seed=0):
    return np.random.default_rng(seed)


class Mock(BaseSamplerV2):
    """A local sampler that lists its jobs, and can fail or round its shots up.

    Args:
        fails: Says from the number of a job, from 1, whether to raise ``error`` for it.
        multiple: Shots are rounded up to a multiple of this, as twirling does.
    """

    def __init__(self, fails=lambda number: False, error=ConnectionError, multiple=1):
        self.seed, self.jobs, self.returned = 0, [], 0
        self.fails, self.error, self.multiple = fails, error, multiple

    @property
    def asked(self):
        return sum(circuits * shots for circuits, shots in self.jobs)

    def run(self, pubs, *, shots=None):
        self.jobs.append((len(pubs), shots))
        if self.fails(len(self.jobs)):
            raise self.error("the queue is gone")
        shots, rng = -(-shots // self.multiple) * self.multiple, seeded(self.seed)
        self.returned += shots * len(pubs)
        job = Future()
        job.set_result([self._result(circuit, shots, rng) for circuit in pubs])
        return job

    def _result(self, circuit, shots, rng):
        bare, ends = unmeasured(circuit)
        law = probabilities(bare, ends)
        outcomes = rng.choice(len(law), size=(shots, 1), p=law).astype(np.uint8)
        return SamplerPubResult(DataBin(outcome=BitArray(outcomes, len(ends))))
