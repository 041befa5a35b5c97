"""The marking circuit never misses a row, and its counts are those of its gates."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from qlewis.quantum.reversible._cipher import draw_cipher
from qlewis.quantum.reversible._fixed_point import ColumnGrid
from qlewis.quantum.reversible._inequality import Inequality
from qlewis.quantum.reversible._lookup import load_size
from qlewis.quantum.reversible._marking import MarkingCircuit, iteration_size
from tests.quantum.reversible.counted import search_leaving_out

N = 2048
MATRICES = {
    "gaussian": lambda rng, d: rng.standard_normal((N, d)),
    "cauchy": lambda rng, d: rng.standard_cauchy((N, d)),
    "polynomial": lambda rng, d: np.vander(np.linspace(0, 1, N), d),
    "offset": lambda rng, d: 1e9 + rng.random((N, d)),
    "units": lambda rng, d: rng.standard_normal((N, d)) * 10.0 ** rng.integers(-150, 150, d),
    "graded": lambda rng, d: rng.standard_normal((N, d)) * 10.0 ** rng.uniform(-9, 0, (N, 1)),
    "sparse": lambda rng, d: rng.integers(-2, 3, (N, d)) * (rng.random((N, d)) < 0.2) * 1.0,
}


def whitening(A):
    peaks = abs(A).max(axis=0)
    return (np.linalg.inv(np.linalg.qr(A / peaks, mode="r")) / peaks[:, None]).T


def compiled(A, inequality, bits, cipher=None, subset=None):
    grid = ColumnGrid(A.min(axis=0), A.max(axis=0), bits)
    return MarkingCircuit(len(A), [(inequality, grid)], cipher, subset)


def question(kind, A, p, rng):
    """Return an inequality that about half of the rows meet, its cipher, and those rows."""
    T, d = whitening(A), A.shape[1]
    u = np.zeros(d) if kind == "weights" else rng.standard_normal(d) @ T
    c = 1.0 if kind == "weights" else -np.quantile(A @ u, 0.5 if kind == "constraint" else 0.1)
    left, right = np.linalg.norm(A @ T.T, axis=1), A @ u + c
    if kind == "constraint":
        return Inequality(T[:0], u, c), None, right <= 0
    cipher = draw_cipher(11, rng)
    # The least z that a row can have is the hardest case.
    z, floor = cipher(np.arange(N)) / 4**cipher.half, 0.01 * (kind == "barrier")
    p = math.inf if kind == "margin" else p
    theta = (z * (z >= floor)) ** (1 / p)
    usual = (left > 0) & (theta * right > 0)
    factor = np.median(left[usual] / (theta * right)[usual])
    return Inequality(T, u, c, p, math.log(factor), floor), cipher, left >= factor * theta * right


@settings(max_examples=60)
@given(
    st.sampled_from(list(MATRICES)),
    st.sampled_from(["weights", "constraint", "barrier", "margin"]),
    st.integers(3, 40),
    st.integers(2, 3),
    st.sampled_from([0.5, 2, 4, 100]),
    st.integers(0, 2**32),
)
def test_every_true_row_is_marked_and_work_qubits_return_to_0(name, kind, bits, d, p, seed):
    rng = np.random.default_rng(seed)
    A = MATRICES[name](rng, d)
    inequality, cipher, true = question(kind, A, p, rng)
    marks = compiled(A, inequality, bits, cipher).marks(np.arange(N), [A])
    assert marks[true].all()


@pytest.mark.parametrize("bits", [3, 5, 8, 13, 52])
@pytest.mark.parametrize("kind", ["weights", "constraint", "margin"])
def test_the_worst_corner_of_a_rows_cell_is_marked(kind, bits):
    # Every entry is half a step from its code, and the bar is set at one row after another.
    rng = np.random.default_rng(bits)
    steps = rng.integers(2**bits - 1, size=(8, 3)) + 0.5 + rng.choice([-1e-6, 1e-6], (8, 3))
    A = np.vstack([2 * steps / (2**bits - 1) - 1, -np.ones(3), np.ones(3)])
    T, u = rng.standard_normal((1, 3)), rng.standard_normal(3)
    for at, row in enumerate(A[: 1 + 40 // bits]):
        left, right = (
            sum(Fraction(a) * Fraction(b) for a, b in zip(row, v, strict=True)) for v in (T[0], u)
        )
        inequality = {
            "weights": Inequality(T, 0 * u, np.nextafter(float(abs(left)), 0)),
            "constraint": Inequality(T[:0], u, np.nextafter(float(-right), -np.inf)),
            "margin": Inequality(T, u, np.nextafter(float(abs(left) - right), -np.inf)),
        }[kind]
        assert compiled(A, inequality, bits).marks(np.arange(10), [A])[at]


@pytest.mark.parametrize("T", [[[1, 0]], [[1, 1]], [[1, -0.5], [0, 1]]])
def test_every_corner_of_every_cell_is_marked_at_any_bar(T):
    # These coefficients are exact, so the bound has little to spare for the stored entries.
    edges = np.append([0, 7], np.add.outer(np.arange(7), [0.499, 0.501])) / 3.5 - 1
    A, T = np.stack(np.meshgrid(edges, edges), axis=-1).reshape(-1, 2), np.array(T, dtype=float)
    for bar in np.linspace(0.1, 1.5, 20):
        marks = compiled(A, Inequality(T, np.zeros(2), bar), 3).marks(np.arange(len(A)), [A])
        assert marks[np.linalg.norm(A @ T.T, axis=1) >= bar].all()


@pytest.mark.parametrize("kind", ["weights", "constraint", "barrier", "margin"])
def test_more_bits_leave_few_false_hits(kind):
    A = MATRICES["gaussian"](np.random.default_rng(0), 3)
    inequality, cipher, true = question(kind, A, 4, np.random.default_rng(1))
    few, many = (compiled(A, inequality, b, cipher).marks(np.arange(N), [A]).sum() for b in (3, 16))
    # z is rounded down by at most a fifth, and the logarithms lose less than that.
    assert true.sum() <= many < min(few, 1.2 * true.sum())


def test_a_changed_work_qubit_is_noticed(monkeypatch):
    A = np.eye(2)
    circuit = compiled(A, Inequality(A, np.zeros(2), 1.0), 4)
    monkeypatch.setattr(MarkingCircuit, "flip", [(circuit.loaded[0][0],)])
    with pytest.raises(RuntimeError, match="work qubit"):
        circuit.marks(np.arange(2), [A])


@pytest.mark.parametrize("kind", ["weights", "constraint", "barrier"])
@pytest.mark.parametrize("listed", [0, 300])
def test_the_size_of_an_iteration_is_that_of_its_gates(kind, listed):
    A = MATRICES["gaussian"](np.random.default_rng(0), 2)
    inequality, cipher, _ = question(kind, A, 4, np.random.default_rng(1))
    marking = compiled(A[:600], inequality, 5, cipher)
    circuit = search_leaving_out(marking, [A[:600]], 1, np.arange(listed))
    parts = [step.operation.definition for step in circuit.data if step.name not in ("h", "x")]
    assert {name for part in parts for name in part.count_ops()} == {"x", "cx", "ccx"}
    size = marking.size(np.arange(listed))
    built = sum(part.count_ops().get("ccx", 0) for part in parts)
    assert built == size.toffolis + 2 * load_size(600, 11, copies=1).toffolis
    assert circuit.num_qubits == size.qubits


def test_a_typical_iteration_is_near_a_real_one_and_needs_no_rows():
    A = MATRICES["gaussian"](np.random.default_rng(0), 4)
    real = compiled(
        A,
        *question("weights", A, 4, np.random.default_rng(1))[:1],
        8,
        draw_cipher(11, np.random.default_rng(0)),
    )
    assert iteration_size(N, 4, 8).toffolis == pytest.approx(real.size().toffolis, rel=0.2)
    assert iteration_size(2**20, 4, 8, listed=300).toffolis < 4000
    assert iteration_size(10**30, 4, 8).toffolis < 10 * iteration_size(N, 4, 8).toffolis


def test_a_subset_with_padding_and_a_list_follows_grovers_law():
    A = np.array([[3.0, 0, 0, 1, 0, 0, 2, 3, 0, 3, 0, 0, 3, 0]]).T
    # Positions 0 to 7 are the rows 1, 3, 4, 6, 9, 11, 12 and 14, which is past the end.
    marking = compiled(A, Inequality(A[:0], -np.ones(1), 2.9), 2, subset=[2, 5, 8, 1])
    rows = np.array([1, 3, 4, 6, 9, 11, 12])
    assert np.flatnonzero(marking.marks(np.arange(7), [A[rows]])).tolist() == [4, 6]
    circuit = search_leaving_out(marking, [A], 2, listed=np.array([4]))
    flat = circuit.decompose([name for name in circuit.count_ops() if name not in ("h", "x")])
    flat.save_statevector()
    state = Statevector(AerSimulator().run(flat).result().get_statevector()).data
    angle = 5 * math.asin(8**-0.5)
    expected = np.where(np.arange(8) == 6, math.sin(angle), math.cos(angle) / 7**0.5)
    assert state[:8] == pytest.approx(expected)
