"""However a study is run or broken off, it ends with the rows of an unbroken run."""

import os
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from threadpoolctl import threadpool_limits

import qlewis
from qlewis.sweeps._tasks import Task
from qlewis.sweeps._workers import Backlog

STUDY = """
matrix = ["heavy-tailed:n=40,d=3", "table.npy"]
p = [3, 8]
oracle = ["noisy", "noisy:model=bias"]
eps = [0.01, 0.1]
rounds = 60
repeats = 10
"""
RUNS = 160


def write_study(folder):
    np.save(folder / "table.npy", np.random.default_rng(0).normal(size=(25, 2)))
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def rows(path):
    """Read with pandas, which unlike read_results would show a repeated or torn row."""
    return pd.read_csv(path).drop(columns="seconds").sort_values("task", ignore_index=True)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    table = qlewis.run_study(write_study(folder), folder / "results.csv")
    assert table["error"].isna().sum() == RUNS
    return rows(folder / "results.csv")


@pytest.fixture
def files(tmp_path):
    return write_study(tmp_path), tmp_path / "results.csv"


def start_command(study, results, *options):
    command = [sys.executable, "-m", "qlewis", "study", "run", study, "-o", results, *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def has_rows(results):
    return results.exists() and results.read_bytes().count(b"\n") > 1


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_killed_and_resumed(files, unbroken):
    process = start_command(*files, "--workers", "2")
    try:
        wait_until(lambda: has_rows(files[1]))
        parent = psutil.Process(process.pid)
        parent.suspend()
        workers = parent.children()
    finally:
        process.kill()
        process.wait()
    assert 0 < len(qlewis.read_results(files[1])) < RUNS
    assert len(workers) >= 2
    wait_until(lambda: all(map(has_ended, workers)))
    qlewis.run_study(*files)
    pd.testing.assert_frame_equal(rows(files[1]), unbroken, check_exact=True)


def test_two_commands_on_one_file(files, unbroken):
    with start_command(*files) as process:
        wait_until(lambda: has_rows(files[1]))
        assert len(qlewis.run_study(*files)) == RUNS
    assert process.returncode == 0
    pd.testing.assert_frame_equal(rows(files[1]), unbroken, check_exact=True)


def test_two_workers_that_lose_one(files, unbroken, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    others, limits = set(psutil.Process().children()), []

    def kill_one(done, total):
        if done and not limits:
            workers = list(set(psutil.Process().children()) - others)
            limits.extend(w.environ()["OMP_NUM_THREADS"] for w in workers)
            workers[0].kill()

    qlewis.run_study(*files, workers=2, callback=kill_one)
    assert limits == ["1", "1"]
    assert os.environ["OMP_NUM_THREADS"] == "7"
    assert set(psutil.Process().children()) <= others
    pd.testing.assert_frame_equal(rows(files[1]), unbroken, check_exact=True)


@pytest.mark.skipif(sys.platform != "linux", reason="Aer may be built without OpenMP")
def test_aer_has_one_thread_during_a_study_and_its_own_afterwards(tmp_path):
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator
    from qiskit_aer.jobs import utils

    circuit = QuantumCircuit(1)
    circuit.measure_all()
    threads = []

    def note_threads(*counts):
        result = AerSimulator().run(circuit, shots=1).result()
        threads.append(result.results[0].metadata["parallel_state_update"])

    limits = utils.DEFAULT_EXECUTOR.submit(threadpool_limits, 2, "openmp").result()
    try:
        study = {"matrix": "gaussian:n=4,d=2", "p": 4}
        qlewis.run_study(study, tmp_path / "results.csv", callback=note_threads)
        note_threads()
    finally:
        utils.DEFAULT_EXECUTOR.submit(limits.restore_original_limits).result()
    assert threads == [2, 1, 2]


def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": workers, "threads_per_worker": 1, "silence_logs": 50}
    return distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **options)


def test_a_cluster_that_loses_a_worker_and_sees_no_files(files, unbroken):
    killed_at = []
    with local_cluster(2) as cluster:

        def disturb(done, total):
            if not done:
                files[0].rename(files[0].with_suffix(".away"))
                files[0].with_name("table.npy").rename(files[0].with_name("away.npy"))
            elif not killed_at:
                psutil.Process(cluster.workers[0].pid).kill()
                killed_at.append(done)

        qlewis.run_study(*files, scheduler=cluster.scheduler_address, callback=disturb)
    assert killed_at[0] < RUNS
    pd.testing.assert_frame_equal(rows(files[1]), unbroken, check_exact=True)


def test_a_lost_scheduler_is_reported_and_the_rows_are_kept(files, unbroken):
    saved = []
    with local_cluster(1) as cluster:

        def disturb(done, total):
            if done and not saved:
                saved.append(done)
                cluster.close()

        with pytest.raises(ConnectionError, match="rows so far are saved"):
            qlewis.run_study(*files, scheduler=cluster.scheduler_address, callback=disturb)
    assert saved[0] <= len(rows(files[1])) < RUNS
    qlewis.run_study(*files)
    pd.testing.assert_frame_equal(rows(files[1]), unbroken, check_exact=True)


def test_a_scheduler_that_does_not_answer(files):
    dask = pytest.importorskip("dask")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            qlewis.run_study(*files, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_only_the_task_that_kills_its_workers_is_recorded_as_failed():
    tasks = [Task(str(number), 0, {}, 0, []) for number in range(40)]
    backlog, settled = Backlog(tasks, is_done=lambda name: name == "20"), []
    while running := list(filter(None, [backlog.take(2), backlog.take(2)])):
        for batch in running:
            dies = any(task.name == "7" for task in batch)
            settled += backlog.settle(batch, None if dies else [{"error": None} for _ in batch[:3]])
    outcomes = sorted((int(task.name), row["error"]) for task, row in settled)
    assert outcomes == [(k, "WorkerDied" if k == 7 else None) for k in range(40) if k != 20]
