"""Runs that are replayed, made by hand, or refused."""

import json
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, PauliLindbladError, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qlewis
from tests.oracles.asking import gaussian
from tests.quantum.devices.machines import Mock, ghz, line
from tests.quantum.test_meter import FIT, KINDS, A, weights

pytestmark = pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")


def scores(journal, matrix=A, rng=0, **options):
    oracle = qlewis.SamplerOracle(sampler=journal, **FIT | options)
    return qlewis.leverage_scores(matrix, oracle=oracle, rng=rng)


def counts_of(circuit, shots):
    result = StatevectorSampler(seed=1).run([circuit], shots=shots).result()
    return result[0].join_data().get_counts()


def by_hand(call):
    """Repeat a call, and run what it waits for. Return its result, and the trips made."""
    for trips in range(100):
        try:
            return call(), trips
        except qlewis.Pending as waiting:
            for circuit, shots, path in waiting.requests:
                path.write_text(json.dumps(counts_of(circuit, shots)))
    raise AssertionError("the run does not end")


@pytest.mark.parametrize("kind", KINDS)
def test_a_broken_run_repeats_only_the_job_in_flight(kind, tmp_path):
    steady = Mock()
    unbroken = weights(kind, steady, rounds=2)
    last = len(steady.jobs) // 2 + 1
    before, after = Mock(lambda number: number == last, KeyboardInterrupt), Mock()
    with pytest.raises(KeyboardInterrupt):
        weights(kind, qlewis.Journal(tmp_path, before), rounds=2)
    resumed = weights(kind, qlewis.Journal(tmp_path, after), rounds=2, rng=None)
    assert after.jobs == steady.jobs[last - 1 :]
    for result in (resumed, weights(kind, qlewis.Journal(tmp_path), rounds=2)):
        assert np.array_equal(result.weights, unbroken.weights)
        assert result.cost == unbroken.cost


@pytest.mark.parametrize("rng", [lambda: None, lambda: np.random.default_rng(5)])
def test_one_journal_serves_every_trip_of_a_run_by_hand(tmp_path, rng):
    journal = qlewis.Journal(tmp_path / "new" / "run")
    result, trips = by_hand(lambda: weights("sampler", journal, rng=rng(), rounds=2))
    assert (trips, result.cost.shots) == (2, 4000)
    assert "dead" not in result.message


def test_the_seed_of_a_search_is_kept(tmp_path):
    def run(sampler):
        oracle = qlewis.GroverOracle(sampler=qlewis.Journal(tmp_path, sampler))
        return qlewis.spectral_approximation(A[:4], oracle=oracle)

    first = run(Mock())
    assert first.cost.shots > 0
    assert run(None).cost == first.cost


def test_the_files_hold_the_circuit_that_is_asked_for(tmp_path):
    with pytest.raises(qlewis.Pending, match=r"1000 shots of .*0001-2\.qasm") as caught:
        scores(qlewis.Journal(tmp_path))
    circuit, shots, _ = pickle.loads(pickle.dumps(caught.value)).requests[0]
    with (tmp_path / "0001-1.qpy").open("rb") as file:
        assert qpy.load(file)[0] == circuit
    assert counts_of(qasm2.load(tmp_path / "0001-1.qasm"), shots) == counts_of(circuit, shots)
    assert json.loads((tmp_path / "0001.job.json").read_text())["shots"] == shots


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"matrix": A + 1e-6}, "angles of circuit 1 differ.*the matrix was 8 × 2 with digest"),
        ({"length": 5}, "other gates.*length was 3, and is now 5"),
        ({"shots": 500}, "1,000 shots.*shots was 2000, and is now 500"),
        ({"mitigate": "zne"}, "has 2 circuits.*mitigate was None, and is now zne"),
        ({"rng": 1}, "the seed was 0, and is now 1"),
    ],
)
def test_another_run_is_refused_with_what_differs(tmp_path, change, said):
    sampler = Mock()
    journal = qlewis.Journal(tmp_path, sampler)
    first = scores(journal)
    with pytest.raises(ValueError, match=f"0001.job.json is a job of another run.*{said}"):
        scores(journal, **change)
    assert np.array_equal(scores(journal, rng=None).scores, first.scores)
    assert len(sampler.jobs) == 1


@pytest.mark.parametrize("seed", range(6))
def test_last_digits_may_differ(tmp_path, seed):
    """The sign of a rounded zero would turn a whole column, or an angle by 2π."""
    matrix = gaussian(7, 3, seed)
    nudged = matrix * (1 + 2e-16 * np.sign(gaussian(7, 3, 99)))
    options = {"length": None, "shots": 1, "readout": "counts"}
    first = scores(qlewis.Journal(tmp_path, Mock()), matrix, **options)
    assert np.array_equal(scores(qlewis.Journal(tmp_path), nudged, **options).scores, first.scores)


def test_a_new_calibration_is_no_new_run_but_another_device_is(tmp_path):
    def on(device):
        device.service = None  # As a real device has.
        return scores(
            qlewis.Journal(tmp_path, BackendSamplerV2(backend=device)), A[:2, :1], shots=8
        )

    first, rewired, other = on(line(3)), line(3, "cz"), line(4)
    assert np.array_equal(on(rewired).scores, first.scores)
    with pytest.raises(ValueError, match=f"the device is now {other.name}"):
        on(other)


