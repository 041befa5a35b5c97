"""What is particular to amplitude estimation; test_sampler.py has the shared tests."""

import numpy as np
import pytest
from qiskit_aer.primitives import SamplerV2

from qlewis import AmplitudeOracle
from qlewis.oracles.amplitude._intervals import Intervals
from tests.oracles.asking import TINY, ask, gaussian


def test_amplitude_intervals_keep_every_angle_as_they_shrink():
    rng = np.random.default_rng(0)
    chances = np.concatenate([[1, 0.5, 0.25, 0.75, 1e-9], rng.random(500)])
    rows, shots, intervals = np.arange(505), np.full(505, 200), Intervals(505)
    for _ in range(25):
        intervals.raise_factors(rows, np.full(505, 1e7))
        hits = rng.binomial(shots, np.sin(intervals.factors * np.arcsin(np.sqrt(chances))) ** 2)
        intervals.update(rows, hits, shots, tail=17)
    low, high = intervals.chances()
    assert np.all((low <= chances) & (chances <= high))
    assert np.median(high - low) < 1e-6


def test_amplitude_estimation_gate_by_gate_under_a_little_noise():
    answer, error = ask(AmplitudeOracle(noise=1e-7), TINY, 0.1)
    assert answer.eps == np.inf
    assert error <= answer.statistical_eps <= 0.1
    assert answer.details["powers"] == "gates"
    assert answer.details["iterations"] > 0


@pytest.mark.parametrize(("n", "powers"), [(64, "squaring"), (65, "stepping")])
def test_every_row_is_within_eps_and_no_model_is_used_unasked(n, powers):
    answer, error = ask(AmplitudeOracle(), gaussian(n, 2), 0.01)
    assert error <= answer.eps <= 0.01
    assert answer.details["powers"] == powers


@pytest.mark.parametrize("n", [8, 40])
def test_the_model_is_labelled_and_gives_what_the_simulation_gives(n):
    simulated, _ = ask(AmplitudeOracle(), gaussian(n, 3), 0.01)
    modelled, _ = ask(AmplitudeOracle(engine="analytic"), gaussian(n, 3), 0.01)
    assert modelled.details["powers"] == "analytic model" != simulated.details["powers"]
    assert modelled.log_scores == pytest.approx(simulated.log_scores, abs=1e-9)
    assert modelled.cost == simulated.cost


@pytest.mark.parametrize(
    ("A", "eps", "words"),
    [
        (gaussian(2049, 1), 0.5, "25 qubits"),
        (gaussian(65, 2), 1e-7, "Grover iterations or more"),
    ],
)
def test_past_simulation_the_model_must_be_asked_for(A, eps, words):
    with pytest.raises(ValueError, match=f"{words}.*amplitude:engine=analytic"):
        ask(AmplitudeOracle(), A, eps)
    answer, error = ask(AmplitudeOracle(engine="analytic"), A, eps)
    assert error <= answer.eps <= eps


def test_one_rare_row_cannot_keep_the_simulation_going(monkeypatch):
    monkeypatch.setattr("qlewis.quantum._powers._MOST_STEP_WORK", 1e7)
    A = gaussian(65, 2)
    A[0] *= 1e-7
    with pytest.raises(ValueError, match="Grover iterations or more"):
        ask(AmplitudeOracle(), A, 0.3)


@pytest.mark.parametrize("options", [{"engine": "fast"}, {"engine": "analytic", "noise": 0.1}])
def test_bad_engines(options):
    with pytest.raises(ValueError, match="engine"):
        AmplitudeOracle(**options)


def test_a_score_far_too_small_to_sample_is_found_to_relative_error():
    answer, error = ask(AmplitudeOracle(), TINY * [[1], [1], [1e-8]], 0.1)
    assert error <= answer.eps <= 0.1
    assert answer.log_scores[2] < np.log(1e-15)
    assert answer.cost.encoding_uses < 1e13


def test_every_shot_and_every_use_of_the_encoding_is_charged(monkeypatch):
    sampler, jobs = SamplerV2(), []
    run = sampler.run

    def recording(circuits, shots):
        jobs.extend((circuit, shots) for circuit in circuits)
        return run(circuits, shots=shots)

    monkeypatch.setattr(sampler, "run", recording)
    answer, _ = ask(AmplitudeOracle(sampler=sampler), TINY, 0.1)
    # A use turns each of the three qubits once, and a turn is a pair of sx gates.
    uses = [circuit.count_ops()["sx"] // 6 * shots for circuit, shots in jobs]
    assert answer.details["iterations"] > 0
    assert answer.cost.shots == sum(shots for _, shots in jobs)
    assert answer.cost.encoding_uses == sum(uses)


def test_a_row_too_light_to_step_to_is_refused_before_the_rounds(monkeypatch):
    monkeypatch.delattr("qlewis.quantum._powers.Stepping.hits")
    A = gaussian(100, 2)
    A[7] *= 1e-7
    with pytest.raises(ValueError, match="engine=analytic"):
        ask(AmplitudeOracle(), A, 0.1)
