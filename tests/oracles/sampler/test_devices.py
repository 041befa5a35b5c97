"""The sampler and amplitude oracles under noise, and with real shots."""

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qlewis
from qlewis import AmplitudeOracle, ConvergenceWarning, GroverOracle, SamplerOracle
from tests.oracles.asking import TINY, ask, gaussian


def test_a_little_noise_still_meets_the_tolerance():
    result = qlewis.lewis_weights(gaussian(8, 2), 4, tol=0.1, oracle="sampler:noise=1e-7", rng=0)
    assert result.success
    assert all(step.eps == np.inf for step in result.history)


@pytest.mark.parametrize("name", ["sampler", "amplitude"])
def test_heavy_noise_is_named_and_keeps_depth_and_shots_bounded(name):
    with pytest.warns(ConvergenceWarning, match="[Gg]ate noise"):
        result = qlewis.lewis_weights(gaussian(8, 2), 4, oracle=f"{name}:noise=3e-2", rng=0)
    assert not result.success
    assert result.cost.shots < 1e8
    assert max(step.details["length"] for step in result.history) < 60


@pytest.mark.parametrize("kind", [SamplerOracle, AmplitudeOracle])
@pytest.mark.parametrize("sampler", [SamplerV2, StatevectorSampler])
def test_real_shots_from_ideal_samplers_are_vouched_for(kind, sampler):
    answer, error = ask(kind(sampler=sampler()), TINY, 0.3)
    assert error <= answer.eps <= 0.3


def test_a_device_with_a_coupling_map_keeps_to_its_budget():
    device = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=0)
    manager = generate_preset_pass_manager(1, backend=device, seed_transpiler=0)
    sampler = BackendSamplerV2(backend=device)
    answer, error = ask(
        SamplerOracle(sampler=sampler, pass_manager=manager, max_shots=3000), TINY, 0.1
    )
    assert answer.eps == np.inf
    assert "gate noise" in answer.caveat
    assert answer.cost.shots <= 3000
    assert error < 0.6


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_exact_compiling_for_a_wide_ideal_device_is_vouched_for(level):
    manager = generate_preset_pass_manager(
        level,
        basis_gates=["rz", "sx", "cz"],
        coupling_map=CouplingMap.from_line(40),
        seed_transpiler=0,
    )
    answer, error = ask(SamplerOracle(sampler=SamplerV2(), pass_manager=manager), TINY, 0.3)
    assert error <= answer.eps <= 0.3


def test_a_pass_manager_that_approximates_is_never_vouched_for():
    manager = generate_preset_pass_manager(
        3, basis_gates=["rz", "sx", "cx"], approximation_degree=0.99, seed_transpiler=0
    )
    oracle = SamplerOracle(sampler=SamplerV2(), pass_manager=manager)
    with pytest.raises(ValueError, match="pass_manager moved an amplitude"):
        ask(oracle, np.array([[1, 0], [0.5, 0.1], [0.9, 0.2], [0.1, 0.7]]), 0.1)


def test_noise_shortens_the_circuit():
    quiet, noisy = (ask(SamplerOracle(noise=rate), gaussian(8, 2), 0.05)[0] for rate in (0, 3e-3))
    assert 3 <= noisy.details["length"] < quiet.details["length"]


@pytest.mark.parametrize("readout", ["counts", "fit"])
def test_extrapolation_removes_most_of_the_bias(readout):
    options = {"noise": 1e-3, "shots": 10**10, "length": 21, "readout": readout}
    A = np.array([[1, 0.1], [0.9, 0.3], [1, -0.2], [0.1, 1]])
    (_, plain), (answer, error) = (
        ask(SamplerOracle(mitigate=how, **options), A, 0.1) for how in (None, "zne")
    )
    assert error < plain / 4
    assert answer.eps == np.inf
    assert answer.cost.shots == 10**10


