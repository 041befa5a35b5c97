"""The circuits that encode a user's matrix, for use outside the oracles."""

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Gate

from qlewis._checks import check_count, check_fraction
from qlewis._limits import require_memory
from qlewis._types import Floats, MatrixLike
from qlewis.linalg._input import as_matrix
from qlewis.linalg._rank import full_rank_view
from qlewis.quantum._circuits import build_amplitude, build_sampler
from qlewis.quantum._encoding import extend, pick_row, read_row, with_plain_gates
from qlewis.quantum._flatten import flatten
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._schedule import Schedule

_MOST_USES = 20_001
_BYTES_PER_ENTRY = 600
_GATE_BYTES_PER_ENTRY = 1200


def sampler_circuit(
    A: MatrixLike, *, eps: float = 0.01, length: int | None = None, measure: bool = False
) -> QuantumCircuit:
    """Build the circuit with (1 − eps)·σ_i/d ≤ Pr[row = i, column = 0] ≤ σ_i/d on every row.

    Dependent columns are dropped and the rest scaled to unit norm, which changes no score. Unlike
    the oracle, this function does not precondition, and takes the depth from a classical SVD.

    Args:
        A: An n × d matrix.
        eps: The most by which a probability may fall short, relatively.
        length: The odd number of uses of the block-encoding; by default the fewest that meet eps.
        measure: Whether to measure ``row`` and ``column`` into ``row_bits`` and ``column_bits``.

    Returns:
        A circuit on the registers ``row``, ``column`` and ``reference``, lowest qubits first.

    Examples:
        >>> import qlewis
        >>> from qiskit.quantum_info import Statevector
        >>> circuit = qlewis.sampler_circuit([[3.0], [4.0]])
        >>> Statevector(circuit).probabilities([0, 1]).round(2).tolist()
        [0.36, 0.64, 0.0, 0.0]
    """
    circuit = with_plain_gates(build_sampler(*_plan_circuit(A, eps, length)))
    return _measured(circuit, 2) if measure else circuit


def amplitude_circuit(
    A: MatrixLike,
    row: int,
    *,
    iterations: int = 0,
    eps: float = 0.01,
    length: int | None = None,
    measure: bool = False,
) -> QuantumCircuit:
    """Build the circuit with Pr[row = 0] = sin²((2k + 1)θ), where (1 − eps)·σ ≤ sin²θ ≤ σ.

    Args:
        A: An n × d matrix, treated as in :func:`sampler_circuit`.
        row: The row whose score is σ, counting from 0.
        iterations: The number k of Grover iterations.
        eps: The most by which sin²θ may fall short, relatively.
        length: The odd number of uses of the block-encoding in one state preparation.
        measure: Whether to measure ``row`` into ``row_bits``.

    Returns:
        A circuit on the registers ``row`` and ``column``, lowest qubits first.

    Examples:
        >>> import qlewis
        >>> from qiskit.quantum_info import Statevector
        >>> circuit = qlewis.amplitude_circuit([[3.0], [4.0]], 1)
        >>> round(float(Statevector(circuit).probabilities([0])[0]), 2)
        0.64
    """
    B, schedule = _plan_circuit(A, eps, length)
    row = check_count("row", row, least=0)
    if row >= len(B):
        raise ValueError(f"row must be below {len(B)}, the number of rows, not {row}")
    most = (_MOST_USES // schedule.length - 1) // 2
    iterations = check_count("iterations", iterations, least=0, most=most)
    circuit = with_plain_gates(build_amplitude(B, schedule, row, iterations))
    return _measured(circuit, 1) if measure else circuit


def block_encoding(A: MatrixLike) -> tuple[Gate, float]:
    """Build the gate U with ⟨row = i, column = 0|U|row = 0, column = j⟩ = A_ij/‖A‖_F.

    A is encoded as it is: no column is scaled or dropped.

    Args:
        A: An n × d matrix.

    Returns:
        U, and ‖A‖_F. U acts on ⌈log₂ n⌉ qubits for the row and then ⌈log₂ d⌉ for the column, each
        at least one. It is made of ``rx``, ``rz`` and ``cx`` gates.

    Examples:
        >>> import qlewis
        >>> from qiskit.quantum_info import Operator
        >>> gate, normalisation = qlewis.block_encoding([[3.0], [-4.0]])
        >>> (normalisation * Operator(gate).data[:2, 0].real).round(6).tolist()
        [3.0, -4.0]
    """
    matrix = as_matrix(A)
    row_qubits, column_qubits = register_sizes(*matrix.shape)
    what = "The block-encoding of a {:,} × {} matrix".format(*matrix.shape)
    size = _GATE_BYTES_PER_ENTRY * 2 ** (row_qubits + column_qubits)
    require_memory(size, what, "Use fewer rows.")
    B = matrix.to_dense()
    if not B.any():
        raise ValueError("A is zero, so no circuit encodes it")
    circuit = QuantumCircuit(row_qubits + column_qubits, name="block_encoding")
    row, column = circuit.qubits[:row_qubits], circuit.qubits[row_qubits:]
    extend(circuit, pick_row(B, row) + read_row(B, row, column, undo=True))
    # Qiskit writes sxdg to OpenQASM 3 without its phase, which would turn every entry of the block.
    return flatten(circuit, ["rx", "rz", "cx"]).to_gate(), float(np.hypot.reduce(B, axis=None))


def _plan_circuit(A: MatrixLike, eps: float, length: int | None) -> tuple[Floats, Schedule]:
    """Return the matrix that the public circuits encode, and their schedule."""
    delta = check_fraction("eps", eps) ** 0.5
    matrix = full_rank_view(as_matrix(A))
    n, d = matrix.shape
    if d == 0:
        raise ValueError("A is zero, so no circuit encodes it")
    entries = 2 ** sum(register_sizes(n, d))
    what = f"The circuit for a {n:,} × {d} matrix"
    require_memory(_BYTES_PER_ENTRY * entries, what, "estimate_resources counts it unbuilt.")
    B = matrix.to_dense()
    B /= np.abs(B).max(axis=0)
    B /= np.linalg.norm(B, axis=0)
    if length := checked_length(length):
        return B, Schedule(length, delta)
    least = 1.0 if d == 1 else np.linalg.svd(B, compute_uv=False)[-1] / np.sqrt(d)
    schedule = Schedule.reaching(max(least, 1e-300), delta)
    if schedule.length > _MOST_USES:
        raise ValueError(
            f"A is so ill-conditioned that its circuit needs {schedule.length:.3g} uses of the "
            f"block-encoding, and the limit is {_MOST_USES:,}. Pass A @ T for an invertible T "
            "that conditions it better, which has the same scores"
        )
    return B, schedule


def checked_length(length: object) -> int | None:
    """Return an optional number of uses of the block-encoding as an int."""
    uses = None if length is None else check_count("length", length, most=_MOST_USES)
    if uses is not None and uses % 2 == 0:
        raise ValueError(f"length must be odd, not {uses}")
    return uses


def _measured(circuit: QuantumCircuit, registers: int) -> QuantumCircuit:
    for register in circuit.qregs[:registers]:
        bits = ClassicalRegister(register.size, f"{register.name}_bits")
        circuit.add_register(bits)
        circuit.measure(register, bits)
    return circuit
