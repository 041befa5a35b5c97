"""Write the circuits of this folder and the generated parts of its README again.

Run it from anywhere: python circuits/regenerate.py
"""

import json
import re
from pathlib import Path

import qlewis

FOLDER = Path(__file__).resolve().parent
CIRCUITS = {
    "sampler_8x2": ("sampler", "gaussian:n=8,d=2"),
    "sampler_12x3": ("sampler", "heavy-tailed:n=12,d=3"),
    "sampler_32x4": ("sampler", "gaussian:n=32,d=4"),
    "amplitude_4x2": ("amplitude", "gaussian:n=4,d=2"),
    "amplitude_16x2": ("amplitude", "gaussian:n=16,d=2"),
    "grover_16x2": ("grover", "gaussian:n=16,d=2"),
    "grover_64x2": ("grover", "gaussian:n=64,d=2"),
    "grover_200x4": ("grover", "heavy-tailed:n=200,d=4"),
}


def export_all(folder):
    """Write every circuit to a folder, and return the README's table."""
    lines = [
        "| circuit | OpenQASM | matrix | qubits | measured | depth | CX |",
        "|---|---|---|---|---|---|---|",
    ]
    for name, (family, matrix) in CIRCUITS.items():
        # The two formats share one NAME.json, which the last export writes.
        qlewis.export_circuit(matrix, folder / f"{name}.qasm3", family=family)
        written = qlewis.export_circuit(matrix, folder / f"{name}.qasm", family=family)
        measured = len(json.loads(written.reference.read_text())["measured"])
        lines.append(
            f"| [{name}]({name}.json) | [2]({name}.qasm), [3]({name}.qasm3) | `{matrix}` "
            f"| {written.width} | {measured} | {written.depth:,} | {written.two_qubit_gates:,} |"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    readme = FOLDER / "README.md"
    table = f"<!-- table -->\n{export_all(FOLDER)}\n<!-- /table -->"
    text = re.sub(r"(?s)<!-- table -->.*<!-- /table -->", table, readme.read_text("utf-8"))
    readme.write_text(text, "utf-8")