@pytest.mark.parametrize("readout", ["counts", "fit"])
def test_a_sampler_is_sent_the_folded_circuits_and_all_are_charged(readout):
    sent = []

    class Remote(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            sent.extend((circuit.count_ops().get("cx", 0), shots) for circuit in pubs)
            return SamplerV2(seed=len(sent)).run(pubs, shots=shots)

    oracle = SamplerOracle(sampler=Remote(), shots=4000, length=3, mitigate="zne", readout=readout)
    cost = ask(oracle, TINY, 0.3)[0].cost
    # Q has one CX, and the amplified circuit 15.
    uses = {1: 1, 3: 3, 15: 3, 45: 9}
    assert max(sent)[0] == 45
    assert sum(shots for _, shots in sent) == cost.shots == 4000
    assert sum(uses[gates] * shots for gates, shots in sent) == cost.encoding_uses


def test_readout_error_alone_counts_as_noise_and_biases_the_scores():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.8, 0.2], [0.2, 0.8]]), [0])
    A = gaussian(8, 2)
    answer, _ = ask(SamplerOracle(noise=model, shots=10**8), A, 0.1)
    pairs = qlewis.leverage_scores(A).scores.reshape(4, 2)
    assert answer.eps == np.inf
    assert np.exp(answer.log_scores) == pytest.approx(
        (0.8 * pairs + 0.2 * pairs[:, ::-1]).ravel(), 0.01
    )


def test_the_model_of_a_device_larger_than_could_be_simulated():
    device = GenericBackendV2(36, coupling_map=CouplingMap.from_grid(6, 6), seed=0)
    answer, error = ask(SamplerOracle(noise=NoiseModel.from_backend(device)), TINY, 0.1)
    assert answer.eps == np.inf
    assert answer.details["method"] == "density_matrix"
    assert answer.details["acceptance"] < 0.95
    assert error < 0.6


def test_a_matrix_too_wide_for_the_density_matrix_takes_trajectories():
    answer, _ = ask(SamplerOracle(noise=1e-4, shots=40), gaussian(300, 1), 0.1)
    assert answer.details["method"] == "trajectories"
    assert answer.cost.shots == 40
    assert "gate noise" in answer.caveat
    assert "40 shots" in answer.caveat


def test_any_sampler_drives_a_run_and_one_seed_gives_one_result():
    first, second = (
        qlewis.lewis_weights(TINY, 4, tol=0.3, oracle=SamplerOracle(sampler=SamplerV2()), rng=0)
        for _ in range(2)
    )
    assert first.success
    assert np.array_equal(first.weights, second.weights)


def test_a_sampler_of_unknown_kind_is_used_but_not_vouched_for():
    class Remote(BaseSamplerV2):
        shots = 0

        def run(self, pubs, *, shots=None):
            self.shots += shots
            return StatevectorSampler(seed=self.shots).run(pubs, shots=shots)

    remote = Remote()
    answer, error = ask(SamplerOracle(sampler=remote, max_shots=20_000), TINY, 0.2)
    assert answer.eps == np.inf
    assert error <= answer.statistical_eps <= 0.2
    assert remote.shots == answer.cost.shots <= 20_000


@pytest.mark.parametrize("kind", [StatevectorSampler, SamplerV2])
def test_a_subclass_of_an_ideal_sampler_is_not_believed(kind):
    class Faulty(kind):
        def run(self, pubs, *, shots=None):
            job = super().run(pubs, shots=shots)
            for result in job.result():
                result.data.outcome.array[::3] ^= 1
            return job

    answer, error = ask(SamplerOracle(sampler=Faulty(), shots=8000), np.c_[[1.0, 4]], 0.3)
    assert error > 1
    assert answer.eps == np.inf
    assert "prove only" not in answer.caveat


@pytest.mark.parametrize("kind", [SamplerOracle, AmplitudeOracle, GroverOracle])
def test_noise_that_is_added_after_the_oracle_was_made_is_refused(kind):
    model, backend = NoiseModel(), AerSimulator()
    oracles = [kind(noise=model), kind(sampler=BackendSamplerV2(backend=backend))]
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
    backend.set_options(noise_model=model)
    for oracle in oracles:
        with pytest.raises(ValueError, match="make a new oracle"):
            ask(oracle, TINY, 0.3)


def test_a_pass_manager_that_cannot_serve_is_named():
    with pytest.raises(TypeError, match="pass_manager must be"):
        SamplerOracle(sampler=SamplerV2(), pass_manager=AerSimulator())
    narrow = generate_preset_pass_manager(1, backend=GenericBackendV2(2, seed=0))
    with pytest.raises(ValueError, match="pass_manager cannot compile"):
        ask(SamplerOracle(sampler=SamplerV2(), pass_manager=narrow), TINY, 0.3)
