"""The grover oracle's limits, noise and declared cost."""

import warnings

import numpy as np
import pytest
import scipy.optimize
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import qlewis
from qlewis.access._search import search_size
from qlewis.quantum._flatten import flatten
from qlewis.quantum._runner import Runner
from qlewis.quantum.grover._aer import aer_laws, flattened_shots
from tests.reference import qr_scores


def gaussian(n, d):
    return np.random.default_rng(n).standard_normal((n, d))


@pytest.mark.parametrize("qubits", [1, 2, 5, 8])
def test_declared_gates_are_those_built(qubits):
    built = flatten(qlewis.grover_circuit(np.arange(2**qubits) % 3 == 1, iterations=3))
    depth, two_qubit_gates = search_size(qubits, 3)
    assert built.count_ops().get("cx", 0) == two_qubit_gates
    assert 0.8 * depth <= built.depth() <= depth


@pytest.mark.parametrize(("n", "d", "eps"), [(150, 4, 0.1), (20_000, 2, 0.25), (2**17, 4, 0.5)])
def test_declared_cost_is_near_the_mean_of_runs(n, d, eps):
    A, declared = gaussian(n, d), qlewis.estimate_resources((n, d), oracle="grover", eps=eps)
    runs = [
        qlewis.spectral_approximation(A, oracle="grover:engine=analytic", eps=eps, rng=seed)
        for seed in range(4)
    ]
    assert {run.cost.qubits for run in runs} == {declared.qubits}
    for name in ("row_queries", "shots", "iterations"):
        mean = np.mean([getattr(run.cost, name) for run in runs])
        assert mean == pytest.approx(getattr(declared, name), rel=0.3)
    scan = qlewis.spectral_approximation(A, oracle="halving", eps=eps, rng=0)
    predicted = qlewis.estimate_resources((n, d), oracle="halving", eps=eps)
    assert scan.cost.row_queries == predicted.row_queries


def test_it_solves_a_minimax_fit_on_aer():
    X, ones = gaussian(12, 3), np.ones((12, 1))
    A_ub = np.block([[X[:, 1:], -ones], [-X[:, 1:], -ones]])
    problem = {"c": [0, 0, 1], "A_ub": A_ub, "b_ub": np.r_[X[:, 0], -X[:, 0]]}
    result = qlewis.linprog(**problem, bounds=(None, None), oracle="grover", rng=0)
    assert result.success
    assert result.cost.circuits > 0
    assert result.fun == pytest.approx(scipy.optimize.linprog(**problem, bounds=(None, None)).fun)


def test_every_circuit_counted_is_a_distribution_that_aer_computed(monkeypatch):
    computed = []

    def recording(marked, qubits, lengths):
        laws = aer_laws(marked, qubits, lengths)
        computed.append(len(laws))
        return laws

    monkeypatch.setattr("qlewis.quantum.grover._aer.aer_laws", recording)
    result = qlewis.leverage_scores(gaussian(600, 2), oracle="grover", eps=0.5, rng=0)
    assert result.details["rows_kept"] < 600
    assert len(computed) < result.cost.circuits == sum(computed)


def test_cost_needs_no_matrix():
    cost = qlewis.estimate_resources((10**9, 4), oracle="grover", eps=0.5)
    assert cost.qubits == 30
    assert cost.row_queries < 10**8


def test_noise_reaches_the_gates():
    def hit_rate(noise):
        outcomes = flattened_shots(
            Runner(noise), np.array([5]), 4, [3], 4000, np.random.default_rng(0)
        )
        return np.mean(outcomes == 5)

    assert hit_rate(1e-9) == pytest.approx(np.sin(7 * np.arcsin(1 / 4)) ** 2, abs=0.015)
    assert hit_rate(0.5) == pytest.approx(1 / 16, abs=0.02)


def readout_model():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    return model


@pytest.mark.parametrize("noise", [1e-4, 0.2, readout_model()])
def test_under_noise_it_ends_and_vouches_for_nothing(noise):
    with pytest.warns(qlewis.ConvergenceWarning, match="noise"):
        result = qlewis.leverage_scores(
            gaussian(12, 2), oracle=qlewis.GroverOracle(noise=noise), rng=0
        )
    assert result.eps == np.inf
    assert result.scores.sum() == pytest.approx(2, rel=0.3)


def test_a_rate_of_zero_is_no_noise():
    assert qlewis.leverage_scores(gaussian(12, 2), oracle="grover:noise=0", rng=0).success


@pytest.mark.parametrize(
    ("oracle", "n", "message"),
    [
        ("grover:noise=0.01", 257, "up to 256 rows"),
        ("grover:noise=0.01,engine=analytic", 8, "has no gates"),
        ("grover:noise=2", 8, "noise must be"),
        ("grover", 2**20 + 1, "engine=analytic"),
    ],
)
def test_what_cannot_be_simulated_is_refused(oracle, n, message):
    with pytest.raises(ValueError, match=message):
        qlewis.leverage_scores(np.ones((n, 1)), oracle=oracle)


def test_an_ideal_sampler_takes_every_shot_and_is_believed():
    class Counting(StatevectorSampler):
        shots = 0

        def run(self, pubs, *, shots=None):
            job = super().run(pubs, shots=shots)
            Counting.shots += sum(result.join_data().num_shots for result in job.result())
            return job

    A = gaussian(12, 2)
    result = qlewis.leverage_scores(A, oracle=qlewis.GroverOracle(sampler=SamplerV2()), rng=0)
    assert result.scores == pytest.approx(qr_scores(A))
    assert (result.success, result.details["engine"]) == (True, "sampler")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qlewis.ConvergenceWarning)
        counted = qlewis.leverage_scores(A, oracle=qlewis.GroverOracle(sampler=Counting()), rng=0)
    assert counted.cost.shots == Counting.shots > 0


@pytest.mark.parametrize("compiled", [False, True])
def test_on_a_noisy_device_it_vouches_for_nothing(compiled):
    backend = GenericBackendV2(4, basis_gates=["cz", "rz", "sx", "x"], seed=0)
    manager = generate_preset_pass_manager(1, backend, seed_transpiler=0) if compiled else None
    oracle = qlewis.GroverOracle(sampler=SamplerV2.from_backend(backend), pass_manager=manager)
    with pytest.warns(qlewis.ConvergenceWarning, match="noise"):
        assert qlewis.leverage_scores(gaussian(6, 2), oracle=oracle, rng=0).eps == np.inf


def test_a_sampler_is_refused_where_it_cannot_serve():
    with pytest.raises(ValueError, match="has no gates"):
        qlewis.GroverOracle(sampler=SamplerV2(), engine="analytic")
    with pytest.raises(ValueError, match="leave out sampler"):
        qlewis.implicit_weights(
            np.ones((2**16, 1)), 4, oracle=qlewis.GroverOracle(sampler=SamplerV2())
        )
