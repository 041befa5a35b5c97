"""Grover searches on Aer, ideal or under gate noise."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from qlewis._limits import require_memory
from qlewis._types import Indices
from qlewis.quantum._aer import run_aer
from qlewis.quantum._encoding import extend
from qlewis.quantum._runner import Runner
from qlewis.quantum.grover._circuit import build_grover, flip_by_table, uniform_state

# Aer runs a table of signs in the time of this many single flips, or of one for so many states.
_MOST_FLIPS = 100
_STATES_PER_FLIP = 128


def aer_shots(
    marked: Indices, qubits: int, lengths: Sequence[int], shots: int, rng: np.random.Generator
) -> Indices:
    """Draw ``shots`` outcomes for each length from the distribution that Aer computes.

    A shorter search is the start of a longer one, so one simulation serves every length.
    """
    circuit = uniform_state(qubits)
    step = _iteration(circuit.copy_empty_like(), marked)
    # Aer holds every table of signs and every distribution at once.
    tables = max(lengths) * step.count_ops().get("diagonal", 0)
    size = 2**qubits * (32 + 48 * tables + 16 * len(lengths))
    require_memory(size, f"A search on {qubits} qubits", "Use grover:engine=analytic.")
    done = 0
    for iterations in sorted(set(lengths)):
        extend(circuit, list(step.data) * (iterations - done))
        circuit.save_probabilities(label=str(iterations))
        done = iterations
    laws = run_aer(circuit, "statevector")
    return np.concatenate([rng.choice(2**qubits, shots, p=laws[str(j)]) for j in lengths])


def noisy_shots(
    runner: Runner,
    marked: Indices,
    qubits: int,
    lengths: Sequence[int],
    shots: int,
    rng: np.random.Generator,
) -> Indices:
    """Run the flattened searches under the runner's noise. Outcomes come in no useful order."""
    counts = np.zeros(2**qubits, dtype=np.int64)
    for iterations, repeats in Counter(lengths).items():
        source = runner.load(build_grover(marked, qubits, iterations), range(qubits))
        counts += source.counts(shots * repeats, rng)
    return np.repeat(np.arange(2**qubits), counts)


def _iteration(step: QuantumCircuit, marked: Indices) -> QuantumCircuit:
    """Fill in the same unitary as an iteration of ``build_grover``, in Aer's fastest gates."""
    if len(marked) > min(_MOST_FLIPS, 2**step.num_qubits // _STATES_PER_FLIP):
        flip_by_table(step, marked)
    else:
        _flip_one_by_one(step, marked)
    step.ry(math.pi / 2, step.qubits)  # Takes the uniform state to all ones.
    _flip_all_ones(step)
    step.ry(-math.pi / 2, step.qubits)
    return step


def _flip_one_by_one(step: QuantumCircuit, marked: Indices) -> None:
    """Move each marked state in turn to all ones and flip it there, then undo the last move."""
    at_all_ones = all_ones = 2**step.num_qubits - 1
    for state in marked.tolist():
        _toggle(step, at_all_ones ^ state)
        _flip_all_ones(step)
        at_all_ones = state
    _toggle(step, at_all_ones ^ all_ones)


def _toggle(step: QuantumCircuit, bits: int) -> None:
    # One Pauli string is one pass over the state, where separate X gates take a pass each.
    targets = [qubit for qubit in range(step.num_qubits) if bits >> qubit & 1]
    if targets:
        step.pauli("X" * len(targets), targets)


def _flip_all_ones(step: QuantumCircuit) -> None:
    *controls, target = step.qubits
    if controls:
        step.mcp(math.pi, controls, target)
    else:
        step.z(target)
