import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qlewis
from qlewis.quantum.grover._law import grover_probabilities


def by_linear_algebra(marked, states, iterations):
    state = np.full(states, states**-0.5)
    for _ in range(iterations):
        state[np.flatnonzero(marked)] *= -1
        state = 2 * state.mean() - state
    return state**2


@pytest.mark.parametrize(
    ("rows", "count", "iterations"),
    [(1, 1, 1), (2, 1, 2), (4, 4, 1), (21, 5, 3), (64, 0, 2), (300, 3, 4), (512, 40, 2)],
)
def test_circuit_and_closed_form_match_linear_algebra(rows, count, iterations):
    marked = np.random.default_rng(rows).permutation(rows) < count
    circuit = qlewis.grover_circuit(marked, iterations=iterations)
    expected = by_linear_algebra(marked, 2**circuit.num_qubits, iterations)
    assert [register.name for register in circuit.qregs] == ["row"]
    assert Statevector(circuit).probabilities() == pytest.approx(expected, abs=1e-12)
    assert grover_probabilities(marked, iterations) == pytest.approx(expected, abs=1e-12)


def test_default_length_is_the_first_peak():
    circuit = qlewis.grover_circuit(np.arange(64) == 37)
    assert Statevector(circuit).probabilities()[37] == pytest.approx(
        np.sin(13 * np.arcsin(1 / 8)) ** 2
    )


@pytest.mark.parametrize("marked", [[3, 5], [], [[True]], "yes"])
def test_marks_must_be_one_boolean_per_row(marked):
    with pytest.raises(ValueError, match="marked must be one boolean per row"):
        qlewis.grover_circuit(marked)


@pytest.mark.parametrize("iterations", [-1, 1.5, 10**15])
def test_bad_iterations_are_refused(iterations):
    with pytest.raises(ValueError, match="iterations"):
        qlewis.grover_circuit([True, False], iterations=iterations)
