"""Regression on matrices that are mostly zeros."""

import numpy as np
import pytest
import scipy.io
import scipy.optimize
import scipy.sparse

import qlewis
from qlewis.applications import _regression, _sparse
from qlewis.linalg import _matrix

A = scipy.sparse.random_array((200, 8), density=0.09, rng=0, format="csr")
A = A[np.diff(A.indptr) > 0].tocsr()
B = np.random.default_rng(0).standard_t(3, A.shape[0])

pytestmark = pytest.mark.parametrize("p", [1, np.inf])


@pytest.fixture
def sparse_only(monkeypatch):
    monkeypatch.setattr(_regression, "fit", lambda *_: pytest.fail("the matrix was made dense"))


@pytest.fixture
def _low_thresholds(monkeypatch):
    monkeypatch.setattr(_matrix, "_LEAST_SPARSE_COLUMNS", 1)
    monkeypatch.setattr(_matrix, "_MOST_SPARSE_DENSITY", 0.5)


def test_well1850_stays_sparse(data_dir, sparse_only, p):
    rows, b = (scipy.io.mmread(data_dir / "matrices" / f"well1850{s}.mtx") for s in ("", "_rhs1"))
    fit = qlewis.regress(rows, b, p)
    assert fit.objective == pytest.approx(np.linalg.norm(rows @ fit.x - b[:, 0], p))
    assert fit.gap <= 1e-8 * fit.objective


@pytest.mark.parametrize(
    ("rows", "size"),
    [
        (A, 1),
        (A.toarray(), 1e-100),
        (A * np.logspace(-50, 50, 8), 1e50),
        (scipy.sparse.hstack([A, 2 * A[:, :1]]), 1),
    ],
    ids=["sparse", "dense", "graded columns", "dependent"],
)
@pytest.mark.filterwarnings("ignore:The fit leans on")
def test_both_routes_find_the_same_minimum(request, rows, size, p):
    dense = qlewis.regress(rows, size * B, p)
    request.getfixturevalue("_low_thresholds")
    request.getfixturevalue("sparse_only")
    fit = qlewis.regress(rows, size * B, p)
    assert fit.objective == pytest.approx(dense.objective, rel=1e-9, abs=0)
    assert (fit.success, fit.rank) == (True, 8)


@pytest.mark.usefixtures("_low_thresholds")
@pytest.mark.parametrize("x", [np.zeros(8), np.arange(8.0)])
def test_an_exact_fit(sparse_only, x, p):
    assert qlewis.regress(A, A @ x, p).x == pytest.approx(x, abs=1e-12)


@pytest.mark.usefixtures("_low_thresholds")
@pytest.mark.parametrize("fault", ["primal", "dual", "status"])
def test_a_wrong_answer_from_the_solver_is_not_returned(monkeypatch, fault, p):
    right, solve = qlewis.regress(A, B, p), scipy.optimize.linprog

    def spoilt(c, **options):
        found = solve(c, **options)
        found.eqlin.marginals *= 0.5 if fault == "primal" else 1
        found.x = np.sign(-c).clip(options["bounds"][0]) if fault == "dual" else found.x
        found.status = 4 * (fault == "status")
        return found

    monkeypatch.setattr(_sparse.scipy.optimize, "linprog", spoilt)
    fit = qlewis.regress(A, B, p)
    assert fit.objective == pytest.approx(right.objective, rel=1e-9)
    assert fit.success


@pytest.mark.usefixtures("_low_thresholds")
def test_any_other_oracle_is_still_asked(p):
    assert qlewis.regress(A, B, p, oracle="noisy", rng=0).cost.calls > 0
