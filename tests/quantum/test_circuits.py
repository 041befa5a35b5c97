import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, Statevector

from qlewis.quantum._aer import draw_counts, probabilities
from qlewis.quantum._circuits import build_amplitude, build_inverse, build_norms, build_sampler
from qlewis.quantum._closed_form import amplitude_probability, sampler_distribution
from qlewis.quantum._counts import amplitude_size, sampler_size
from qlewis.quantum._encoding import with_plain_gates
from qlewis.quantum._flatten import flatten
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._powers import Squaring, Stepping
from qlewis.quantum._schedule import Schedule


@st.composite
def matrices(draw):
    """Full-rank matrices with both signs, a zero row, and rows up to 10⁴ apart in size."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    d = draw(st.integers(1, 5))
    extra = draw(st.integers(0, 14))
    rows = rng.normal(size=(extra, d)) * 10 ** rng.uniform(-4, 0, size=(extra, 1))
    rows[:1] = 0
    return rng.permutation(np.vstack([np.linalg.qr(rng.normal(size=(d, d)))[0], rows]))


def sampler_law(B, schedule):
    return probabilities(build_sampler(B, schedule), range(sum(register_sizes(*B.shape))))


def measured_size(circuit):
    flat = flatten(circuit)
    return flat.num_qubits, flat.depth(), flat.size(), flat.count_ops().get("cx", 0)


@given(matrices(), st.sampled_from([0.3, 0.03, 1e-3]))
def test_every_row_is_accepted_within_the_relative_bound(B, delta):
    n, d = B.shape
    least = np.linalg.svd(B, compute_uv=False)[-1] / np.linalg.norm(B)
    scores = np.einsum("ij,ji->i", B, np.linalg.pinv(B))
    found = d * sampler_law(B, Schedule.reaching(least, delta))[:n]
    nonzero = B.any(axis=1)
    ratios = found[nonzero] / scores[nonzero]
    assert ratios.min() >= 1 - delta**2 - 1e-8
    assert ratios.max() <= 1 + 1e-8
    assert found[~nonzero].max(initial=0) < 1e-26


@given(matrices(), st.sampled_from([1, 3, 9]))
def test_closed_form_matches_aer_even_when_the_circuit_is_too_short(B, length):
    schedule = Schedule(length, 0.1)
    assert sampler_law(B, schedule) == pytest.approx(sampler_distribution(B, schedule), abs=1e-12)


@given(matrices(), st.sampled_from([1, 3, 9]))
def test_rejection_rate_bounds_the_shortfall_at_any_depth(B, length):
    n, d = B.shape
    found = d * sampler_law(B, Schedule(length, 0.1))[:n]
    scores = np.einsum("ij,ji->i", B, np.linalg.pinv(B))
    assert np.all(found >= (1 - (d - found.sum())) * scores - 1e-12)


def test_one_use_is_a_block_encoding():
    B = np.array([[1.0, -2, 0], [-3, 0, 0], [0, 0, 0], [0.5, 1, -1], [0, 0, -4]])
    # The row register holds the three lowest bits.
    U = Operator(with_plain_gates(build_inverse(B, Schedule(1, 0.1)))).data.conj().T
    assert U[:5, :24:8] == pytest.approx(B / np.linalg.norm(B), abs=1e-12)


@pytest.mark.parametrize("power", [0, 1, 4, 21])
def test_grover_powers_agree_with_the_whole_circuit(power):
    B, schedule = np.random.default_rng(0).normal(size=(5, 3)), Schedule(5, 0.2)
    whole = probabilities(build_amplitude(B, schedule, 3, power), range(3))[0]
    assert amplitude_probability(B, schedule, 3, power) == pytest.approx(whole, abs=1e-10)
    assert Squaring(B, schedule).chance(3, power) == pytest.approx(whole, abs=1e-10)
    stepping = Stepping(B, schedule)
    stepping.chance(3, 2)
    assert stepping.chance(3, power) == pytest.approx(whole, abs=1e-10)


@pytest.mark.parametrize("basis", [None, ["u3", "cx"], ["rz", "sx", "cz"]])
def test_flattening_keeps_the_law_in_any_basis(basis):
    B, schedule = np.random.default_rng(1).normal(size=(5, 2)), Schedule(3, 0.1)
    flat = flatten(build_sampler(B, schedule), basis)
    assert set(flat.count_ops()) <= set(basis or ["rz", "sx", "sxdg", "cx"])
    law = Statevector(flat).probabilities(range(4))
    assert law == pytest.approx(sampler_distribution(B, schedule), abs=1e-12)


@given(matrices(), st.sampled_from([1, 3]), st.sampled_from([0, 2]))
def test_the_gates_left_out_change_no_measurement(B, length, power):
    schedule, (rows, columns), last = Schedule(length, 0.1), register_sizes(*B.shape), len(B) - 1
    law = probabilities(flatten(build_sampler(B, schedule)), range(rows + columns))
    assert law == pytest.approx(sampler_distribution(B, schedule), abs=1e-12)
    hit = probabilities(flatten(build_amplitude(B, schedule, last, power)), range(rows))[0]
    assert hit == pytest.approx(amplitude_probability(B, schedule, last, power), abs=1e-11)
    norms = probabilities(flatten(build_norms(B)), range(rows))[: len(B)]
    assert norms == pytest.approx((B**2).sum(axis=1) / (B**2).sum(), abs=1e-12)


def test_two_qubit_gates_of_eight_rows():
    # Q takes 0 + 1 + 3, P takes 7, a phase on three qubits 6, and the reference 1.
    assert [sampler_size(8, 2, length).two_qubit_gates for length in (1, 3)] == [5, 3 * 11 + 7]


@pytest.mark.parametrize("basis", [["h", "cx"], ["rz", "sx"], ["rz", "sx", "cnot"]])
def test_a_basis_that_will_not_do_is_refused(basis):
    with pytest.raises(ValueError, match="basis"):
        flatten(build_sampler(np.eye(2) + 0.3, Schedule(3, 0.1)), basis)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 1), (8, 2), (21, 4), (9, 5), (70, 3)])
@pytest.mark.parametrize("length", [1, 3, 7])
def test_declared_sizes_are_the_built_ones(shape, length):
    B, schedule = np.random.default_rng(2).normal(size=shape), Schedule(length, 0.1)
    assert sampler_size(*shape, length) == measured_size(build_sampler(B, schedule))
    for row, power in [(0, 0), (0, 1), (shape[0] - 1, 4)]:
        built = measured_size(build_amplitude(B, schedule, row, power))
        assert amplitude_size(*shape, length, row, power) == built


@pytest.mark.parametrize("shots", [10**6, 10**17])
def test_counts_have_binomial_mean_and_variance_at_any_size(shots):
    law = np.array([0.3, 0.7 - 7 / shots, 7 / shots, 0])
    rng = np.random.default_rng(3)
    counts = np.array([draw_counts(law, shots, rng) for _ in range(400)])
    assert np.all(counts.sum(axis=1) == shots)
    assert not counts[:, 3].any()
    z = (counts - shots * law)[:, :3] / np.sqrt(shots * law * (1 - law))[:3]
    assert np.abs(z.mean(axis=0)).max() < 4 / np.sqrt(400)
    assert np.abs(z.var(axis=0) - 1).max() < 4 * np.sqrt(2.2 / 400)
