"""The exact output law of a noisy circuit, from Aer's density matrix."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix

from qlewis._types import Floats
from qlewis.quantum._aer import probabilities, run_aer
from qlewis.quantum._noise import NoiseMap

#: Past this width, one pass over the density matrix costs more than hundreds of trajectories.
DENSITY_QUBITS = 9
_BRIEF_QUBITS = 12
_BRIEF_GATES = 16


def density_law(
    noise: NoiseMap, circuit: QuantumCircuit, qubits: Sequence[int], scale: int = 1
) -> Floats | None:
    """Return the law of some qubits, readout error included, or None if it is too costly."""
    kept = max(qubits) + 1
    cut = _last_use(circuit, kept)
    if (
        noise.uniform
        and kept <= DENSITY_QUBITS
        and kept < circuit.num_qubits <= _BRIEF_QUBITS
        and cut <= _BRIEF_GATES
    ):
        fitted, ends = _traced_early(noise, circuit, qubits, cut, scale), list(qubits)
    elif circuit.num_qubits <= DENSITY_QUBITS:
        fitted, ends = noise.fit(circuit, qubits, scale)
        noise.check_coverage(fitted, ends)
    else:
        return None
    law = probabilities(fitted, ends, "density_matrix", noise_model=noise.model, fusion_threshold=1)
    return noise.read_out(law, ends)


def _last_use(circuit: QuantumCircuit, kept: int) -> int:
    """Return how many instructions pass before only the lowest ``kept`` qubits are in use."""
    spare = set(circuit.qubits[kept:])
    uses = (at for at, step in enumerate(circuit.data, 1) if spare.intersection(step.qubits))
    return max(uses, default=0)


def _traced_early(
    noise: NoiseMap, circuit: QuantumCircuit, qubits: Sequence[int], cut: int, scale: int
) -> QuantumCircuit:
    """Trace out qubits that only the opening gates touch. Each saves a factor of four."""
    kept = max(qubits) + 1
    head = QuantumCircuit.from_instructions(circuit.data[:cut], qubits=circuit.qubits)
    tail = QuantumCircuit.from_instructions(circuit.data[cut:], qubits=circuit.qubits[:kept])
    head, tail = (noise.fit(part, qubits, scale)[0] for part in (head, tail))
    noise.check_coverage(head.compose(tail), qubits)
    head.append(SaveDensityMatrix(kept), range(kept))
    state = run_aer(head, "density_matrix", noise_model=noise.model)["density_matrix"]
    start = QuantumCircuit(kept)
    start.append(SetDensityMatrix(state), range(kept))
    return start.compose(tail)
