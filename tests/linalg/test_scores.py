"""The exact kernel, through leverage_scores, against published values and mpmath."""

import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import qlewis
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._scores import exact_log_scores
from tests.reference import (
    generators,
    incidence_matrix,
    precise_log_scores,
    qr_scores,
    read_numbers,
    tall_matrices,
)


def assert_matches_mpmath(A, rtol):
    result = qlewis.leverage_scores(A)
    assert result.rank == A.shape[1]
    error = np.abs(result.log_scores - precise_log_scores(A)).max()
    assert error <= rtol
    assert error <= result.eps


def test_mtcars_matches_r(data_dir):
    answers = (data_dir / "ANSWERS.md").read_text(encoding="utf-8")
    lines = [line for line in answers.splitlines() if line.startswith("    0.")]
    table = read_numbers(data_dir, "mtcars")[["disp", "hp", "wt", "qsec"]].assign(one=1)
    published = np.array(" ".join(lines).split(), float)
    assert_allclose(qlewis.leverage_scores(table).scores, published, rtol=0, atol=1e-8)


def test_macrodata_matches_r(data_dir):
    table = read_numbers(data_dir, "macrodata")
    A = np.c_[np.ones(202), 400 * np.diff(np.log(table.realgdp)), table.realint[:-1]]
    published = pd.read_csv(data_dir / "tables" / "macrodata_influence_R.csv").hat
    assert_allclose(qlewis.leverage_scores(A).scores, published, rtol=1e-11)


def test_karate_scores_are_effective_resistances(data_dir):
    B = incidence_matrix(np.loadtxt(data_dir / "matrices" / "karate.edges", int) - 1)
    result = qlewis.leverage_scores(scipy.sparse.coo_array(B))
    assert result.rank == 33
    assert_allclose(result.scores, np.diag(B @ np.linalg.inv(B.T @ B + 1) @ B.T), rtol=1e-11)
    assert np.count_nonzero(result.scores > 1 - 1e-12) == 1


def test_filip_has_full_rank(data_dir):
    A = np.vander(read_numbers(data_dir, "filip").x.to_numpy(), 11)
    assert np.linalg.matrix_rank(A) < 11
    assert_matches_mpmath(A, 1e-5)


@pytest.mark.parametrize("shape", [(10, 8), (12, 3), (30, 6), (100, 5)])
@pytest.mark.parametrize(
    ("rows", "columns", "rtol"), [(12, 0, 1e-8), (0, 100, 1e-10), (12, 280, 1e-8)]
)
def test_scaled_rows_and_columns(shape, rows, columns, rtol):
    rng = np.random.default_rng(0)
    row_sizes = rng.permutation(np.logspace(-rows, rows, shape[0]))
    A = rng.normal(size=shape) * row_sizes[:, None] * np.logspace(-columns, columns, shape[1])
    assert_matches_mpmath(A, rtol)


def test_huge_rows_that_repeat_or_have_zeros_hide_no_direction():
    A = np.random.default_rng(1).normal(size=(20, 4)) * 1e-12
    A[:2] *= 1e24
    A[:2, 2] = 0
    A[2] = A[0]
    assert_matches_mpmath(A, 1e-10)


@pytest.mark.parametrize("condition", [1e2, 1e4, 1e6, 1e8, 1e11])
def test_error_grows_with_the_condition_and_not_its_square(condition):
    rng = np.random.default_rng(2)
    left, right = (np.linalg.qr(rng.normal(size=size))[0] for size in [(40, 5), (5, 5)])
    assert_matches_mpmath(left * np.geomspace(1, 1 / condition, 5) @ right, 1e-13 * condition)


@pytest.mark.parametrize("reach", [1, 30, 400])
def test_scales_beyond_the_range_of_a_float(reach):
    rng = np.random.default_rng(3)
    A, log_scale = rng.normal(size=(9, 3)), reach * rng.normal(size=9)
    log_scores, rounding = exact_log_scores(TallMatrix(A), log_scale)
    error = np.abs(log_scores - precise_log_scores(A, log_scale, digits=1500)).max()
    assert error <= rounding < 1e-9


