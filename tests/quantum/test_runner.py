import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    PauliLindbladError,
    ReadoutError,
    depolarizing_error,
    pauli_error,
)
from qiskit_aer.primitives import SamplerV2

from qlewis.quantum._aer import probabilities
from qlewis.quantum._circuits import build_sampler
from qlewis.quantum._closed_form import sampler_distribution
from qlewis.quantum._noise import NoiseMap, as_noise_model
from qlewis.quantum._runner import Runner
from qlewis.quantum._schedule import Schedule
from tests.quantum.devices.machines import seeded, shots_of

B = np.array([[1.0, 0.2], [-0.5, 1], [0.3, -0.3]])
SCHEDULE = Schedule(3, 0.3)
IDEAL = sampler_distribution(B, SCHEDULE)


def load(runner):
    return runner.load(build_sampler(B, SCHEDULE), range(3))


def counts_on(runner):
    return shots_of(runner, build_sampler(B, SCHEDULE), range(3))


def model_with(error, gates):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(error, gates)
    return model


def assert_drawn_from(counts, law):
    shots = counts.sum()
    assert np.all(np.abs(counts - shots * law) <= 4.5 * np.sqrt(shots * law * (1 - law)) + 1)


def line_device(qubits, **options):
    return GenericBackendV2(qubits, coupling_map=CouplingMap.from_line(qubits), seed=1, **options)


def test_even_a_tiny_rate_has_its_proportional_effect():
    tiny, small = (np.abs(load(Runner(rate)).law - IDEAL).sum() for rate in (1e-7, 1e-5))
    assert small / tiny == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize(
    ("width", "gates"),
    [(2, ["cx"]), (2, ["cz"]), (2, ["ecr"]), (1, ["sx"]), (1, ["u3"]), (1, ["ry"]), (1, ["h"])],
)
def test_no_choice_of_gates_lets_the_circuit_escape_the_noise(width, gates):
    law = load(Runner(model_with(depolarizing_error(0.9, width), gates))).law
    assert law == pytest.approx(np.full(8, 1 / 8), abs=0.01)


@pytest.mark.parametrize("gates", [["ry"], ["h"], ["rx", "ry"], ["u1", "u2", "u3"], ["r"]])
def test_rewriting_in_the_gates_of_a_model_keeps_the_law(gates):
    law = load(Runner(model_with(depolarizing_error(1e-8, 1), gates))).law
    assert 1e-9 < np.abs(law - IDEAL).max() < 1e-5


@pytest.mark.parametrize(("width", "gate"), [(3, "ccx"), (1, "t"), (1, "id")])
def test_a_model_that_the_circuit_would_never_meet_is_refused(width, gate):
    with pytest.raises(ValueError, match=f"only on {gate},"):
        load(Runner(model_with(depolarizing_error(0.1, width), [gate])))


@pytest.mark.parametrize(("name", "qubit"), [("sx", 7), ("measure", 3), ("readout", 3)])
def test_errors_only_on_qubits_that_never_meet_them_are_refused(name, qubit):
    def model_on(qubit):
        model = NoiseModel()
        if name == "readout":
            model.add_readout_error(ReadoutError([[0.5, 0.5], [0.5, 0.5]]), [qubit])
        else:
            model.add_quantum_error(depolarizing_error(1, 1), name, [qubit])
        return model

    with pytest.raises(ValueError, match=f"only on {name} of qubit {qubit},"):
        load(Runner(model_on(qubit)))
    counts = counts_on(Runner(model_on(2)))(400, seeded())
    assert counts[4:].sum() == pytest.approx(200, abs=45)


def test_a_joint_readout_error_is_refused_since_aer_would_skip_it():
    model = NoiseModel()
    model.add_readout_error(ReadoutError(np.eye(4)[::-1]), [0, 1])
    with pytest.raises(ValueError, match=r"joint readout error on qubits \(0, 1\)"):
        Runner(model)


def test_a_coupling_without_an_error_is_never_used():
    model = NoiseModel()
    edges = [(1, 0), (1, 2), (3, 2)]
    for edge in edges:
        model.add_quantum_error(depolarizing_error(1e-8, 2), "cx", edge)
    fitted, _ = NoiseMap(model).fit(build_sampler(B, SCHEDULE), range(3))
    pairs = {
        tuple(fitted.find_bit(q).index for q in s.qubits) for s in fitted.get_instructions("cx")
    }
    assert pairs <= set(edges)
    assert 1e-9 < np.abs(load(Runner(model)).law - IDEAL).max() < 1e-5


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(("width", "gate"), [(2, "cx"), (1, "sx"), (1, "rz")])
def test_tracing_out_the_reference_early_changes_nothing(columns, width, gate):
    model = model_with(depolarizing_error(0.02, width), [gate])
    circuit = build_sampler(B[:, :columns], SCHEDULE)
    fitted, ends = NoiseMap(model).fit(circuit, range(3))
    whole = probabilities(fitted, ends, "density_matrix", noise_model=model)
    assert Runner(model).load(circuit, range(3)).law == pytest.approx(whole, abs=1e-12)


