"""Circuits as OpenQASM 2, OpenQASM 3 or QPY."""

import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlewis._checks import check_choice
from qlewis.quantum._flatten import translate

_SUFFIXES = {"qasm2": (".qasm", ".qasm2"), "qasm3": (".qasm", ".qasm3"), "qpy": (".qpy",)}
_INCLUDE = 'include "qelib1.inc";\n'


def choose_format(path: Path, format: str | None) -> str:
    """Return the format asked for, or else the one that the file's suffix implies."""
    names = list(_SUFFIXES) if format is None else [check_choice("format", format, _SUFFIXES)]
    for name in names:
        if path.suffix.lower() in _SUFFIXES[name]:
            return name
    endings = dict.fromkeys(suffix for name in names for suffix in _SUFFIXES[name])
    kind = format or "circuit"
    raise ValueError(f"{path}: the name of a {kind} file must end in {' or '.join(endings)}")


def serialise(circuit: QuantumCircuit, format: str) -> bytes:
    """Return the contents of a circuit's file."""
    if format == "qpy":
        stream = io.BytesIO()
        qpy.dump(circuit, stream, version=qpy.QPY_COMPATIBILITY_VERSION)
        return stream.getvalue()
    if format == "qasm3":
        # Looking for multiples of π would round small angles to zero.
        return qasm3.dumps(circuit, disable_constants=True).encode()
    return _with_definitions(qasm2.dumps(circuit) + "\n").encode()


def _with_definitions(text: str) -> str:
    """Define the gates, such as sx, that Qiskit assumes and the standard's library lacks."""
    used = set(re.findall(r"(?m)(?:^|[{;] )([a-z]\w*)", text))
    assumed = [gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin]
    definitions = "".join(_definition(name) for name in assumed if name in used)
    return text.replace(_INCLUDE, _INCLUDE + definitions, 1)


def _definition(name: str) -> str:
    model = get_standard_gate_name_mapping()[name]
    angles = [Parameter(f"a{number}") for number in range(len(model.params))]
    circuit = QuantumCircuit(model.num_qubits)
    circuit.append(model.base_class(*angles), circuit.qubits)

    def statement(gate: str, parameters: list[object], qubits: list[object]) -> str:
        arguments = f"({','.join(map(str, parameters))})" if parameters else ""
        return f"{gate}{arguments} {','.join(f'q{circuit.find_bit(q).index}' for q in qubits)}"

    steps = translate(circuit, ["u3", "cx"]).data
    body = " ".join(f"{statement(step.name, step.params, step.qubits)};" for step in steps)
    return f"gate {statement(name, list(angles), circuit.qubits)} {{ {body} }}\n"
