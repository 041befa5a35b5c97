import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector

from qlewis import amplitude_circuit, sampler_circuit

A = np.array([[1.0, 0, 1], [-2, 300, -2], [0, 0, 0], [1, 100, 1], [0.5, -400, 0.5]])
SCORES = np.diag(A @ np.linalg.pinv(A))


def test_sampler_circuit_is_plain_and_gives_the_scores():
    circuit = sampler_circuit(A, eps=1e-3)
    assert [(r.name, r.size) for r in circuit.qregs] == [
        ("row", 3),
        ("column", 1),
        ("reference", 1),
    ]
    assert all(step.operation.base_class.__module__.startswith("qiskit") for step in circuit.data)
    found = 2 * Statevector(circuit).probabilities(range(4))[:5]
    assert found == pytest.approx(SCORES, rel=1e-3, abs=1e-15)


def test_amplitude_circuit_triples_the_angle_in_one_iteration():
    circuit = amplitude_circuit(A, 3, iterations=1, eps=1e-6)
    expected = np.sin(3 * np.arcsin(np.sqrt(SCORES[3]))) ** 2
    assert Statevector(circuit).probabilities(range(3))[0] == pytest.approx(expected, abs=1e-5)


def test_measurements_go_to_named_registers():
    job = StatevectorSampler(seed=0).run([sampler_circuit(A, measure=True)], shots=200)
    data = job.result()[0].data
    assert set(data.row_bits.get_int_counts()) == {0, 1, 3, 4}
    assert data.column_bits.get_int_counts()[0] > 190


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sampler_circuit(np.zeros((3, 2))), "A is zero"),
        (lambda: sampler_circuit(A, length=4), "odd"),
        (lambda: sampler_circuit(A, eps=1), "eps"),
        (lambda: sampler_circuit([[1, 1], [1, 1 + 1e-8]]), "ill-conditioned"),
        (lambda: amplitude_circuit(A, 5), "row must be below 5"),
        (lambda: amplitude_circuit(A, 0, iterations=10**9), "iterations"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()
