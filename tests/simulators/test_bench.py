import os
import shlex
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
import qiskit_aer
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2

import qlewis
from qlewis.quantum._counts import sampler_size
from qlewis.quantum._noise import as_noise_model
from qlewis.simulators.bench._backends import Simulator
from qlewis.simulators.bench._case import Case, run_case
from qlewis.simulators.bench._grid import sizes
from qlewis.sweeps._matrices import generate_matrix


def troubled(trouble):
    """Works up to 4 qubits, and then misbehaves. Like a script's class, it cannot be imported."""

    class Troubled(StatevectorSampler):
        def run(self, pubs, *, shots=None):
            if pubs[0].num_qubits > 4:
                if trouble == "dies":
                    os._exit(1)
                self.held = b"x" * 2**29 * (trouble == "greedy")
                time.sleep(60)
            return super().run(pubs, shots=shots)

    return Troubled()


def outcome(family="sampler", method="statevector", form="flat", noise=0.0, shots=None):
    A = f"gaussian:n={32 if family == 'grover' else 8},d=2"
    updates = run_case(Case(family, Simulator(method), form, noise, shots, 5, 0, A))
    return {key: value for update in updates for key, value in update.items()}


@pytest.mark.parametrize("family", ["sampler", "amplitude", "grover"])
@pytest.mark.parametrize("method", ["statevector", "statevector-single", "density-matrix", "mps"])
def test_every_method_runs_every_family_natively(family, method):
    row = outcome(family, method, "native")
    assert row["fidelity"] == pytest.approx(1, abs=1e-6)
    assert row["score_error"] == pytest.approx(row["ideal_score_error"], abs=1e-3, nan_ok=True)
    assert family != "sampler" or row["score_error"] < 0.0101


def test_noise_lowers_fidelity_and_trajectories_agree_with_the_density_matrix():
    exact = outcome(method="density-matrix", noise=0.005)
    assert 0.1 < exact["rescaled_fidelity"] < exact["fidelity"] < 0.95
    # A Hellinger fidelity from N shots has a standard deviation below 1/√N.
    sampled = outcome(noise=0.005, shots=900)
    assert sampled["fidelity"] == pytest.approx(exact["fidelity"], abs=3 / 30)
    assert outcome(method="density-matrix", noise=1)["rescaled_fidelity"] == pytest.approx(
        0, abs=0.05
    )


def test_a_sweep_resumes_and_extends(tmp_path):
    path, options = tmp_path / "r.csv", {"method": "statevector", "form": "flat"}

    def stop_after_one(done, total):
        if done == 1:
            raise StopIteration

    assert (
        len(qlewis.bench_simulators(path, widths=[5, 6], callback=stop_after_one, **options)) == 1
    )
    first = path.read_bytes()
    table = qlewis.bench_simulators(path, widths=[6, 5], **options)
    whole = path.read_bytes()
    assert whole.startswith(first)
    assert table["width"].tolist() == [5, 6]
    assert table["two_qubit_gates"][1] == sampler_size(16, 2, 5).two_qubit_gates
    assert (
        (table[["build_seconds", "transpile_seconds", "run_seconds", "peak_mib"]] > 0).all().all()
    )
    assert qlewis.bench_simulators(path, widths=[5, 6], time_limit=9, **options).equals(table)
    assert path.read_bytes() == whole


def test_rows_stand_beside_a_dead_device_and_a_file_without_one_resumes(tmp_path):
    path, options = tmp_path / "r.csv", {"family": "amplitude", "method": "mps", "form": "native"}
    table = qlewis.bench_simulators(path, widths=4, **options)
    (row,) = table.to_dict("records")
    assert row["score_error"] == pytest.approx(row["ideal_score_error"], abs=1e-6)
    # Two scrambled row qubits read 0 with chance 1/4, and the amplified score is 0.1814.
    assert row["dead_score_error"] == pytest.approx(0.25 / 0.1814 - 1, abs=1e-3)
    assert row["dead_fidelity"] < row["ideal_fidelity"] == pytest.approx(1)
    added = ["dead_fidelity", "ideal_score_error", "dead_score_error"]
    pd.read_csv(path).drop(columns=added).to_csv(path, index=False)
    former = path.read_bytes()
    with pytest.warns(UserWarning, match="small even for a dead device"):
        assert qlewis.bench_simulators(path, widths=4, **options)["task"].equals(table["task"])
    assert path.read_bytes() == former


@pytest.mark.parametrize(
    ("trouble", "limits", "status"),
    [
        ("slow", {"time_limit": 2}, "time limit"),
        ("dies", {}, "error"),
    ],
)
def test_a_case_that_cannot_finish_is_a_row(tmp_path, trouble, limits, status):
    table = qlewis.bench_simulators(
        tmp_path / "r.csv", widths=[4, 5, 6], sampler=troubled(trouble), **limits
    )
    assert table["status"].tolist() == ["ok", status, "skipped"]
    assert table["fidelity"][0] > 0.98
    assert table["transpile_seconds"][1] > 0


def test_a_size_that_cannot_be_built_is_refused_before_the_clock_starts(tmp_path):
    options = {"method": "mps", "form": "flat", "time_limit": 1e-9, "family": "grover"}
    table = qlewis.bench_simulators(tmp_path / "r.csv", widths=[16, 17], **options)
    assert table["status"].tolist() == ["too large", "skipped"]
    assert "gates" in table["message"][0]
    for rows in (2**33, 2**60):
        (row,) = run_case(
            Case("sampler", Simulator("mps"), "native", 0.0, None, 0, 0, f"ball:n={rows},d=2")
        )
        assert row["status"] == "too large"
        assert "kronecker" in row["message"]


