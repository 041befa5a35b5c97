"""Grover searches on Aer, ideal or under gate noise, and through a sampler."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.classical import expr

from qlewis._limits import require_memory
from qlewis._types import Floats, Indices
from qlewis.quantum._aer import run_aer
from qlewis.quantum._encoding import extend, phase_on
from qlewis.quantum._runner import Runner
from qlewis.quantum.grover._circuit import build_grover, uniform_state
from qlewis.quantum.grover._law import hit_chance

# Aer applies a table of signs in the time of this many single flips, and reads one in this many.
_TABLE_FLIPS = 7
_READING_FLIPS = 130
# Building a loop takes as long as reading this many iterations.
_LOOP_ITERATIONS = 10


def aer_shots(
    marked: Indices, qubits: int, lengths: Sequence[int], shots: int, rng: np.random.Generator
) -> Indices:
    """Draw ``shots`` outcomes for each length from the distribution that Aer computes."""
    laws = aer_laws(marked, qubits, lengths)
    return np.concatenate([rng.choice(2**qubits, shots, p=laws[j]) for j in lengths])


def aer_laws(marked: Indices, qubits: int, lengths: Sequence[int]) -> dict[int, Floats]:
    """Simulate the search on its whole register, and return its distribution at each length.

    A shorter search is the start of a longer one, so one simulation serves every length.
    """
    # With no gates in the phase oracle, the other reflections meet and cancel in pairs.
    compiled = {j: j if len(marked) else j % 2 for j in lengths}
    stops = sorted(set(compiled.values()))
    by_table = (len(marked) - _TABLE_FLIPS) * stops[-1] > _READING_FLIPS * len(stops)
    size = 2**qubits * (32 + (200 if by_table else 16) * len(stops))
    require_memory(size, f"A search on {qubits} qubits", "Use grover:engine=analytic.")
    circuit = uniform_state(qubits)
    # In a loop Aer reads the gates of an iteration once, and not each time.
    looped = by_table or stops[-1] > _LOOP_ITERATIONS * len(stops)
    if looped:
        circuit.add_register(ClassicalRegister(stops[-1].bit_length(), "done"))
    step, frame = circuit.copy_empty_like(), 0
    if by_table:
        extend(step, [phase_on(marked, math.pi, step.qubits)])
    elif len(marked):
        frame = _flip_one_by_one(step, marked)
    extend(step, _reflection(qubits))
    if looped:
        _count_up(step)
    for done, stop in itertools.pairwise([0, *stops]):
        _toggle(circuit, frame)
        if looped:
            unfinished = expr.not_equal(circuit.cregs[0], stop)
            circuit.while_loop(unfinished, step, circuit.qubits, circuit.clbits)
        else:
            extend(circuit, list(step.data) * (stop - done))
        _toggle(circuit, frame)
        circuit.save_probabilities(label=str(stop))
    # Fusion would turn the cheap controlled gates into dense ones.
    laws = run_aer(circuit, "statevector", fusion_enable=False)
    return {j: laws[str(stop)] for j, stop in compiled.items()}


def flattened_shots(
    runner: Runner,
    marked: Indices,
    qubits: int,
    lengths: Sequence[int],
    shots: int,
    rng: np.random.Generator,
    charge: Callable[[int, int], None] | None = None,
) -> Indices:
    """Run the searches gate by gate, under noise or on a sampler. Outcomes come in no order."""
    orders = []
    for iterations, repeats in Counter(lengths).items():
        source = runner.load(build_grover(marked, qubits, iterations), range(qubits))
        unused = functools.partial(charge, iterations) if charge else None
        search = marked, float(hit_chance(len(marked), 2**qubits, iterations))
        orders.append((replace(source, charge=unused, search=search), shots * repeats))
    counts = np.sum(runner.counts(orders, rng), axis=0)
    return np.repeat(np.arange(2**qubits), counts)


@functools.cache
def _reflection(qubits: int) -> tuple[CircuitInstruction, ...]:
    """Return the reflection in the uniform state: take that to all ones, flip it, and go back.

    A rotation may be controlled on the qubits already turned to 1, where the uniform state then
    lies whole. The reflection is the same, and each control halves the amplitudes to update.
    """
    step = uniform_state(qubits).copy_empty_like()
    order = step.qubits[::-1]

    def turn(count: int, angle: float) -> None:
        step.append(Gate("mcry", count, [angle]), order[:count])

    for count in range(1, qubits + 1):
        turn(count, math.pi / 2)
    _flip_all_ones(step)
    for count in range(qubits, 0, -1):
        turn(count, -math.pi / 2)
    return tuple(step.data)


def _count_up(step: QuantumCircuit) -> None:
    """Add 1 to the classical register, by bits, since Aer has no classical addition."""
    for place, bit in reversed(list(enumerate(step.clbits))):
        carry = functools.reduce(expr.bit_and, step.clbits[:place], expr.lift(True))
        step.store(bit, expr.bit_xor(bit, carry))


def _flip_one_by_one(step: QuantumCircuit, marked: Indices) -> int:
    """Move each marked state in turn to all ones, and flip it there.

    Return the X gates that belong before and after. They commute with the reflection, so those
    between two iterations cancel.
    """
    states = marked.tolist()
    for before, state in itertools.pairwise([states[-1], *states]):
        _toggle(step, before ^ state)
        _flip_all_ones(step)
    return int(states[-1] ^ (2**step.num_qubits - 1))


def _toggle(step: QuantumCircuit, bits: int) -> None:
    # One Pauli string is one pass over the state, where separate X gates take a pass each.
    targets = [qubit for qubit in range(step.num_qubits) if bits >> qubit & 1]
    if targets:
        step.pauli("X" * len(targets), targets)


def _flip_all_ones(step: QuantumCircuit) -> None:
    step.append(Gate("mcz", step.num_qubits, []), step.qubits)
