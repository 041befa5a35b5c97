"""Benchmark your own simulator: wrap it as a BaseSamplerV2, and sweep it beside Aer."""

from concurrent.futures import Future

import numpy as np
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveResult,
    SamplerPubResult,
)

import qlewis


def simulate(circuit):
    """Return the law of the classical bits. Replace this with a call to your simulator."""
    width = circuit.num_qubits
    state = np.zeros((2,) * width, dtype=complex)
    state.flat[0] = 1
    read = []
    for step in circuit.data:
        # Qiskit's qubit 0 is the lowest bit, which is the last axis.
        axes = [width - 1 - circuit.find_bit(qubit).index for qubit in reversed(step.qubits)]
        if step.name == "measure":
            read = axes + read
            continue
        front = np.moveaxis(state, axes, range(len(axes)))
        turned = step.matrix @ front.reshape(2 ** len(axes), -1)
        state = np.moveaxis(turned.reshape(state.shape), range(len(axes)), axes)
    chances = np.moveaxis(np.abs(state) ** 2, read, range(len(read)))
    return chances.reshape(2 ** len(read), -1).sum(axis=1)


class NumpySampler(BaseSamplerV2):
    def run(self, pubs, *, shots=None):
        job = Future()  # qlewis asks a job only for its result().
        job.set_result(PrimitiveResult([self.sample(circuit, shots) for circuit in pubs]))
        return job

    def sample(self, circuit, shots):
        law = simulate(circuit)
        draws = np.random.default_rng(0).choice(len(law), shots, p=law)
        outcome = BitArray.from_samples(draws.tolist(), circuit.num_clbits)
        return SamplerPubResult(DataBin(outcome=outcome))


# A second run reads these rows back, unless the sampler has changed. Delete the file to start anew.
table = qlewis.bench_simulators(
    "simulator-results.csv",
    sampler={"numpy": NumpySampler()},
    method="statevector",
    form="flat",
    widths=range(5, 9),
    shots=10_000,
)
shown = ["method", "width", "status", "run_seconds", "fidelity", "ideal_fidelity", "dead_fidelity"]
print(table.filter(shown).round(4).to_string(index=False))