def test_a_truncated_mps_is_wrong_and_a_noisy_sampler_is_not(tmp_path):
    def aer(**options):
        return SamplerV2(options={"backend_options": options})

    mps = {"method": "matrix_product_state"}
    samplers = {
        "whole": aer(**mps),
        "truncated": aer(**mps, matrix_product_state_max_bond_dimension=2),
        "noisy": aer(noise_model=as_noise_model(0.05), method="density_matrix"),
    }
    options = {"sampler": samplers, "widths": [6, 7]}
    table = qlewis.bench_simulators(tmp_path / "r.csv", **options)
    assert table["status"].tolist() == ["ok", "ok", "wrong", "wrong", "ok", "ok"]
    assert (table["p_value"] < 1e-6).tolist() == [False] * 2 + [True] * 4
    assert set(table["simulator_version"]) == {f"qiskit_aer {qiskit_aer.__version__}"}
    assert table["processor"].notna().all()
    assert qlewis.bench_simulators(tmp_path / "r.csv", time_limit=9, **options).equals(table)


def test_a_sweep_takes_matrices_columns_repeats_and_ddsim(tmp_path):
    pytest.importorskip("mqt.ddsim")
    own = np.random.default_rng(0).normal(size=(6, 3))
    table = qlewis.bench_simulators(
        tmp_path / "r.csv",
        matrix=["kronecker: mix=1", own, "kronecker:mix=1,d=3"],
        d=3,
        widths=30,
        method=["matrix_product_state", "mps", "ddsim"],
        form="native",
        repeats=2,
    )
    assert set(table["status"]) == {"ok"}
    assert table["method"].tolist() == ["mps", "mps", "ddsim", "ddsim"] * 2
    assert table["matrix"][0] == "kronecker:mix=1"
    assert table[["width", "rows", "d"]].drop_duplicates().values.tolist() == [
        [30, 2**25, 3],
        [7, 6, 3],
    ]
    assert table["score_error"][0] != table["score_error"][1]


def test_a_search_has_the_most_bits_that_its_width_holds():
    (size,) = sizes("gaussian", None, "search", [90], 0)
    fits, next_one = (
        qlewis.search_circuit(generate_matrix(size["A"]), bits=size["bits"] + more).num_qubits
        for more in (0, 1)
    )
    assert size["width"] == fits <= 90 < next_one
    assert sizes("gaussian", None, "search", [fits, next_one - 1], 0) == [size]


def test_samplers_that_cannot_be_sent_run_here_and_keep_their_own_rows(tmp_path):
    with (tmp_path / "log").open("w", buffering=1) as log:

        class Local(StatevectorSampler):
            def run(self, pubs, *, shots=None):
                log.write("tried\n")
                raise RuntimeError("offline")

        for _ in range(2):
            table = qlewis.bench_simulators(tmp_path / "r.csv", widths=4, sampler=Local())
    assert table[["method", "message"]].values.tolist() == [["Local", "RuntimeError: offline"]]
    assert len(qlewis.read_results(tmp_path / "r.csv")) == 2
    assert (tmp_path / "log").read_text() == "tried\n" * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"widths": 3}, "at least 4 for sampler"),
        ({"widths": []}, "widths must have"),
        ({"matrix": "kronecker:mix=-1"}, "mix of matrix"),
        ({"matrix": "gaussian:d=3", "d": 2}, "leave d out"),
        ({"family": "search"}, "at least .. for search"),
        ({"repeats": 0}, "repeats must be"),
        ({"widths": 1001}, "widths must be at most"),
        ({"method": "dsim"}, "Did you mean 'ddsim'"),
        ({"noise": 2}, "noise must be"),
        ({"noise": 0.1, "form": "native"}, "form must include flat"),
        ({"noise": 0.1, "sampler": StatevectorSampler()}, "brings its own"),
        ({"sampler": "aer"}, "BaseSamplerV2"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_bad_arguments_are_refused_before_the_file_is_made(tmp_path, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qlewis.bench_simulators(tmp_path / "r.csv", **options)
    assert not list(tmp_path.iterdir())


def test_a_rust_panic_is_an_error_at_once(tmp_path):
    class Panic(BaseException):
        pass

    class Panicking(StatevectorSampler):
        lock = threading.Lock()  # It must not keep the sampler out of the worker.

        def run(self, pubs, *, shots=None):
            raise Panic("attempt to divide by zero")

    (row,) = qlewis.bench_simulators(tmp_path / "r.csv", widths=4, sampler=Panicking()).itertuples()
    assert (row.status, row.message) == ("error", "Panic: attempt to divide by zero")
    assert row.peak_mib > 0


@pytest.mark.skipif(sys.platform == "win32", reason="there every test runs behind a launcher")
def test_the_process_behind_a_launcher_is_measured_and_stopped(tmp_path, monkeypatch):
    script = tmp_path / "launch"
    script.write_text(f'#!/bin/sh\n{shlex.quote(sys.executable)} "$@" && true\n')
    script.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(script))
    options = {"widths": 5, "sampler": troubled("greedy"), "memory_limit": 0.5}
    table = qlewis.bench_simulators(tmp_path / "r.csv", **options)
    assert table["status"].tolist() == ["memory limit"]
    assert table["peak_mib"][0] > 512
