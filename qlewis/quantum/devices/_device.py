"""A user's sampler, and circuits made to fit it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.transpiler import Target, TranspilerError
from qiskit_aer import AerSimulator

from qlewis.quantum._flatten import flatten
from qlewis.quantum._noise import NoiseMap, pair_gates
from qlewis.quantum.devices._backend import backend_of, noise_model_of
from qlewis.quantum.devices._compiler import Compiler, folded, placed_steps
from qlewis.quantum.devices._jobs import measured

_BASIS = ("rz", "sx", "x", "cx")


class Device:
    """Compiles circuits for a sampler, and refuses those that do not fit it.

    A simulated device does not refuse a gate that it lacks. It runs it without noise.
    """

    def __init__(self, sampler: BaseSamplerV2, pass_manager: Any) -> None:
        self.sampler, self.pass_manager = sampler, pass_manager

    def prepare(
        self, circuit: QuantumCircuit, qubits: Sequence[int], scale: int = 1
    ) -> QuantumCircuit:
        """Return the circuit as it is sent: measured, compiled, folded and scheduled."""
        ready = self._compiled(circuit, qubits)
        self.check(ready)
        if scale > 1:
            ready = folded(ready, scale)
            self.check(ready, "mitigate needs the inverse of each two-qubit gate")
        return ready if self._compiler is None else self._compiler.schedule(ready)

    def check(
        self, circuit: QuantumCircuit, advice: str = "give a pass_manager made for its backend"
    ) -> None:
        """Refuse a measured circuit with a gate that the backend or its noise model lacks."""
        steps = sorted(step for step in placed_steps(circuit) if step[0] != "barrier")
        target = self._target if self._noise is None else None
        model = noise_model_of(self.sampler)
        noisy_pairs = pair_gates(model.noise_instructions) if model else []
        for name, place in steps:
            if target is not None and not target.instruction_supported(
                name, place if self._coupled else None
            ):
                raise ValueError(f"sampler has no {name} on qubits {place}; {advice}")
            if len(place) == 2 and noisy_pairs and name not in noisy_pairs:
                raise ValueError(
                    f"sampler has errors on {', '.join(noisy_pairs)}, and would run {name} "
                    f"without noise; {advice}"
                )
        if self._noise is not None:
            self._noise.check_coverage(circuit)

    def _compiled(self, circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
        if self.pass_manager is None and self._noise is not None:
            return measured(*self._noise.fit(circuit, qubits))
        flat = measured(flatten(circuit, _BASIS), qubits)
        if self.pass_manager is not None:
            try:
                return self.pass_manager.run(flat)
            except TranspilerError as error:
                raise ValueError(
                    f"pass_manager cannot compile the circuit of {flat.num_qubits} qubits "
                    f"({error.message})"
                ) from None
        target = self._target
        if target is None or (not self._coupled and set(_BASIS) <= set(target.operation_names)):
            return flat
        assert self._compiler is not None
        try:
            return self._compiler.run(flat)
        except TranspilerError as error:
            raise ValueError(
                f"Qiskit cannot compile the circuit for sampler ({error.message}); "
                "give a pass_manager"
            ) from None

    @cached_property
    def _target(self) -> Target | None:
        return getattr(backend_of(self.sampler), "target", None)

    @cached_property
    def _coupled(self) -> bool:
        """Whether the backend says on which qubits its two-qubit gates act."""
        places = getattr(self._target, "qargs", None) or ()
        return any(len(place or ()) == 2 for place in places)

    @cached_property
    def _compiler(self) -> Compiler | None:
        return None if self._target is None else Compiler(self._target, "sampler")

    @cached_property
    def _noise(self) -> NoiseMap | None:
        """On Aer with no device's target, only the noise model says which gates there are."""
        model = noise_model_of(self.sampler)
        bare = isinstance(backend_of(self.sampler), AerSimulator) and not self._coupled
        return NoiseMap(model) if model is not None and bare else None
