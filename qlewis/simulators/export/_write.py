"""Circuits written out for other simulators, with their known answers."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qiskit import QuantumCircuit

from qlewis._limits import MAX_GATES
from qlewis._types import MatrixLike
from qlewis.io._atomic import PathLike, atomic_path, check_writable
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.quantum.devices._jobs import measured
from qlewis.simulators.counts._files import FORMAT_VERSION
from qlewis.simulators.export._basis import check_basis, in_basis
from qlewis.simulators.export._families import KnownCircuit, known_circuit
from qlewis.simulators.export._formats import choose_format, serialise
from qlewis.sweeps._matrices import GENERATORS, generate_matrix
from qlewis.sweeps._rows import library_versions
from qlewis.sweeps._sources import matrix_digest


@dataclass(frozen=True)
class ExportedCircuit:
    """What :func:`export_circuit` wrote.

    Attributes:
        path: The circuit's file.
        reference: The JSON file beside it, which holds the ideal output.
        width: The number of qubits.
        depth: The depth before measurement.
        two_qubit_gates: The number of gates on two qubits.
    """

    path: Path
    reference: Path
    width: int
    depth: int
    two_qubit_gates: int


def export_circuit(
    A: MatrixLike,
    path: PathLike,
    *,
    family: str = "sampler",
    format: str | None = None,
    basis: str | Sequence[str] = ("rx", "ry", "rz", "cx"),
    eps: float | None = None,
    index: int | None = None,
    iterations: int | None = None,
) -> ExportedCircuit:
    """Write a measured circuit to NAME.qasm or NAME.qpy, and its ideal output to NAME.json.

    The ideal output comes from a closed form, and not from a simulation.

    Args:
        A: A matrix, or a generator string such as ``"gaussian:n=16,d=2,seed=1"``.
        path: The circuit's file. It is replaced if it exists, as is an earlier export's NAME.json.
        family: ``"sampler"``, ``"amplitude"`` or ``"grover"``.
        format: ``"qasm2"``, ``"qasm3"`` or ``"qpy"``; by default what the suffix implies, with
            ``.qasm`` as OpenQASM 2.
        basis: Names of Qiskit's standard gates, in a sequence or separated by commas.
        eps: For sampler and amplitude, the relative error of the amplified scores; 0.01 by default.
        index: For amplitude, the row, counted from 0; by default the one of highest leverage.
        iterations: Grover iterations: by default 1 for amplitude, and the first peak for grover.

    Returns:
        The two files, and the size of the circuit.

    Examples:
        >>> import qlewis
        >>> written = qlewis.export_circuit("gaussian:n=8,d=2", "sampler.qasm")
        >>> written.reference.name, written.width, written.two_qubit_gates
        ('sampler.json', 5, 68)
    """
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise TypeError(f"path must be the name of a file, not {type(path).__name__}")
    path = Path(path)
    format, basis = choose_format(path, format), check_basis(basis)
    reference = path.with_suffix(".json")
    check_writable(path)
    check_writable(reference)
    _protect_other_json(reference)
    matrix, origin = _load(A)
    known = known_circuit(matrix, family, eps=eps, index=index, iterations=iterations)
    if known.gates > MAX_GATES:
        raise ValueError(
            f"the circuit would have about {known.gates:.2g} gates, and the limit is "
            f"{MAX_GATES:.0e}. Use fewer rows or iterations, or a better conditioned matrix"
        )
    circuit = in_basis(known.build(), basis)
    size = width, depth, pairs = circuit.num_qubits, circuit.depth(), circuit.num_nonlocal_gates()
    description = {
        "format_version": FORMAT_VERSION,
        "family": family,
        "width": width,
        "depth": depth,
        "two_qubit_gates": pairs,
        "gate_counts": dict(circuit.count_ops()),
        "made_from": origin | {"format": format, "basis": basis, "versions": library_versions()},
        **_answers(known, circuit),
    }
    contents = serialise(measured(circuit, known.measured), format)
    with atomic_path(path) as circuit_draft, atomic_path(reference) as reference_draft:
        circuit_draft.write_bytes(contents)
        reference_draft.write_bytes(json.dumps(description, indent=1).encode() + b"\n")
    return ExportedCircuit(path, reference, *size)


def names_generator(A: object) -> bool:
    """Say whether this is a generator string rather than a matrix or the name of a file."""
    return isinstance(A, str) and ("=" in A.partition(":")[2] or A in GENERATORS)


def _protect_other_json(reference: Path) -> None:
    """The user never named this file, which may well hold their counts."""
    if not reference.is_file():
        return
    with reference.open("rb") as file:
        start = file.read(200)
    if start and not (b'"format_version"' in start and b'"family"' in start):
        raise ValueError(
            f"the ideal output would replace {reference}, which is not from an earlier export. "
            "Choose another name for the circuit, or move that file"
        )


def _load(A: MatrixLike) -> tuple[TallMatrix, dict[str, object]]:
    if names_generator(A):
        matrix = TallMatrix(generate_matrix(A))
        return matrix, {"matrix": A, "shape": matrix.shape}
    matrix = as_matrix(A)
    return matrix, {"matrix": f"sha256:{matrix_digest(matrix.to_dense())}", "shape": matrix.shape}


def _answers(known: KnownCircuit, circuit: QuantumCircuit) -> dict[str, object]:
    bits = len(known.measured)
    return {
        "registers": {
            register.name: [circuit.find_bit(qubit).index for qubit in register]
            for register in circuit.qregs
        },
        "measured": known.measured,
        "parameters": known.parameters,
        "scores": known.scores.tolist(),
        "probabilities": {f"{x:0{bits}b}": p for x, p in enumerate(known.ideal().tolist())},
    }