def noise_model(rate, misread=0.0, places=((0, 1), (1, 0))):
    model = NoiseModel()
    for place in places:
        model.add_quantum_error(depolarizing_error(rate, 2), "cx", place)
    model.add_all_qubit_readout_error(ReadoutError([[1 - misread, misread], [0, 1]]))
    return model


def in_local_mode(model):
    """Hold a model where IBM's server-side sampler does."""
    sampler = StatevectorSampler()
    sampler.options = SimpleNamespace(simulator=SimpleNamespace(noise_model=model))
    return sampler


@pytest.mark.parametrize(
    "make",
    [
        lambda model: SamplerV2(options={"backend_options": {"noise_model": model}}),
        lambda model: SamplerV2(options={"run_options": {"noise_model": model}}),
        lambda model: BackendSamplerV2(backend=AerSimulator(noise_model=model)),
        in_local_mode,
    ],
)
def test_counts_are_replayed_only_under_the_noise_model_that_gave_them(tmp_path, make):
    def run(sampler):
        journal = qlewis.Journal(tmp_path, sampler)
        return journal.run([circuit], shots=50).result()[0].data.meas.get_counts()

    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.measure_all()
    first = run(make(noise_model(0.5)))
    for other in (noise_model(0.5001), noise_model(0.5, misread=0.01), None):
        with pytest.raises(ValueError, match=r"0001\.job\.json .* had another noise model"):
            run(make(other))
    rebuilt = noise_model(0.5 + 1e-15, places=((1, 0), (0, 1)))
    assert run(make(rebuilt)) == run(None) == first


def test_a_noise_model_that_is_changed_in_place_is_noticed(tmp_path):
    model = NoiseModel.from_backend(line(3))
    journal = qlewis.Journal(tmp_path, SamplerV2(options={"run_options": {"noise_model": model}}))
    scores(journal, A[:2, :1], shots=8)
    model.add_quantum_error(PauliLindbladError(["X"], [0.1]), "sxdg", [0])
    with pytest.raises(ValueError, match="another noise model"):
        scores(journal, A[:2, :1], shots=8)


def test_counts_are_replayed_only_on_the_simulated_device_that_gave_them(tmp_path):
    def run(**device):
        sampler = BackendSamplerV2(backend=GenericBackendV2(3, **device))
        return scores(qlewis.Journal(tmp_path, sampler), A[:2, :1], shots=8).scores.tolist()

    assert run(seed=1) == run(seed=1)
    for other in ({"seed": 2}, {"seed": 1, "noise_info": False}):
        with pytest.raises(ValueError, match="another noise model"):
            run(**other)


def test_counts_of_unknown_noise_are_never_vouched_for(tmp_path):
    assert scores(qlewis.Journal(tmp_path / "ideal", StatevectorSampler())).eps < 1
    scores(qlewis.Journal(tmp_path / "unknown", Mock()))
    assert scores(qlewis.Journal(tmp_path / "unknown", StatevectorSampler())).eps == np.inf


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("0001-1.counts.json", '{"0000": 9', "not valid JSON"),
        ("0001-1.counts.json", '{"0000": 999}', "holds 999 shots"),
        ("0001-1.counts.json", '{"0000": 0.5, "0001": 0.5}', "shots"),
        ("0001-2.counts.json", '{"0000": 1000}', "wrong width"),
        ("0001.job.json", "", "damaged"),
        ("0001.job.json", '{"format_version": 1}', "damaged: it lacks"),
        ("0001.job.json", '{"format_version": 2}', "upgrade"),
        ("0001.job.json", None, "missing"),
        ("seed.json", "[]", "damaged"),
    ],
)
def test_a_damaged_file_is_named_and_nothing_is_sent(tmp_path, name, text, said):
    sampler = Mock()
    scores(qlewis.Journal(tmp_path, sampler))
    (tmp_path / name).unlink() if text is None else (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}.*{said}"):
        scores(qlewis.Journal(tmp_path, sampler), rng=None)
    assert len(sampler.jobs) == 1


def test_it_is_a_sampler_for_any_circuit(tmp_path):
    circuit = ghz()
    circuit.x(0)
    circuit.measure_all()
    both = QuantumCircuit(3, 1).compose(circuit.copy().remove_final_measurements(False))
    both.measure(0, 0)
    both.measure_all()
    journal = qlewis.Journal(tmp_path)
    result, trips = by_hand(lambda: journal.run([circuit, both], shots=50).result())
    assert (trips, result[0].data.meas.get_counts()) == (1, counts_of(circuit, 50))
    assert result[1].join_data().get_counts().keys() == {"0011", "1100"}


def test_failed_jobs_of_an_earlier_process_count_against_the_budget(tmp_path):
    def run(sampler):
        oracle = qlewis.SamplerOracle(sampler=qlewis.Journal(tmp_path, sampler), length=3)
        return qlewis.lewis_weights(A, 4, oracle=oracle, tol=1e-9, shot_budget=4000, rng=0)

    broken, shaky, idle = Mock(lambda number: True), Mock(lambda number: number == 1), Mock()
    assert run(broken).status == "job_failed"
    resumed = run(shaky)
    assert resumed.status == "budget"
    assert broken.asked + shaky.asked == resumed.cost.shots <= 4000
    # The failures cut the last job short, so a replay must know of them to ask for the same.
    replayed = run(idle)
    assert (idle.jobs, replayed.cost) == ([], resumed.cost)
    assert np.array_equal(replayed.weights, resumed.weights)
