"""Gate noise: circuits fitted to a noise model so that no gate escapes it."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qlewis._checks import check_real
from qlewis._types import Floats
from qlewis.quantum._flatten import flatten, translate

Noise: TypeAlias = float | NoiseModel | None

_WIDTHS = {
    name: gate.num_qubits
    for name, gate in get_standard_gate_name_mapping().items()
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
        rate = check_real("noise", noise)
    except TypeError:
        message = f"noise must be a depolarising rate or an Aer NoiseModel, not {noise!r}"
        raise TypeError(message) from None
    if not 0 <= rate <= 1:
        raise ValueError(f"noise must be a depolarising rate from 0 to 1, not {rate:g}")
    return _depolarising(rate) if rate else None


@functools.lru_cache(maxsize=16)
def _depolarising(rate: float) -> NoiseModel:
    model = NoiseModel(basis_gates=["rz", "sx", "cx"])
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), "cx")
    return model


class NoiseMap:
    """Where a model puts its errors. Aer runs any gate that it does not list without noise."""

    def __init__(self, model: NoiseModel) -> None:
        self.model = model
        self._everywhere: set[str] = set()
        self._places: dict[str, set[tuple[int, ...]]] = defaultdict(set)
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
                    self._places[name].update(places)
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
        self, circuit: QuantumCircuit, qubits: Sequence[int]
    ) -> tuple[QuantumCircuit, list[int]]:
        """Return the circuit in the model's gates and couplings, and where ``qubits`` end up."""
        flat, basis = self._in_basis(flatten(circuit))
        pair_gates = [name for name in basis if _WIDTHS[name] == 2]
        edges = set().union(*(self._places.get(name, ()) for name in pair_gates))
        ends = list(qubits)
        if edges and not self._everywhere.intersection(pair_gates):
            flat, final = _routed(flat, basis, edges)
            ends = [final[qubit] for qubit in qubits]
        self._check_coverage(flat, ends)
        return flat, ends

    def read_out(self, law: Floats, qubits: Sequence[int]) -> Floats:
        """Apply each qubit's readout error to the law of those qubits."""
        for bit, qubit in enumerate(qubits):
            confusion = self._readout.get((qubit,), self._readout.get(()))
            if confusion is not None:
                law = np.einsum("atb,tr->arb", law.reshape(-1, 2, 2**bit), confusion).ravel()
        return law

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

    def _check_coverage(self, circuit: QuantumCircuit, ends: Sequence[int]) -> None:
        """Refuse a model that the circuit never meets, or a two-qubit gate that it leaves out."""
        steps = {(step.name, step.qubits) for step in circuit.data} if self._places else set()
        used = {(name, tuple(circuit.find_bit(q).index for q in qubits)) for name, qubits in steps}
        used.update(("measure", (end,)) for end in ends)
        if not (
            self._everywhere.intersection([*circuit.count_ops(), "measure"])
            or any(place in self._places.get(name, ()) for name, place in used)
            or self._readout.keys() & {(), *((end,) for end in ends)}
            or any(_WIDTHS.get(name) == 2 for name in self._noisy)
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


def _routed(
    circuit: QuantumCircuit, basis: list[str], edges: set[tuple[int, ...]]
) -> tuple[QuantumCircuit, list[int]]:
    """Route onto just enough connected qubits, since each spare one doubles the simulation."""
    device = CouplingMap(sorted(edges))
    distances = device.distance_matrix
    start = int(np.isfinite(distances).sum(axis=1).argmax())
    reached = int(np.isfinite(distances[start]).sum())
    if reached < circuit.num_qubits:
        raise ValueError(
            f"noise describes {reached} coupled qubits, and the circuit needs "
            f"{circuit.num_qubits}; use a larger device or a smaller matrix"
        )
    chosen = np.argsort(distances[start], kind="stable")[: circuit.num_qubits].tolist()
    routed = transpile(
        circuit,
        basis_gates=basis,
        coupling_map=device.reduce(chosen),
        optimization_level=1,
        seed_transpiler=0,
    )
    placed = QuantumCircuit(max(chosen) + 1).compose(routed, chosen)
    return placed, [chosen[index] for index in routed.layout.final_index_layout()]