def test_a_pauli_lindblad_error_on_one_qubit_is_met():
    model, circuit = NoiseModel(), QuantumCircuit(1)
    model.add_quantum_error(PauliLindbladError(["X"], [0.1]), "x", [0])
    circuit.x(0)
    assert Runner(model).load(circuit, [0]).law[0] == pytest.approx((1 - np.exp(-0.2)) / 2)


def test_readout_error_is_applied_to_its_own_qubit():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [1])
    flip = np.kron(np.eye(2), np.kron([[0.9, 0.3], [0.1, 0.7]], np.eye(2)))
    assert load(Runner(model)).law == pytest.approx(flip @ IDEAL, abs=1e-12)


def test_an_error_on_measurement_is_met_by_trajectories():
    runner = Runner(model_with(pauli_error([("X", 1)]), ["measure"]))
    assert load(runner).method == "trajectories"
    assert_drawn_from(counts_on(runner)(2000, seeded()), IDEAL[::-1])


def test_wide_circuits_take_trajectories_that_have_the_noise():
    circuit = QuantumCircuit(13)
    circuit.cx(0, 12)
    assert Runner(0.4).load(circuit, [0, 12]).method == "trajectories"
    counts = shots_of(Runner(0.4), circuit, [0, 12])
    assert_drawn_from(counts(1000, seeded()), np.array([7, 1, 1, 1]) / 10)
    with pytest.raises(ValueError, match="trajectory per shot"):
        counts(10**12, seeded())


def test_a_device_model_is_routed_and_agrees_with_aer_measuring_it():
    model = NoiseModel.from_backend(line_device(6))
    law = load(Runner(model)).law
    fitted, ends = NoiseMap(model).fit(build_sampler(B, SCHEDULE), range(3))
    pairs = [
        [fitted.find_bit(q).index for q in step.qubits] for step in fitted.get_instructions("cx")
    ]
    assert all(abs(a - b) == 1 for a, b in pairs)
    circuit = QuantumCircuit(fitted.num_qubits, 3).compose(fitted)
    circuit.measure(ends, range(3))
    simulator = AerSimulator(method="density_matrix", noise_model=model, seed_simulator=0)
    counts = simulator.run(circuit, shots=100_000).result().get_counts()
    assert_drawn_from(np.array([counts[f"{value:03b}"] for value in range(8)]), law)
    assert 0.01 < np.abs(law - IDEAL).sum() < 0.5


def test_a_device_model_that_is_too_small_is_refused():
    with pytest.raises(ValueError, match="3 coupled qubits, and the circuit needs 4"):
        load(Runner(NoiseModel.from_backend(line_device(3))))


@pytest.mark.parametrize("kind", [SamplerV2, StatevectorSampler])
def test_a_seeded_sampler_gives_fresh_shots_and_keeps_its_seed(kind):
    sampler = kind(seed=5)
    runner = Runner(sampler=sampler)
    counts, rng = counts_on(runner), seeded()
    first, second = counts(4000, rng), counts(4000, rng)
    assert_drawn_from(first, IDEAL)
    assert np.any(first != second)
    assert sampler.seed == 5
    assert not runner.noisy


@pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
def test_a_pass_manager_fits_the_circuit_to_a_coupling_map():
    device = line_device(5, noise_info=False)
    manager = generate_preset_pass_manager(1, backend=device, seed_transpiler=0)
    counts = counts_on(Runner(sampler=BackendSamplerV2(backend=device), pass_manager=manager))
    assert_drawn_from(counts(4000, seeded()), IDEAL)


def test_samplers_that_may_be_noisy_count_as_noisy():
    noisy = {"noise_model": as_noise_model(0.1)}
    assert Runner(sampler=SamplerV2(options={"backend_options": noisy})).noisy
    assert Runner(sampler=SamplerV2(options={"run_options": noisy})).noisy
    assert Runner(sampler=SamplerV2.from_backend(line_device(4))).noisy
    assert Runner(sampler=BackendSamplerV2(backend=line_device(4))).noisy
    assert not Runner(sampler=BackendSamplerV2(backend=AerSimulator())).noisy
    assert not Runner(0).noisy
    assert not Runner(NoiseModel()).noisy
