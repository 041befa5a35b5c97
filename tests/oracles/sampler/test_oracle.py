import numpy as np
import pandas as pd
import pytest
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.primitives import SamplerV2
from scipy.optimize import linprog
from scipy.stats import binom

import qlewis
from qlewis import AmplitudeOracle, ConvergenceWarning, SamplerOracle
from qlewis.lewis.methods._ags import schedule
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._scores import exact_log_scores
from qlewis.oracles._contract import Request
from qlewis.oracles._registry import as_oracle
from qlewis.oracles.sampler._bounds import mean_bounds
from qlewis.quantum._runner import Runner
from tests.oracles.asking import TINY, ask, gaussian

both = pytest.mark.parametrize("oracle", [SamplerOracle(), AmplitudeOracle()], ids=["s", "a"])


def slope(x, y):
    return np.polyfit(np.log(x), np.log(np.array(y, dtype=float)), 1)[0]


@both
@pytest.mark.parametrize("name", ["stackloss", "iris", "longley"])
def test_real_tables(data_dir, oracle, name):
    table = pd.read_csv(data_dir / "tables" / f"{name}.csv").select_dtypes("number")
    A = table.drop(columns=["rownames", "Obs", "TOTEMP"], errors="ignore").assign(one=1.0)
    if name != "longley":
        A = A.drop(columns="one")
    assert qlewis.lewis_weights(A, 4, oracle=oracle, rng=0).certificate.two_sided <= 0.1


def test_algorithm_1_runs_with_its_printed_constants():
    planned = schedule(3, 2, 2.5, 0.9)
    result = qlewis.lewis_weights(TINY, 2.5, tol=0.9, oracle="sampler", method="ags", rng=0)
    assert result.success
    assert result.cost.calls == planned.rounds == 451
    assert max(step.eps for step in result.history[:-1]) <= planned.averaging_eps


@both
def test_solves_a_small_linear_program(oracle):
    A = np.vstack([gaussian(6, 2), -gaussian(6, 2)])
    problem = {"c": [1, -2], "A_ub": A, "b_ub": np.ones(12), "bounds": (None, None)}
    result = qlewis.linprog(**problem, oracle=oracle, rng=0)
    assert result.fun == pytest.approx(linprog(**problem).fun, abs=1e-6)
    assert result.cost.shots > 0


@both
def test_what_is_vouched_for_holds_at_the_stated_rate(oracle):
    runs, failure = 120, 0.1
    outcomes = [ask(oracle, gaussian(6, 2, 1), 0.3, seed, failure=failure) for seed in range(runs)]
    assert all(answer.eps <= 0.3 for answer, _ in outcomes)
    assert sum(error > answer.eps for answer, error in outcomes) <= binom.isf(1e-3, runs, failure)
    # The bounds are not so loose that they could never be broken.
    assert max(error / answer.eps for answer, error in outcomes) > 0.4


@pytest.mark.parametrize(("shots", "chance"), [(30, 0.5), (1000, 0.002), (20_000, 0.03)])
def test_count_bounds_fail_no_more_often_than_stated(shots, chance):
    counts = np.arange(shots + 1)
    weights = binom.pmf(counts, shots, chance)
    for tail in (1.0, 3.0, 10.0):
        low, high = mean_bounds(counts, tail)
        assert weights[low > shots * chance].sum() <= np.exp(-tail)
        assert weights[high < shots * chance].sum() <= np.exp(-tail)


def test_error_with_fixed_shots_falls_as_their_square_root():
    shots = [10**4, 10**7, 10**10, 10**13]
    A, errors = gaussian(8, 2), []
    for count in shots:
        outcomes = [ask(SamplerOracle(shots=count), A, 0.1, seed) for seed in range(8)]
        assert all(a.cost.shots == count and error <= a.eps for a, error in outcomes)
        errors.append(np.mean([error for _, error in outcomes]))
    assert slope(shots, errors) == pytest.approx(-0.5, abs=0.04)


@pytest.mark.parametrize(("oracle", "power"), [(SamplerOracle(), 2), (AmplitudeOracle(), 1)])
def test_cost_grows_as_a_power_of_precision(oracle, power):
    precisions = np.array([1e-2, 1e-4, 1e-6])
    outcomes = [ask(oracle, gaussian(8, 2), eps) for eps in precisions]
    assert all(error <= a.eps <= eps for (a, error), eps in zip(outcomes, precisions, strict=True))
    # The depth adds a logarithm.
    assert 0 < slope(1 / precisions, [a.cost.encoding_uses for a, _ in outcomes]) - power < 0.2


@both
@pytest.mark.parametrize("seed", range(8))
def test_wild_scales_repeated_rows_and_a_hidden_direction(oracle, seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(14, 3)) * 10.0 ** rng.integers(-100, 100, size=3)
    A[1:, 0], A[4:7], A[9] = 0, A[1:4], 0
    log_scale = rng.normal(size=14) * [3, 3000][seed % 2]
    answer, error = ask(oracle, A, 0.2, seed, log_scale, floor=0.1, hint=rng.normal(size=14) * 50)
    assert error <= answer.eps <= 0.2
    assert np.array_equal(np.isfinite(answer.log_scores), A.any(axis=1))


@pytest.mark.parametrize("name", ["sampler", "amplitude"])
def test_a_given_length_stands_and_one_too_short_is_named(name):
    answer, error = ask(as_oracle(f"{name}:length=21"), gaussian(8, 2), 0.1)
    assert answer.details["length"] == 21
    assert error <= answer.eps <= 0.1
    answer, error = ask(as_oracle(f"{name}:length=1"), gaussian(8, 2), 0.1)
    assert answer.eps > max(error, 0.1)
    assert "raise length" in answer.caveat


