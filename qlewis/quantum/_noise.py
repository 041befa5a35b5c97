"""Gate noise: circuits fitted to a noise model so that no gate escapes it."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qlewis._checks import check_real
from qlewis._types import Floats
from qlewis.quantum._flatten import flatten, translate
from qlewis.quantum.devices._compiler import Compiler, folded, placed_steps
from qlewis.quantum.devices._jobs import measured, unmeasured

Noise: TypeAlias = float | NoiseModel | Literal["dead"] | None

_GATES = get_standard_gate_name_mapping()
_WIDTHS = {
    name: gate.num_qubits
    for name, gate in _GATES.items()
    if name not in ("measure", "reset", "delay", "id")
}
_X_ANGLES = {"sx": np.pi / 2, "sxdg": -np.pi / 2, "x": np.pi}


def as_noise_model(noise: Noise) -> NoiseModel | None:
    """Accept a two-qubit depolarising rate or a model. Return None if there is no noise."""
    if noise is None:
        return None
    if isinstance(noise, NoiseModel):
        return None if noise.is_ideal() else noise
    try:
        rate = check_rate("noise", noise)
    except TypeError:
        message = f"noise must be a depolarising rate or an Aer NoiseModel, not {noise!r}"
        message += ". An oracle also takes 'dead'" * isinstance(noise, str)
        raise TypeError(message) from None
    return _depolarising(rate) if rate else None


def check_rate(name: str, value: object) -> float:
    """Return a depolarising rate."""
    rate = check_real(name, value)
    if not 0 <= rate <= 1:
        raise ValueError(f"{name} must be a depolarising rate from 0 to 1, not {rate:g}")
    return rate


@functools.lru_cache(maxsize=16)
def _depolarising(rate: float) -> NoiseModel:
    model = NoiseModel(basis_gates=["rz", "sx", "cx"])
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), "cx")
    return model


def pair_gates(names: Iterable[str]) -> list[str]:
    """Return the names of the two-qubit gates among some instructions."""
    return sorted(name for name in names if _WIDTHS.get(name) == 2)


class NoiseMap:
    """Where a model puts its errors. Aer runs any gate that it does not list without noise."""

    def __init__(self, model: NoiseModel) -> None:
        self.model = model
        self._everywhere: set[str] = set()
        self._places: dict[str, dict[tuple[int, ...], float]] = defaultdict(dict)
        self._compilers: dict[tuple[str, ...], Compiler] = {}
        self._readout: dict[tuple[int, ...], Floats] = {}
        for error in model.to_dict()["errors"]:
            places = [tuple(qubits) for qubits in error.get("gate_qubits", [])]
            if error["type"] == "roerror":
                if any(len(place) > 1 for place in places):
                    raise ValueError(
                        f"noise has a joint readout error on qubits {max(places, key=len)}, which "
                        "Aer would never apply; give each qubit a readout error of its own"
                    )
                self._readout.update(
                    dict.fromkeys(places or [()], np.array(error["probabilities"]))
                )
                continue
            for name in error["operations"]:
                if places:
                    self._places[name].update(dict.fromkeys(places, _infidelity(error)))
                else:
                    self._everywhere.add(name)
        self._noisy = self._everywhere | set(self._places)

    @property
    def needs_measurements(self) -> bool:
        """Whether some error arises only when Aer itself measures."""
        return "measure" in self._noisy

    @property
    def uniform(self) -> bool:
        """Whether gates have the same errors on all qubits, so that no routing is needed."""
        return not self._places

    def fit(
        self, circuit: QuantumCircuit, qubits: Sequence[int], scale: int = 1
    ) -> tuple[QuantumCircuit, list[int]]:
        """Return the circuit in the model's gates and couplings, and where ``qubits`` end up.

        Its two-qubit gates are folded to ``scale`` times their noise.
        """
        flat, basis = self._in_basis(flatten(circuit))
        pairs, ends = pair_gates(basis), list(qubits)
        if self._places.keys() & pairs and not self._everywhere.intersection(pairs):
            flat, ends = unmeasured(self._compiler(tuple(basis)).run(measured(flat, qubits)))
        flat = folded(flat, scale)
        if scale > 1 and (lacking := flat.count_ops().keys() - {*basis, "barrier"}):
            raise ValueError(
                f"mitigate needs the inverse of each two-qubit gate, and noise has no error for "
                f"{', '.join(sorted(lacking))}"
            )
        return flat, ends

    def read_out(self, law: Floats, qubits: Sequence[int]) -> Floats:
        """Apply each qubit's readout error to the law of those qubits."""
        for bit, qubit in enumerate(qubits):
            confusion = self._readout.get((qubit,), self._readout.get(()))
            if confusion is not None:
                law = np.einsum("atb,tr->arb", law.reshape(-1, 2, 2**bit), confusion).ravel()
        return law

    def _compiler(self, basis: tuple[str, ...]) -> Compiler:
        """Describe the model as a target, so that qubits are chosen by their errors."""
        if basis not in self._compilers:
            places = [place for errors in self._places.values() for place in errors]
            qubits = [(qubit,) for qubit in range(1 + max(map(max, places)))]
            misread = {q: 1 - np.trace(self._readout.get(q, np.eye(2))) / 2 for q in qubits}
            target = Target()
            for name in dict.fromkeys([*basis, "measure"]):
                errors = self._places.get(name, {})
                if _GATES[name].num_qubits == 1:
                    errors = (misread if name == "measure" else dict.fromkeys(qubits, 0.0)) | errors
                rated = {place: InstructionProperties(error=e) for place, e in errors.items()}
                target.add_instruction(_GATES[name], rated)
            self._compilers[basis] = Compiler(target, "noise")
        return self._compilers[basis]

    def _in_basis(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[str]]:
        """Use the gates that have errors, and add error-free ones only if they are needed."""
        singles, pairs = (sorted(g for g in self._noisy if _WIDTHS.get(g) == k) for k in (1, 2))
        if "ry" in singles and not {"sx", "rx"}.intersection(singles):
            circuit = _turned_about_y(circuit)
        noisy = singles + (pairs or ["cx"])
        for extra in ([], ["rz"]) if singles else ():
            try:
                return translate(circuit, noisy + extra), noisy + extra
            except ValueError:
                continue
        return translate(circuit, [*noisy, "rz", "sx"]), [*noisy, "rz", "sx"]

    def check_coverage(self, circuit: QuantumCircuit, ends: Sequence[int] | None = None) -> None:
        """Refuse a model that the circuit never meets, or a two-qubit gate that it leaves out."""
        ends = unmeasured(circuit)[1] if ends is None else ends
        used = placed_steps(circuit) if self._places else set()
        used.update(("measure", (end,)) for end in ends)
        if not (
            self._everywhere.intersection([*circuit.count_ops(), "measure"])
            or any(place in self._places.get(name, ()) for name, place in used)
            or self._readout.keys() & {(), *((end,) for end in ends)}
            or pair_gates(self._noisy)
        ):
            local = {**self._places, "readout": set(self._readout)}
            sites = sorted(self._everywhere) + [
                f"{name} of qubit {place[0]}" for name in local for place in sorted(local[name])
            ]
            raise ValueError(
                f"noise has errors only on {', '.join(sites[:8]) or 'idle qubits'}, which the "
                "circuit would never meet; put them on gates such as sx, u3 or cx, on all qubits"
            )
        for name, place in used:
            listed = self._places.get(name) if name not in self._everywhere else None
            if len(place) == 2 and listed and place not in listed:
                raise ValueError(
                    f"noise has no error for {name} on qubits {place}, so that gate would run "
                    "without noise; add one, or use an all-qubit error"
                )


def _turned_about_y(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write turns about x with ``ry``, up to a phase, which Qiskit's translator cannot."""
    turned = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name in _X_ANGLES:
            turned.rz(np.pi / 2, step.qubits)
            turned.ry(_X_ANGLES[step.name], step.qubits)
            turned.rz(-np.pi / 2, step.qubits)
        else:
            turned.append(step)
    return turned


def _infidelity(error: Mapping[str, Any]) -> float:
    """Estimate a channel's error from its terms. The exact value takes too long on a device."""

    def fidelity(step: Mapping[str, Any]) -> float:
        if step["name"] in ("kraus", "unitary"):
            return sum(abs(np.trace(matrix) / len(matrix)) ** 2 for matrix in step["params"])
        idle = step["name"] == "id" or (step["name"] == "pauli" and set(step["params"][0]) == {"I"})
        return float(idle)

    if "rates" in error:  # A Pauli-Lindblad channel applies each of its terms independently.
        return 1 - math.prod((1 + math.exp(-2 * rate)) / 2 for rate in error["rates"])
    kept = [math.prod(map(fidelity, term)) for term in error["instructions"]]
    return float(np.clip(1 - np.dot(error["probabilities"], kept), 0, 1))
