"""Circuits written out for other simulators, with their known answers."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, Parameter, SessionEquivalenceLibrary
from qiskit.circuit.library import UGate, get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import BasisTranslator

from qlewis._types import MatrixLike
from qlewis.io._atomic import PathLike, atomic_path, check_writable
from qlewis.linalg._input import as_matrix
from qlewis.quantum._flatten import flatten, translate
from qlewis.quantum.devices._jobs import measured
from qlewis.simulators.counts._files import FACTORED, LISTED
from qlewis.simulators.counts._metrics import Reference
from qlewis.simulators.export._families import known_circuit
from qlewis.simulators.export._formats import choose_format, serialise
from qlewis.sweeps._matrices import GENERATORS
from qlewis.sweeps._rows import library_versions
from qlewis.sweeps._sources import matrix_digest

USUAL_BASIS = ("rx", "ry", "rz", "cx")
_ROTATIONS = {"rx", "ry", "rz", "r", "p", "u", "u1", "u2", "u3"}
_NAMED = {"ccx": "h,x,cx,ccx", "clifford+t": "h,s,sdg,t,tdg,x,cx"}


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
    basis: str | Sequence[str] = USUAL_BASIS,
    eps: float | None = None,
    index: int | None = None,
    iterations: int | None = None,
    bits: int | None = None,
) -> ExportedCircuit:
    """Write a measured circuit to NAME.qasm or NAME.qpy, and its ideal output to NAME.json.

    The ideal output comes from a closed form, and not from a simulation.

    Args:
        A: A matrix, or a generator string such as ``"gaussian:n=16,d=2,seed=1"``. The sampler
            of ``"kronecker:qubits=60,d=2,mix=2"`` is short at any number of qubits.
        path: The circuit's file. It is replaced if it exists, as is an earlier export's NAME.json.
        family: ``"sampler"``, ``"amplitude"``, ``"grover"`` or ``"search"``.
        format: ``"qasm2"``, ``"qasm3"`` or ``"qpy"``; by default what the suffix implies, with
            ``.qasm`` as OpenQASM 2.
        basis: Names of Qiskit's standard gates, in a sequence or separated by commas. A search
            is exact in ``"ccx"``, which is its default, and in ``"clifford+t"``.
        eps: For sampler and amplitude, the relative error of the amplified scores; 0.01 by default.
        index: For amplitude, the row, counted from 0; by default the one of highest leverage.
        iterations: Grover iterations: by default 1 for amplitude, and otherwise the first peak.
        bits: For search, the bits of each entry; 8 by default.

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
    basis = "ccx" if basis is USUAL_BASIS and family == "search" else basis
    format, basis = choose_format(path, format), _check_basis(basis, family)
    reference = path.with_suffix(".json")
    check_writable(path)
    check_writable(reference)
    _protect_other_json(reference)
    matrix = A if names_generator(A) else as_matrix(A)
    known = known_circuit(matrix, family, eps=eps, index=index, iterations=iterations, bits=bits)
    known.check_gates()
    built, answer = known.build(), known.reference()
    circuit = _in_basis(built, basis)
    gates = dict(circuit.count_ops())
    width, depth = circuit.num_qubits, circuit.depth()
    pairs = sum(len(step.qubits) == 2 for step in circuit.data)
    name = matrix if isinstance(matrix, str) else f"sha256:{matrix_digest(matrix.to_dense())}"
    origin = {"matrix": name, "shape": known.shape, "format": format, "basis": basis}
    description = {
        "format_version": FACTORED if answer.chances else LISTED,
        "family": family,
        "width": width,
        "depth": depth,
        "two_qubit_gates": pairs,
        "gate_counts": gates,
        "toffolis": built.count_ops().get("ccx", 0),
        "t_gates": gates.get("t", 0) + gates.get("tdg", 0) or None,
        "schmidt_rank_bound": known.schmidt_rank,
        "made_from": origin | {"versions": library_versions()},
        "registers": {
            register.name: [circuit.find_bit(qubit).index for qubit in register]
            for register in circuit.qregs
        },
        "measured": known.measured,
        "parameters": answer.parameters,
        **_ideal_output(answer),
    }
    contents = serialise(measured(circuit, known.measured), format)
    with atomic_path(path) as circuit_draft, atomic_path(reference) as reference_draft:
        circuit_draft.write_bytes(contents)
        reference_draft.write_bytes(json.dumps(description, indent=1).encode() + b"\n")
    return ExportedCircuit(path, reference, width, depth, pairs)


def names_generator(A: object) -> bool:
    """Say whether this is a generator string rather than a matrix or the name of a file."""
    return isinstance(A, str) and ("=" in A.partition(":")[2] or A in GENERATORS)


def _check_basis(basis: str | Sequence[str], family: str) -> list[str]:
    """Return the names of the gates, given in a sequence, between commas or by a set's name."""
    names = _NAMED.get(basis.strip().lower(), basis).split(",") if isinstance(basis, str) else basis
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise TypeError(f"basis must be the names of gates, not {basis!r}")
    names = [name.strip().lower() for name in names]
    # Given only discrete gates, Qiskit would approximate each angle without saying so.
    if not _ROTATIONS.intersection(names) and family != "search":
        raise ValueError(f"basis needs a rotation gate such as rz to be exact, but is {basis!r}")
    return names


def _in_basis(circuit: QuantumCircuit, basis: Sequence[str]) -> QuantumCircuit:
    """Flatten a circuit to exactly these gates."""
    flat = flatten(circuit)
    if "ry" in basis and "rx" not in basis and set(basis) <= set(get_standard_gate_name_mapping()):
        with contextlib.suppress(TranspilerError):  # The last line names the cause.
            flat = BasisTranslator(_rules(), list(basis))(flat)
    return translate(flat, basis)


def _rules() -> EquivalenceLibrary:
    """Add the rule that Qiskit lacks, for a general rotation in RY and RZ alone."""
    theta, phi, lam = (Parameter(name) for name in ("theta", "phi", "lam"))
    euler = QuantumCircuit(1, global_phase=(phi + lam) / 2)
    euler.rz(lam, 0)
    euler.ry(theta, 0)
    euler.rz(phi, 0)
    rules = EquivalenceLibrary(base=SessionEquivalenceLibrary)
    rules.add_equivalence(UGate(theta, phi, lam), euler)
    return rules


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


def _ideal_output(answer: Reference) -> dict[str, object]:
    bits = answer.bits - len(answer.chances)
    listed: dict[str, object] = {
        "scores": answer.scores.tolist(),
        "probabilities": {f"{x:0{bits}b}": p for x, p in enumerate(answer.probabilities.tolist())},
    }
    if not answer.chances:
        return listed
    factors = listed | {"chances": answer.chances, "flips": answer.flips}
    # Earlier releases look for this key before they look at the version, and ask for an upgrade.
    return {"probabilities": None, "kronecker": factors}
