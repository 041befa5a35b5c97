"""Columns that the stored numbers hold are kept, and every result owns up to any that are not."""

import re
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import qlewis
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._modular import exact_rank
from tests.reference import precise_log_scores

SECONDS = np.arange(0, 3600.0, 60)
HOUR = np.vander(1.7e9 + SECONDS, 3)
# Over a minute, the curvature of the square is below the rounding of its entries.
MINUTE = np.vander(1.7e9 + SECONDS / 60, 3)
PARABOLA = (SECONDS / 1800 - 1) ** 2
CAVEAT = r"taken to have rank 2: column \d of 3 was dropped.*nothing of the full matrix.*centre"


@pytest.mark.parametrize(
    "A", [HOUR, np.vander(np.arange(1990, 2021), 3).astype(np.float32)], ids=["hour", "years"]
)
def test_a_quadratic_with_an_offset_keeps_its_columns(A):
    result = qlewis.leverage_scores(A)
    assert (result.rank, "rank" in result.message) == (3, False)
    assert result.eps < 1e-9
    assert_allclose(result.log_scores, precise_log_scores(A.astype(float)), rtol=0, atol=result.eps)


@pytest.mark.parametrize("A", [HOUR, MINUTE], ids=["hour", "minute"])
def test_the_regression_gap_holds_for_the_full_matrix(A):
    with mpmath.workdps(80):
        least = float(mpmath.qr_solve(mpmath.matrix(A.tolist()), PARABOLA.tolist())[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qlewis.ConvergenceWarning)
        fit = qlewis.regress(A, PARABOLA, 2)
    assert fit.objective - fit.gap <= least
    assert not fit.message.startswith("Optimal")


@pytest.mark.parametrize(
    "call",
    [
        qlewis.leverage_scores,
        qlewis.john_ellipsoid,
        lambda A: qlewis.leverage_scores(A, oracle="halving", rng=0),
        lambda A: qlewis.lewis_weights(A, 4),
        lambda A: qlewis.lewis_weights(A, 4, verify=False),
        lambda A: qlewis.implicit_weights(A, 4, oracle="halving", rng=0),
        lambda A: qlewis.certify(A, np.ones(len(A)), 4),
        lambda A: qlewis.sample_rows(A, 1, 20, rng=0),
        lambda A: qlewis.regress(A, PARABOLA, 1),
        lambda A: qlewis.regress(A, PARABOLA, 2, size=30, rng=0),
    ],
)
@pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")
def test_every_result_names_a_lost_column_once(call):
    message = call(MINUTE).message
    assert len(re.findall(CAVEAT, message)) == 1
    assert "  " not in message
    exact = np.c_[SECONDS, np.ones(60), 2 * SECONDS + 3]
    assert "taken to have rank" not in call(exact).message


def test_the_two_sided_map_warns_of_a_lost_column():
    with pytest.warns(UserWarning, match=CAVEAT):
        qlewis.to_two_sided(MINUTE, np.ones(60), 4)


@pytest.mark.parametrize(("copies", "shortened"), [(8, False), (9, True)])
def test_a_long_list_of_lost_columns_is_cut(copies, shortened):
    column = np.random.default_rng(0).normal(size=(40, 1))
    message = qlewis.leverage_scores(column / np.arange(3, 4 + copies)).message
    assert f"of {copies + 1} were dropped" in message
    assert ("..." in message) == shortened


def rational_rank(A):
    rows, rank = [[Fraction(x) for x in row] for row in A.tolist()], 0
    for j in range(A.shape[1]):
        if pivot := next((row for row in rows if row[j]), None):
            rank += 1
            rows = [[x - r[j] / pivot[j] * y for x, y in zip(r, pivot, strict=True)] for r in rows]
    return rank


@pytest.mark.parametrize("seed", range(12))
def test_exact_rank_agrees_with_rationals(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-9, 9, (9, 1 + seed % 4)) @ rng.integers(-9, 9, (1 + seed % 4, 5))
    A = np.ldexp(A / (1, 1, 10)[seed % 3], rng.integers(-300, 300, 5))
    for form in (A, scipy.sparse.csr_array(A)):
        assert exact_rank(TallMatrix(form)) == rational_rank(A)
