"""A user's sampler, and circuits made to fit it."""

from collections.abc import Collection, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import Backend
from qiskit.transpiler import TranspilerError

from qlewis.quantum._flatten import flatten
from qlewis.quantum._noise import NoiseMap, pair_gates
from qlewis.quantum.devices._backend import backend_of, noise_model_of
from qlewis.quantum.devices._compiler import Compiler, folded, placed_steps
from qlewis.quantum.devices._jobs import measured

#: The gates of a flattened circuit, as a pass manager gets it.
FLAT_BASIS = ("rz", "sx", "x", "cx")


class Device:
    """Compiles circuits for a sampler, and refuses those that do not fit it.

    A simulated device does not refuse a gate that it lacks. It runs it without noise.
    """

    def __init__(self, sampler: BaseSamplerV2, pass_manager: Any) -> None:
        self.pass_manager = pass_manager
        backend, model = backend_of(sampler), noise_model_of(sampler)
        self._target: Any = getattr(backend, "target", None)
        self._compiler = None if self._target is None else Compiler(self._target, "sampler")
        # Not every backend says on which qubits its two-qubit gates act.
        places = getattr(self._target, "qargs", None) or ()
        self._coupled = any(len(place or ()) == 2 for place in places)
        self._noisy_pairs = pair_gates(model.noise_instructions) if model else []
        # On Aer with no device's target, only the noise model says which gates there are.
        self._noise = None if model is None or self._coupled else NoiseMap(model)

    def prepare(
        self, circuit: QuantumCircuit, qubits: Sequence[int], scale: int = 1
    ) -> QuantumCircuit:
        """Return the circuit as it is sent: measured, compiled, folded and scheduled."""
        ready = self._compiled(circuit, qubits)
        self._check(ready)
        if scale > 1:
            ready = folded(ready, scale)
            self._check(ready, "mitigate needs the inverse of each two-qubit gate")
        return ready if self._compiler is None else self._compiler.schedule(ready)

    def _check(
        self, circuit: QuantumCircuit, advice: str = "give a pass_manager made for its backend"
    ) -> None:
        """Refuse a measured circuit with a gate that the backend or its noise model lacks."""
        steps = sorted(step for step in placed_steps(circuit) if step[0] != "barrier")
        target = self._target if self._noise is None else None
        for name, place in steps:
            if target is not None and not target.instruction_supported(
                name, place if self._coupled else None
            ):
                raise ValueError(f"sampler has no {name} on qubits {place}; {advice}")
            if len(place) == 2 and self._noisy_pairs and name not in self._noisy_pairs:
                raise ValueError(
                    f"sampler has errors on {', '.join(self._noisy_pairs)}, and would run {name} "
                    f"without noise; {advice}"
                )
        if self._noise is not None:
            self._noise.check_coverage(circuit)

    def _compiled(self, circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
        if self.pass_manager is None and self._noise is not None:
            return measured(*self._noise.fit(circuit, qubits))
        flat = measured(flatten(circuit, FLAT_BASIS), qubits)
        if self.pass_manager is not None:
            try:
                return self.pass_manager.run(flat)
            except TranspilerError as error:
                raise ValueError(
                    f"pass_manager cannot compile the circuit of {flat.num_qubits} qubits "
                    f"({error.message})"
                ) from None
        if self._compiler is None or (not self._coupled and self._target.keys() >= {*FLAT_BASIS}):
            return flat
        try:
            return self._compiler.run(flat)
        except TranspilerError as error:
            raise ValueError(
                f"Qiskit cannot compile the circuit for sampler ({error.message}); "
                "give a pass_manager"
            ) from None


def check_samplers(samplers: Collection[object], pass_manager: object) -> None:
    """Refuse what is not a sampler or a pass manager, and a pass manager with no sampler."""
    for sampler in samplers:
        if not isinstance(sampler, BaseSamplerV2):
            raise TypeError(f"sampler must be a Qiskit BaseSamplerV2 instance, not {sampler!r}")
    if pass_manager is None:
        return
    if not callable(getattr(pass_manager, "run", None)) or isinstance(pass_manager, Backend):
        raise TypeError(f"pass_manager must be a Qiskit pass manager, not {pass_manager!r}")
    if not samplers:
        raise ValueError("pass_manager prepares circuits for a sampler, so give sampler too")