def test_a_floor_saves_the_shots_that_rare_rows_would_take():
    log_scale = np.linspace(0, -8, 8)
    strict, _ = ask(SamplerOracle(), gaussian(8, 2), 0.1, log_scale=log_scale)
    relaxed, _ = ask(SamplerOracle(), gaussian(8, 2), 0.1, log_scale=log_scale, floor=0.25)
    assert relaxed.cost.shots < strict.cost.shots / 1000


def test_a_good_hint_finds_the_heavy_row_at_once():
    A = gaussian(200, 2)
    A[90] *= 1e3
    hint = exact_log_scores(TallMatrix(A))[0]
    assert ask(SamplerOracle(), A, 0.3, hint=hint)[0].cost.circuits == 1
    assert ask(SamplerOracle(), A, 0.3)[0].cost.circuits > 1


@both
def test_only_rows_that_were_charged_for_are_factorised(oracle, monkeypatch):
    heights = []

    def watched(function):
        return lambda M, *args, **kw: heights.append(len(M)) or function(M, *args, **kw)

    for name in ("qr", "svd", "cholesky", "inv", "eigh", "pinv", "solve"):
        monkeypatch.setattr(np.linalg, name, watched(getattr(np.linalg, name)))
    request = Request(TallMatrix(gaussian(250, 2)), None, 0.3, 0.01, np.random.default_rng(0))
    assert oracle.answer(request).cost.row_queries == max(heights) < 60


def test_the_answer_follows_what_the_circuit_gives(monkeypatch):
    load = Runner.load

    def tampered(self, circuit, *arguments):
        circuit.x(0)
        return load(self, circuit, *arguments)

    monkeypatch.setattr(Runner, "load", tampered)
    A = gaussian(8, 2)
    swapped = qlewis.leverage_scores(A).scores.reshape(4, 2)[:, ::-1].ravel()
    assert qlewis.leverage_scores(A, oracle="sampler", rng=0).scores == pytest.approx(swapped, 0.1)


@pytest.mark.parametrize(
    "oracle",
    [f"sampler:shots={n}" for n in (1, 9, 200)]
    + [f"{name}:max_shots={n}" for name in ("sampler", "amplitude") for n in (1, 9, 500)],
)
def test_too_few_shots_are_named_and_never_exceeded(oracle):
    A = gaussian(8, 3)
    A[1:, 0] = 0
    with pytest.warns(ConvergenceWarning, match="shots"):
        result = qlewis.leverage_scores(A, oracle=oracle, rng=0)
    assert result.cost.shots <= int(oracle.partition("=")[2])
    assert np.all(result.scores > 0)


@pytest.mark.parametrize(
    ("oracle", "A", "eps", "words"),
    [
        (SamplerOracle(), np.eye(3000, 1100), 0.1, "34 qubits and needs .* GiB.*Use fewer"),
        (SamplerOracle(), np.eye(3000, 130), 0.1, "has 28 qubits"),
        (SamplerOracle(), TINY, 1e-10, r"at least \d.\de\+21 shots.*less precision"),
        (SamplerOracle(), TINY * [[1], [1], [1e-10]], 0.1, r"at least \d.\de\+2\d shots"),
        (SamplerOracle(noise=0.01), np.eye(5000, 8), 0.1, "trajectory per shot|flattens"),
        (SamplerOracle(readout="fit"), TINY, 1e-10, r"about \d.\de\+22 shots"),
        (SamplerOracle(readout="fit"), np.eye(65), 0.1, "rank of up to 64"),
        (AmplitudeOracle(), TINY, 1e-13, "Grover iterations"),
        (AmplitudeOracle(), TINY * [[1], [1], [1e-20]], 0.1, "Grover iterations"),
        (AmplitudeOracle(noise=0.01), np.eye(600, 2), 0.1, "up to 9 qubits"),
    ],
)
def test_what_is_out_of_reach_is_refused_with_its_size(oracle, A, eps, words):
    with pytest.raises(ValueError, match=words):
        oracle.answer(Request(TallMatrix(A), None, eps, 0.01, np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("oracle", "n"), [(SamplerOracle(), 2**16), (SamplerOracle(sampler=SamplerV2()), 2**11)]
)
def test_gates_count_towards_memory_when_the_state_is_small(oracle, n, monkeypatch):
    monkeypatch.setattr("qlewis._limits.available_memory", lambda: 128 * 2**20)
    with pytest.raises(ValueError, match=r"needs \d+ MiB of memory, and 128 MiB is free"):
        qlewis.leverage_scores(gaussian(n, 2), oracle=oracle)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shots": 0}, "shots"),
        ({"shots": 1e19}, "shots"),
        ({"shots": 10, "max_shots": 5}, "over max_shots"),
        ({"readout": "fitted"}, "readout"),
        ({"length": 4}, "length must be odd"),
        ({"mitigate": "pec"}, "mitigate"),
        ({"noise": -0.1}, "noise"),
        ({"noise": "loud"}, "noise"),
        ({"sampler": SamplerV2}, "sampler"),
        ({"sampler": SamplerV2(), "noise": 0.1}, "not both"),
        ({"pass_manager": generate_preset_pass_manager(0)}, "give sampler"),
    ],
)
def test_bad_options_fail_at_construction(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        SamplerOracle(**options)
