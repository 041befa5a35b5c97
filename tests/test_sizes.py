"""Both sides of the switches that depend on size, reached by lowering their thresholds.

The switches of a single routine are tested beside it.
"""

import hashlib

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from qiskit_aer.primitives import SamplerV2
from threadpoolctl import threadpool_limits

import qlewis
from qlewis.cli._plots import draw_rows
from qlewis.io._write import write_columns
from qlewis.lewis.passes import _sample
from qlewis.sweeps._sources import matrix_digest
from tests.oracles.asking import TINY
from tests.quantum.devices.machines import recording
from tests.reference import one_sided_error, precise_log_scores, qr_scores, two_sided_error

RNG = np.random.default_rng(0)
# Small whole numbers, which every type holds exactly. Whole blocks are zero, and so is a column
# of some others. The last column is a total.
BASIS = RNG.integers(1, 20, (96, 3)) * (RNG.random((96, 3)) < 0.8)
BASIS[:16], BASIS[16:48, 2] = 0, 0
TABLE = np.c_[BASIS, BASIS.sum(axis=1)].astype(float)
ROWS = BASIS.any(axis=1)
TARGETS = RNG.standard_t(3, 96)
HOUR = np.vander(1.7e9 + np.arange(0, 3600.0, 100), 3)
GRADED = RNG.normal(size=(36, 3)) * RNG.permutation(np.logspace(-60, 60, 36))[:, None] ** 2
GRADED[:2] = 1e150 * RNG.normal(size=(2, 3))

BLOCKS = {
    "linalg._matrix._BLOCK_ENTRIES": 1,
    "linalg._matrix._LEAST_BLOCK_ROWS": 16,
    "linalg._matrix._BLOCKS_PER_TASK": 2,
}
SPARSE = {"linalg._matrix._LEAST_SPARSE_COLUMNS": 1, "linalg._matrix._MOST_SPARSE_DENSITY": 1}
OTHERS = {
    "linalg._input._CHEAP_GRAM_COLUMNS": 0,
    "linalg._basis._MOST_STORED_ENTRIES": 0,
    "lewis.passes._sample._LEAST_ROWS": 18,
    "lewis.passes._sample._ROWS_PER_COLUMN": 1,
    "oracles._sketch._CHUNK_DRAWS": 256,
    "applications._linear._FEW_ROWS": 1,
}
SIDES = {"small": {}, "blocks": BLOCKS, "sparse": SPARSE, "large": BLOCKS | SPARSE | OTHERS}


def mapped(A, folder):
    np.save(folder / "A.npy", A)
    return np.load(folder / "A.npy", mmap_mode="r")


def sparse_chunks(A, _):
    return da.from_array(A, chunks=(60, -1)).map_blocks(scipy.sparse.csr_array)


KINDS = {
    "array": lambda A, _: A,
    "fortran": lambda A, _: np.asfortranarray(A),
    "strided": lambda A, _: np.repeat(A, 2, axis=1)[:, ::2],
    "lists": lambda A, _: A.tolist(),
    "frame": lambda A, _: pd.DataFrame(A),
    "mapped": mapped,
    "csr": lambda A, _: scipy.sparse.csr_array(A),
    "coo matrix": lambda A, _: scipy.sparse.coo_matrix(A),
    "dask": lambda A, _: da.from_array(A, chunks=(60, 2)),
    "sparse dask": sparse_chunks,
}
NARROW_KINDS = {
    "float32": lambda A, _: A.astype(np.float32),
    "uint8": lambda A, _: A.astype(np.uint8),
    "sparse int8": lambda A, _: scipy.sparse.csc_array(A.astype(np.int8)),
}


def cases(kinds):
    """Every kind on both extremes, and a kind of each storage on the sides between."""
    pairs = [(kind, side) for kind in kinds for side in ("small", "large")]
    pairs += [("array", "blocks"), ("csr", "blocks"), ("csr", "sparse")]
    return pytest.mark.parametrize("given", pairs, indirect=True, ids="-".join)


@pytest.fixture
def given(request, monkeypatch, tmp_path):
    """Turn an array into one kind of input, on one side of the thresholds."""
    kind, side = request.param
    for name, value in SIDES[side].items():
        monkeypatch.setattr(f"qlewis.{name}", value)
    threads = 2 if side == "large" else 1
    with threadpool_limits(threads, "blas"), dask.config.set(scheduler="synchronous"):
        yield lambda A: (KINDS | NARROW_KINDS)[kind](A, tmp_path)


@cases(KINDS | NARROW_KINDS)
def test_scores_and_weights(given):
    A, expected = given(TABLE), qr_scores(BASIS.astype(float))
    assert_allclose(qlewis.leverage_scores(A).scores, expected, rtol=1e-10)
    for oracle in (qlewis.SketchOracle(fallback=False), "halving"):
        rough = qlewis.leverage_scores(A, oracle=oracle, eps=0.5, rng=0)
        assert_allclose(rough.scores, expected, rtol=0.5)
    found = qlewis.lewis_weights(A, 3, tol=1e-4)
    assert (found.success, found.rank, found.weights[~ROWS].any()) == (True, 3, False)
    assert ("passes" in found.history[0].details) == (_sample.sample_size(3) < 96)
    error = two_sided_error(BASIS[ROWS], found.weights[ROWS], 3)
    assert found.certificate.two_sided == pytest.approx(error, abs=1e-12)