@pytest.mark.parametrize("size", [1e-310, 4e307])
def test_entries_at_the_ends_of_the_range_of_a_float(size):
    A = size * np.random.default_rng(1).normal(size=(24, 3))
    assert_matches_mpmath(A, 1e-11)
    assert qlewis.lewis_weights(A, 4).success


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("groups", [1, 4, 70])
def test_the_error_vouched_for_covers_long_sums_of_like_terms(groups, form):
    A = np.eye(groups)[np.arange(42_000) % groups]
    A[:, 0] = 1
    result = qlewis.leverage_scores(form(0.1 * A))
    assert_allclose(result.scores, groups / 42_000, rtol=result.eps)


def test_graded_kernel_over_many_blocks():
    # Rows repeated k times each get 1/k of their score.
    A = np.random.default_rng(4).normal(size=(8, 4)) * np.logspace(-40, 40, 8)[:, None]
    result = qlewis.leverage_scores(np.repeat(A, 10_000, axis=0))
    assert_allclose(
        result.log_scores[::10_000] + np.log(10_000), precise_log_scores(A, digits=300), atol=1e-9
    )


@given(tall_matrices(), generators)
def test_dependent_columns_and_zero_rows_change_nothing(A, rng):
    n, d = A.shape
    padded = np.vstack([np.c_[A @ rng.normal(size=(d, 2)), np.zeros(n), A], np.zeros(d + 3)])
    result = qlewis.leverage_scores(padded)
    assert result.rank == d
    assert_allclose(result.scores, [*qr_scores(A), 0], rtol=1e-7)


def memory_mapped(A, path):
    np.save(path / "A.npy", A)
    return np.load(path / "A.npy", mmap_mode="r")


@pytest.mark.parametrize(
    "convert",
    [
        lambda A, _: A,
        lambda A, _: np.asfortranarray(A),
        lambda A, _: A.astype(np.float32),
        lambda A, _: A.astype(np.int8),
        lambda A, _: scipy.sparse.csr_matrix(A),
        lambda A, _: pd.DataFrame(A),
        memory_mapped,
    ],
    ids=["c", "fortran", "float32", "int8", "sparse", "frame", "mapped"],
)
def test_every_form_of_input_without_a_copy(convert, tmp_path):
    rng = np.random.default_rng(5)
    A = rng.integers(1, 100, size=(50_000, 60)) * (rng.random((50_000, 60)) < 0.3) * 1.0
    expected, given_form = qr_scores(A), convert(A, tmp_path)
    A.flags.writeable = False
    with threadpool_limits(2):
        tracemalloc.start()
        scores = qlewis.leverage_scores(given_form).scores
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert_allclose(scores, expected, rtol=1e-11)
    assert peak < A.nbytes / 3


def test_a_large_graph_stays_sparse(monkeypatch):
    # The k parallel edges between neighbours on a ring of m nodes have resistance (m − 1)/(mk).
    m, k = 300, 20
    edges = np.tile(np.c_[np.arange(m), (np.arange(m) + 1) % m], (k, 1))
    B = scipy.sparse.csr_array(incidence_matrix(edges))
    shapes, to_array = set(), scipy.sparse.csr_array.toarray

    def record(matrix):
        shapes.add(matrix.shape)
        return to_array(matrix)

    monkeypatch.setattr(scipy.sparse.csr_array, "toarray", record)
    result = qlewis.leverage_scores(B)
    assert_allclose(result.scores, (m - 1) / (m * k), rtol=result.eps)
    assert shapes <= {(m, m), (m - 1, m - 1)}


def test_thread_limits_are_kept_and_do_not_change_the_result():
    A = np.random.default_rng(6).normal(size=(100_000, 20))
    results = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            before = threadpool_info()
            results.append(qlewis.leverage_scores(A).scores)
            assert threadpool_info() == before
    assert_array_equal(*results)


def test_a_limit_of_one_thread_starts_none():
    seen = set()

    def note_thread(block):
        seen.add(threading.current_thread())
        return block[:, 0]

    with threadpool_limits(1):
        TallMatrix(np.ones((100_000, 20))).map(note_thread)
    assert seen == {threading.current_thread()}


@pytest.mark.parametrize("name", ["illc1033", "well1850"])
def test_sparse_least_squares_matrices_reach_the_default_tolerance(data_dir, name):
    A = scipy.io.mmread(data_dir / "matrices" / f"{name}.mtx")
    result = qlewis.lewis_weights(A, 4)
    assert result.success
    assert_allclose(qr_scores(A.toarray() * result.weights[:, None] ** 0.25), result.weights, 1e-8)
