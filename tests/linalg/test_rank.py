"""Rank on ordinary tables, where columns depend on others only up to rounding."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import qlewis
from tests.reference import qr_scores, read_numbers


def with_total(X):
    return np.c_[X, X.sum(axis=1)]


def standardised(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def dummies(X):
    return np.c_[X[:, 0], np.eye(3)[np.arange(len(X)) % 3], np.ones(len(X))]


@pytest.mark.parametrize("n", [30, 100_000])
@pytest.mark.parametrize(
    "build",
    [
        with_total,
        lambda X: with_total(X.astype(np.float32)),
        lambda X: standardised(with_total(X) + 5000),
        lambda X: np.c_[X / X.sum(axis=1, keepdims=True), np.ones(len(X))],
        lambda X: np.c_[np.ones(len(X)), X, 1.8 * X[:, 0] + 32],
        dummies,
    ],
    ids=["total", "float32", "standardised", "shares", "fahrenheit", "dummies"],
)
def test_a_derived_column_adds_no_rank(build, n):
    A = build(np.random.default_rng(0).lognormal(3, 1, (n, 4)).round(2))
    expected = qr_scores(A[:, :-1].astype(float))
    for form in (A, scipy.sparse.csr_array(A)):
        result = qlewis.leverage_scores(form)
        assert result.rank == A.shape[1] - 1
        assert_allclose(result.scores, expected, rtol=1e-4 if A.dtype == np.float32 else 1e-8)


@pytest.mark.parametrize("size", [1, 1e-30, 1e-200])
def test_one_row_that_breaks_a_relation_keeps_the_column(size):
    A = with_total(np.random.default_rng(1).normal(size=(500, 3)))
    A[7, 3] += 1e-6
    A[7] *= size
    assert qlewis.leverage_scores(A).rank == 4


def test_longley_keeps_its_rank_in_float32(data_dir):
    A = read_numbers(data_dir, "longley").assign(one=1).to_numpy(np.float32)
    assert qlewis.leverage_scores(A).rank == A.shape[1]


def test_filip_keeps_its_rank_however_often_it_is_repeated(data_dir):
    A = np.vander(read_numbers(data_dir, "filip").x.to_numpy(), 11)
    assert qlewis.leverage_scores(np.tile(A, (2000, 1))).rank == 11