@cases(KINDS | NARROW_KINDS)
def test_applications(given):
    A = given(TABLE)
    john = qlewis.john_ellipsoid(A, tol=1e-3)
    assert_allclose(john.matrix, TABLE.T @ (john.weights[:, None] * TABLE))
    assert one_sided_error(BASIS[ROWS], john.weights[ROWS] + 1e-30, np.inf) <= 1e-3
    assert ROWS[qlewis.sample_rows(A, 2, 20, rng=0).indices].sum() == 20
    least = np.linalg.norm(BASIS @ np.linalg.lstsq(BASIS, TARGETS)[0] - TARGETS)
    assert qlewis.regress(A, TARGETS, 2).objective == pytest.approx(least)
    assert qlewis.regress(A, TARGETS, 2, size=96, rng=0).objective == pytest.approx(least)
    fit = qlewis.regress(A, TARGETS, 1)
    assert fit.objective == pytest.approx(np.abs(TABLE @ fit.x - TARGETS).sum())
    assert fit.gap <= 1e-8 * fit.objective


@pytest.fixture(scope="module")
def hard_scores():
    return [(A, precise_log_scores(A, digits=400)) for A in (HOUR, GRADED)]


@cases(KINDS)
def test_hard_matrices(given, hard_scores):
    for A, expected in hard_scores:
        found = qlewis.leverage_scores(given(A))
        assert_allclose(found.log_scores, expected, rtol=0, atol=min(found.eps, 1e-9))
    assert qlewis.lewis_weights(given(np.tile(HOUR, (2, 1))), 3, tol=0.01).success
    near = qlewis.leverage_scores(given(np.c_[TABLE[:, :2], TABLE[:, 0] / 3]))
    assert "taken to have rank 2" in near.message


@cases(KINDS)
def test_a_wide_matrix_and_a_flawed_one(given):
    assert_allclose(qlewis.leverage_scores(given(BASIS.T * 1.0)).scores, 1)
    flawed = TABLE.copy()
    flawed[70, 2] = np.inf
    with pytest.raises(ValueError, match=r"A\[70, 2\] is infinity"):
        qlewis.leverage_scores(given(flawed))


@pytest.mark.parametrize("size", [20, 2**20])
@pytest.mark.parametrize("kind", ["array", "fortran", "mapped", "float32", "uint8"])
def test_a_digest_does_not_depend_on_its_blocks(monkeypatch, tmp_path, kind, size):
    monkeypatch.setattr("qlewis.sweeps._sources._HASH_BLOCK", size)
    expected = hashlib.sha256(b"96x4" + TABLE.astype("<f8").tobytes()).hexdigest()
    assert matrix_digest((KINDS | NARROW_KINDS)[kind](TABLE, tmp_path)) == expected


@pytest.mark.parametrize("size", [7, 2**20])
@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "npy", "npz"])
def test_files_in_blocks(monkeypatch, tmp_path, suffix, size):
    monkeypatch.setattr("qlewis.io._write._ROWS_PER_WRITE", size)
    monkeypatch.setattr("qlewis.io._read._ENTRIES_PER_CHECK", size)
    A, path = RNG.normal(size=(30, 2)), tmp_path / f"A.{suffix}"
    A[[2, 3, 29], 1] = np.nan
    if suffix == "npy":
        np.save(path, A)
    elif suffix == "npz":
        scipy.sparse.save_npz(path, scipy.sparse.csr_array(A))
    else:
        write_columns(path, {"a": A[:, 0], "b": A[:, 1].tolist()})
    read = qlewis.read_table(path, drop_missing=True).matrix
    assert_allclose(scipy.sparse.csr_array(read).toarray(), np.delete(A, [2, 3, 29], 0), rtol=0)


@pytest.mark.parametrize(("most", "stems"), [(96, 96), (95, 48), (10, 10)])
def test_a_long_plot_keeps_its_peak(monkeypatch, most, stems):
    monkeypatch.setattr("qlewis.cli._plots._MOST_STEMS", most)
    monkeypatch.setattr("qlewis.cli._plots._MOST_MARKERS", 48)
    axes, values = Figure().subplots(), np.abs(TARGETS)
    draw_rows(axes, qlewis.Table(TABLE, tuple("abcd"), None, None, ()), values, "weight")
    tops = [segment[1].tolist() for segment in axes.collections[0].get_segments()]
    assert (len(tops), len(axes.lines)) == (stems, 1 + (stems <= 48))
    assert [np.argmax(values) + 1, values.max()] in tops


@pytest.mark.parametrize(
    ("name", "value"),
    [("oracles.amplitude._oracle.SQUARING_QUBITS", 0), ("quantum._aer._BATCH", 7)],
)
def test_amplitude_estimation_by_stepping_and_in_batches(monkeypatch, name, value):
    for _ in range(2):
        found = qlewis.leverage_scores(TINY, oracle="amplitude", eps=0.3, rng=0)
        assert_allclose(found.scores, qr_scores(np.asarray(TINY)), rtol=0.3)
        monkeypatch.setattr(f"qlewis.{name}", value)


@pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")
def test_circuits_of_many_shots_share_no_job(monkeypatch):
    monkeypatch.setattr("qlewis.quantum.devices._jobs._LOCAL_JOB_SHOTS", 1)
    sampler = recording(SamplerV2)()
    found = qlewis.leverage_scores(
        TINY, oracle=qlewis.AmplitudeOracle(sampler=sampler), eps=0.5, rng=0
    )
    assert {circuits for circuits, _ in sampler.jobs} == {1}
    assert_allclose(found.scores, qr_scores(np.asarray(TINY)), rtol=0.5)
