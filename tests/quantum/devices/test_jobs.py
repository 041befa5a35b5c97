import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit_aer.primitives import SamplerV2

import qlewis
from qlewis.quantum._runner import Runner
from qlewis.quantum.devices._jobs import split_jobs
from tests.oracles.asking import TINY
from tests.quantum.devices.machines import Mock, ghz, line, recording, seeded, shots_of


def runtime():
    package = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    return recording(package.SamplerV2)(mode=FakeManilaV2())


def ddsim():
    return pytest.importorskip("mqt.ddsim.primitives").Sampler(seed=1)


def test_shots_are_split_at_the_limit_and_each_job_is_fresh():
    device = line(3)
    device.max_shots = 500
    sampler = recording(BackendSamplerV2)(backend=device, options={"seed_simulator": 1})
    counts = shots_of(Runner(sampler=sampler), ghz(), range(3))
    assert counts(500, seeded()).sum() == 500
    assert np.any(counts(1000, seeded()) % 2)
    assert counts(501, seeded()).sum() == 501
    assert [shots for _, shots in sampler.jobs] == [500, 500, 500, 500, 1]


def test_the_limits_of_a_fake_backend_are_kept():
    sampler = runtime()
    configuration = sampler.backend().configuration()
    configuration.max_shots, configuration.max_experiments = 60, 2
    sampler.backend().configuration = lambda: configuration
    runner = Runner(sampler=sampler)
    source = runner.load(ghz(), range(3))
    tallies = runner.counts([(source, 70)] * 3 + [(source, 0)], seeded())
    assert [tally.sum() for tally in tallies] == [70, 70, 70, 0]
    assert sampler.jobs == [(2, 60), (2, 10), (1, 60), (1, 10)]


@pytest.mark.parametrize("make", [runtime, ddsim, StatevectorSampler, SamplerV2])
def test_one_seed_gives_one_result_and_no_job_repeats_another(make):
    circuit = ghz()
    circuit.h(range(3))
    counts, rng = shots_of(Runner(sampler=make()), circuit, range(3)), seeded()
    first, second = counts(300, rng), counts(300, rng)
    assert np.array_equal(first, counts(300, seeded()))
    assert not np.array_equal(first, second)
    assert first[[0, 3, 5, 6]].sum() > 200


@pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")
def test_the_rows_of_a_round_share_a_job():
    sampler = recording(SamplerV2)()
    result = qlewis.leverage_scores(
        TINY, oracle=qlewis.AmplitudeOracle(sampler=sampler), eps=0.3, rng=0
    )
    assert max(circuits for circuits, _ in sampler.jobs) == len(TINY)
    assert sum(circuits * shots for circuits, shots in sampler.jobs) == result.cost.shots


def test_a_sampler_that_returns_other_shots_is_refused():
    class Short(StatevectorSampler):
        def run(self, pubs, *, shots=None):
            return super().run(pubs, shots=10)

    with pytest.raises(ValueError, match="asked for 20 shots, and returned 10"):
        shots_of(Runner(sampler=Short()), ghz(), range(3))(20, seeded())


@pytest.mark.parametrize("shots", [4_900_000, 5_000_000, 25_000_000])
def test_no_job_reaches_ten_million_executions_even_when_twirled(shots):
    jobs = list(split_jobs(Mock(), [shots, shots]))
    assert max(len(members) * (each + 64) for members, each in jobs) < 10**7
    assert sum(len(members) * each for members, each in jobs) == 2 * shots
    assert (len(jobs) == 1) == (shots < 5_000_000)
