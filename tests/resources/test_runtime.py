import math

import numpy as np
import pytest

import qlewis
from qlewis import Machine, estimate_runtime
from qlewis.quantum.reversible._marking import iteration_size
from qlewis.resources._runtime import JOBS, Race


@pytest.mark.parametrize("job", JOBS)
def test_counts_are_near_those_of_real_runs(job):
    n, d, oracle, costs = 2**15, 3, "grover:engine=analytic,bits=auto", []
    for seed in range(3):
        A = np.random.default_rng(seed).standard_normal((n, d))
        if job == "weights":
            result = qlewis.implicit_weights(A, 4, oracle=oracle, verify=False, rng=seed)
        else:
            ball = A[0], A / np.linalg.norm(A, axis=1, keepdims=True), np.ones(n)
            result = qlewis.linprog(*ball, bounds=(None, None), method=job, oracle=oracle, rng=seed)
        costs.append([result.cost.iterations, result.cost.toffolis])
    run = estimate_runtime(A, job, memory=0)
    ratios = np.array([run.iterations, run.toffolis]) / np.median(costs, axis=0)
    assert np.all((ratios > 1 / 1.5) & (ratios < 1.5))


@pytest.mark.parametrize("job", JOBS)
def test_the_two_times_cross_at_the_break_even(job):
    even = estimate_runtime((10**9, 4), job)
    before, there, after = (
        estimate_runtime((int(even.break_even_rows * factor), 4), job) for factor in (0.9, 1, 4)
    )
    assert there.seconds == pytest.approx(there.classical_seconds, rel=1e-3)
    assert there.seconds == pytest.approx(even.break_even_seconds, rel=1e-3)
    assert there.seconds == pytest.approx(170e-6 * there.toffolis, rel=1e-6)
    assert before.seconds > before.classical_seconds
    assert after.seconds < after.classical_seconds
    assert estimate_runtime((10**9, 4), job, memory="table").break_even_rows == math.inf


def test_only_the_ratio_of_the_two_speeds_moves_the_break_even():
    usual, slow, fast = (
        estimate_runtime((10**9, 4), machine=machine).break_even_rows
        for machine in (Machine(), Machine(170e-4, 1e-6), Machine(170e-8))
    )
    assert slow == pytest.approx(usual, rel=1e-4)
    # The square of 100, and a little more since fewer rows take fewer gates.
    assert 1e4 < usual / fast < 4e4


def test_computed_rows_bring_their_price():
    rows = qlewis.ComputedRows(lambda i: np.vander(i / 10**9, 3), (10**9, 3), toffolis=500)
    own, free = estimate_runtime(rows), estimate_runtime(rows.shape, memory=0)
    assert own.toffolis - free.toffolis == 2 * 500 * own.iterations
    assert estimate_runtime(rows, memory="qram") == estimate_runtime(rows.shape)
    assert estimate_runtime(rows.shape).assumptions[0].startswith("QRAM")


@pytest.mark.parametrize("job", JOBS)
def test_too_few_bits_cost_iterations_and_too_many_cost_gates(job):
    few, auto, many = (estimate_runtime((2**20, 4), job, bits=bits) for bits in (4, "auto", 40))
    assert few.iterations > 2 * auto.iterations
    assert many.toffolis > 2 * auto.toffolis


@pytest.mark.parametrize("kind", ["weights", "constraint"])
def test_a_wide_circuit_is_scaled_to_near_its_count(kind):
    race = Race(2**30, 64, "weights", 4, 0.5, 8, 0, Machine())
    counted = iteration_size(2**30, 64 - (kind != "weights"), 8, kind)
    assert race._iteration(2**30, 8, kind, 0) == pytest.approx(counted, rel=0.25)


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("shape", [(1, 1), (12, 4), (3, 9)])
def test_a_small_matrix_is_read_and_not_searched(job, shape):
    run = estimate_runtime(shape, job)
    assert (run.toffolis, run.physical_qubits, run.seconds) == (0, 0, run.classical_seconds)
    assert 1e12 < run.break_even_rows < math.inf


@pytest.mark.parametrize(
    "bad",
    [{"job": "path"}, {"memory": "ram"}, {"memory": -1}, {"bits": None}, {"tol": 2}, {"p": 0}],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}"):
        estimate_runtime((10**9, 4), **bad)


def test_an_idle_p_is_reported():
    with pytest.warns(UserWarning, match="p has no effect"):
        estimate_runtime((10**9, 4), "cutting-plane", p=8)


def test_a_study_sweeps_shapes_and_machines(tmp_path):
    study = {
        "job": "runtime",
        "matrix": ["n=1e9,d=2", "n=1e30,d=2"],
        "method": ["weights", "cutting-plane"],
        "memory": ["table", 100],
        "toffoli_seconds": [170e-6, 1e-6],
    }
    table = qlewis.run_study(study, tmp_path / "rows.csv")
    last = estimate_runtime((1e30, 2), "cutting-plane", memory=100, machine=Machine(1e-6))
    assert len(table) == 16
    assert table["quantum_seconds"].iloc[-1] == last.seconds
    assert table["toffolis"].iloc[-1] == pytest.approx(last.toffolis)
    assert np.isinf(table["break_even_rows"]).tolist() == (table["memory"] == "table").tolist()
    with pytest.raises(ValueError, match="only the job runtime takes a bare shape"):
        qlewis.run_study({"matrix": "n=1e9,d=2", "p": 4}, tmp_path / "other.csv")


@pytest.mark.parametrize("job", JOBS)
def test_the_break_even_does_not_depend_on_the_rows_given(job):
    assert len({estimate_runtime((n, 6), job).break_even_rows for n in (1, 5, 10**9)}) == 1


@pytest.mark.parametrize("memory", ["qram", "table", 2000])
def test_the_assumptions_say_that_qubits_come_out_low(memory):
    assert "a third too low" in " ".join(estimate_runtime((10**9, 4), memory=memory).assumptions)


def test_a_nan_in_any_computed_row_that_is_read_is_refused():
    read, bad = set(), None

    def rows(i):
        read.update(i.tolist())
        return np.where(i[:, None] == bad, np.nan, np.vander(i / 10**6, 3))

    estimate_runtime(qlewis.ComputedRows(rows, (10**6, 3)))
    assert 0 < len(read) <= 16
    for bad in sorted(read):
        with pytest.raises(ValueError, match=f"NaN in row {bad},"):
            estimate_runtime(qlewis.ComputedRows(rows, (10**6, 3)))
