"""Whether a job is the one that a journal has kept, and if not, what differs."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlewis.quantum.devices._backend import backend_of, declared_noise, gate_errors, is_local
from qlewis.quantum.devices._record import Job

# Another machine's arithmetic moves an angle far less than this, and no shots could show as much.
_SAME_ANGLE = 1e-9
_DEFINED_BY_PARAMETERS = {*get_standard_gate_name_mapping(), "diagonal", "unitary"}


def job_identity(job: Job, sampler: Any) -> dict[str, Any]:
    """Return what defines a job on a sampler, or on none, as values that JSON can hold."""
    circuits = []
    for circuit in job.originals:
        steps = list(_steps(circuit, list(range(circuit.num_qubits))))
        layout = circuit.num_qubits, circuit.metadata.get("folds", 1), [step for step, _ in steps]
        angles = np.concatenate([np.zeros(0), *(values for _, values in steps)])
        digest = hashlib.sha256(repr(layout).encode()).hexdigest()
        circuits.append({"gates": digest, "angles": angles.tolist()})
    return {
        "device": getattr(backend_of(sampler), "name", None),
        "noise": None if sampler is None else _noise_digest(sampler),
        "shots": job.shots,
        "seed": job.seed,
        "circuits": circuits,
    }


def job_difference(kept: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """Return a clause on how the new job differs from the kept one, or nothing."""
    if (was := len(kept["circuits"])) != (now := len(new["circuits"])):
        return f"it has {was} circuit{'s' * (was > 1)}, and the run now has {now}"
    for number, (before, after) in enumerate(zip(kept["circuits"], new["circuits"], strict=True)):
        if before["gates"] != after["gates"]:
            return f"circuit {number + 1} has other gates"
        gap = np.abs(np.subtract(before["angles"], after["angles"])).max(initial=0)
        if not gap <= _SAME_ANGLE:
            return f"the angles of circuit {number + 1} differ by up to {gap:.2g}"
    if kept["shots"] != new["shots"]:
        return f"it has {kept['shots']:,} shots, and the run now asks for {new['shots']:,}"
    if kept["seed"] != new["seed"]:
        return "it has another seed"
    if len({kept["device"], new["device"]} - {None}) > 1:
        return f"it was sent to {kept['device']}, and the device is now {new['device']}"
    if len({kept.get("noise"), new["noise"]} - {None}) > 1:
        return "its sampler had another noise model"
    return ""


def changed_facts(kept: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """Return a sentence on which of two runs' matrices and options differ."""
    changes = [
        f"{name} was {kept[name]}, and is now {new[name]}"
        for name in kept
        if name in new and kept[name] != new[name]
    ]
    if not changes:
        return "The matrix, an option, the sampler or the version of qlewis has changed."
    return f"What changed: {'; '.join(changes)}."


def _noise_digest(sampler: Any) -> str:
    """Digest simulated errors, whatever their order, their random names and their last digits."""

    def rounded(numbers: Any) -> str:
        return (np.round(numbers, 9) + 0).tobytes().hex()  # Adding 0 takes the sign off a zero.

    model = declared_noise(sampler)
    errors = [] if model is None else model.to_dict()["errors"]
    # A simulated device takes its noise from its target. A real one is calibrated anew each day.
    if is_local(sampler):
        errors += [{"gate": name, "on": on, "error": e} for name, on, e in gate_errors(sampler)]
    texts = [json.dumps(error | {"id": None}, default=rounded) for error in errors]
    plain = [json.loads(text, parse_float=lambda number: rounded(float(number))) for text in texts]
    return hashlib.sha256(repr(sorted(map(repr, plain))).encode()).hexdigest()


def _steps(circuit: QuantumCircuit, places: list[int]) -> Iterator[tuple[Any, Any]]:
    """Yield each gate's name and bits, and its parameters. A custom gate is opened up."""
    for step in circuit.data:
        qubits = [places[circuit.find_bit(qubit).index] for qubit in step.qubits]
        if step.name not in _DEFINED_BY_PARAMETERS and step.operation.definition is not None:
            yield from _steps(step.operation.definition, qubits)
            continue
        # A diagonal is compared by its entries, since their phases jump at ±π.
        values = np.ravel(np.array(step.params, dtype=complex))
        clbits = [circuit.find_bit(bit).index for bit in step.clbits]
        yield (step.name, qubits, clbits, len(values)), values.view(float)
