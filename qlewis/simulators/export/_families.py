"""The three families of benchmark circuits, each with its ideal output in closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister

from qlewis._checks import check_choice, check_count, check_fraction
from qlewis._limits import require_memory
from qlewis._types import Floats
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import full_rank_view
from qlewis.linalg._scores import exact_log_scores
from qlewis.quantum._circuits import build_amplitude, build_sampler
from qlewis.quantum._closed_form import amplitude_probability, sampler_distribution
from qlewis.quantum._encoding import extend, prepare
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._schedule import Schedule
from qlewis.quantum.grover._circuit import build_grover
from qlewis.quantum.grover._law import grover_probabilities, iterations_for, search_qubits

FAMILIES = ("sampler", "amplitude", "grover")
DEFAULT_EPS = 0.01
_MOST_USES = 10**5
_BYTES_PER_ENTRY = 600


@dataclass(frozen=True)
class KnownCircuit:
    """A circuit whose output is known. Nothing large is made until it is asked for.

    Attributes:
        build: Returns the circuit, without measurements.
        ideal: Returns the law of the measured qubits, the first being the lowest bit.
        measured: Those qubits.
        gates: Roughly how many gates the circuit flattens to.
        parameters: What fixes the circuit, given the matrix.
        scores: The true scores that the output estimates: every row's, one row's, or none.
    """

    build: Callable[[], QuantumCircuit]
    ideal: Callable[[], Floats]
    measured: list[int]
    gates: int
    parameters: dict[str, object]
    scores: Floats


def known_circuit(
    matrix: TallMatrix,
    family: str,
    *,
    eps: float | None = None,
    index: int | None = None,
    iterations: int | None = None,
) -> KnownCircuit:
    """Check the options of a family, and describe its circuit for a matrix."""
    check_choice("family", family, FAMILIES)
    unused = {"sampler": {"index": index, "iterations": iterations}, "amplitude": {}}
    for name, value in unused.get(family, {"eps": eps, "index": index}).items():
        if value is not None:
            raise ValueError(f"{name} does not apply to the {family} family: leave it out")
    eps = DEFAULT_EPS if eps is None else check_fraction("eps", eps)
    if iterations is not None:
        iterations = check_count("iterations", iterations, least=0, most=_MOST_USES)
    matrix = full_rank_view(matrix)
    n, rank = matrix.shape
    if rank == 0:
        raise ValueError("A is all zeros, so it has no circuit")
    states = 2 ** (search_qubits(n) if family == "grover" else sum(register_sizes(n, rank)))
    require_memory(states * _BYTES_PER_ENTRY, f"The circuit of {n:,} rows", "Use fewer rows.")
    scores = np.exp(exact_log_scores(matrix)[0])
    if family == "grover":
        return _grover(scores, rank, iterations)
    B, schedule = _encoded(matrix, eps)
    if family == "sampler":
        return _sampler(B, schedule, scores)
    index = _heaviest(scores, 1)[0] if index is None else index
    index = check_count("index", index, least=0)
    if index >= n:
        raise ValueError(f"index must be below the number of rows, {n}, not {index}")
    return _amplitude(B, schedule, scores, index, 1 if iterations is None else iterations)


def rows_for_width(family: str, width: int, d: int) -> int:
    """Return the most rows whose circuit has this width."""
    column = register_sizes(d, d)[1]
    others = {"sampler": 2 * column, "amplitude": column + 1, "grover": 0}[family]
    if width <= others + column:
        raise ValueError(f"widths must be at least {others + column + 1} for {family}, not {width}")
    return 2 ** (width - others)


def _heaviest(scores: Floats, count: int) -> list[int]:
    # Rounding makes ties fall the same way on every machine.
    return sorted(np.argsort(-scores.round(12), kind="stable")[:count].tolist())


def _encoded(matrix: TallMatrix, eps: float) -> tuple[Floats, Schedule]:
    """Scale columns to one length, which keeps the scores, and reach every singular value."""
    B = matrix.to_dense()
    B /= np.abs(B).max(axis=0)
    B /= np.linalg.norm(B, axis=0)
    least = max(np.linalg.svd(B, compute_uv=False)[-1] / math.sqrt(B.shape[1]), 1e-16)
    schedule = Schedule.reaching(least, math.sqrt(eps))
    if schedule.length > _MOST_USES:
        raise ValueError(
            f"A is so ill-conditioned that its circuit would use the block-encoding "
            f"{schedule.length:.2g} times. Pass numpy.linalg.qr(A).Q, which has the same scores"
        )
    return B, schedule


def _encoding_facts(B: Floats, schedule: Schedule) -> tuple[int, dict[str, object]]:
    """Return the qubits of the row and column registers together, and the shared parameters."""
    parameters = {"rank": B.shape[1], "length": schedule.length, "delta": schedule.delta}
    return sum(register_sizes(*B.shape)), dict(parameters)


def _sampler(B: Floats, schedule: Schedule, scores: Floats) -> KnownCircuit:
    qubits, parameters = _encoding_facts(B, schedule)
    return KnownCircuit(
        build=lambda: build_sampler(B, schedule),
        ideal=lambda: sampler_distribution(B, schedule),
        measured=list(range(qubits)),
        gates=3 * 2**qubits * schedule.length,
        parameters=parameters,
        scores=scores,
    )


def _amplitude(
    B: Floats, schedule: Schedule, scores: Floats, index: int, iterations: int
) -> KnownCircuit:
    """Only Pr[row = 0] has a closed form, so that event is copied to a flag, which is measured."""
    qubits, parameters = _encoding_facts(B, schedule)

    def build() -> QuantumCircuit:
        circuit = build_amplitude(B, schedule, index, iterations)
        flag = QuantumRegister(1, "flag")
        circuit.add_register(flag)
        is_zero = np.arange(2 ** circuit.qregs[0].size) == 0
        extend(circuit, prepare(1.0 * np.c_[~is_zero, is_zero], flag, circuit.qregs[0]))
        return circuit

    def ideal() -> Floats:
        chance = amplitude_probability(B, schedule, index, iterations)
        return np.array([1 - chance, chance])

    return KnownCircuit(
        build=build,
        ideal=ideal,
        measured=[qubits],
        gates=3 * 2**qubits * (schedule.length + 1) * (2 * iterations + 1),
        parameters=parameters | {"index": index, "iterations": iterations},
        scores=scores[index : index + 1],
    )


def _grover(scores: Floats, rank: int, iterations: int | None) -> KnownCircuit:
    """Search for the ``rank`` rows of highest leverage."""
    qubits, marked = search_qubits(len(scores)), _heaviest(scores, rank)
    steps = iterations_for(rank, 2**qubits) if iterations is None else iterations
    return KnownCircuit(
        build=lambda: build_grover(np.array(marked), qubits, steps),
        ideal=lambda: grover_probabilities(np.isin(np.arange(len(scores)), marked), steps),
        measured=list(range(qubits)),
        gates=4 * 2**qubits * steps,
        parameters={"rank": rank, "marked": marked, "iterations": steps},
        scores=scores[:0],
    )
