import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import qlewis


def test_a_dask_array_gives_the_in_memory_weights_and_stays_on_the_workers(monkeypatch):
    def bytes_held(dask_worker):
        return sum(getattr(value, "nbytes", 0) for value in dask_worker.data.values())

    A = np.random.default_rng(0).standard_t(3, size=(8000, 12))
    expected = qlewis.lewis_weights(A, 4)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        workers = list(client.scheduler_info()["workers"])
        halves = [
            da.from_delayed(client.scatter(half, workers=[worker]), half.shape, float)
            for half, worker in zip(np.split(A, 2), workers, strict=True)
        ]
        held, fetched, compute = [], [], da.Array.compute
        monkeypatch.setattr(da.Array, "compute", lambda x: fetched.append(len(x)) or compute(x))
        result = qlewis.lewis_weights(
            da.concatenate(halves),
            4,
            callback=lambda _: held.extend(client.run(bytes_held).values()),
        )
    assert result.success
    assert fetched == [rows for step in result.history if (rows := step.details["sample_rows"])]
    assert max(fetched) < len(A) / 3
    assert_allclose(result.weights, expected.weights, rtol=1e-10)
    assert A.nbytes / 2 <= max(held) < A.nbytes


def test_hard_matrices_in_uneven_chunks():
    A = np.random.default_rng(1).normal(size=(30, 3)) * np.logspace(-100, 100, 30)[:, None]
    A = np.c_[A, A[:, 0]]
    A[7] = 0
    result = qlewis.leverage_scores(da.from_array(A, chunks=((1, 0, 9, 20), (3, 1))))
    assert result.rank == 3
    assert_allclose(result.log_scores, qlewis.leverage_scores(A).log_scores, atol=1e-10)


def test_a_nan_is_located():
    A = np.ones((9, 2))
    A[7, 1] = np.nan
    with pytest.raises(ValueError, match=r"A\[7, 1\] is NaN"):
        qlewis.leverage_scores(da.from_array(A, chunks=4))
