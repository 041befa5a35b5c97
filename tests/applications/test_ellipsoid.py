import itertools

import mpmath
import numpy as np
import pytest
import scipy.sparse
from numpy.polynomial import Legendre

import qlewis


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 7])
def test_published_polynomial_designs(degree):
    support = np.sort([-1, 1, *Legendre.basis(degree).deriv().roots()]).round(14)
    grid = np.union1d(np.linspace(-1, 1, 201).round(14), support)
    result = qlewis.john_ellipsoid(np.vander(grid, degree + 1))
    assert result.error <= 1e-8
    assert result.weights / result.rank == pytest.approx(
        np.isin(grid, support) / (degree + 1), abs=1e-8
    )


def test_the_cross_polytope_holds_a_ball():
    signs = np.array(list(itertools.product([-1, 1], repeat=4)))
    result = qlewis.john_ellipsoid(scipy.sparse.csr_array(np.vstack([signs, 0.9 * np.eye(4)])))
    assert result.matrix == pytest.approx(4 * np.eye(4), abs=1e-7)


def test_agrees_with_cvxpy():
    import cvxpy as cp

    A = np.random.default_rng(0).standard_normal((40, 3))
    B = cp.Variable((3, 3), PSD=True)
    cp.Problem(cp.Maximize(cp.log_det(B)), [cp.norm(A @ B, axis=1) <= 1]).solve(cp.CLARABEL)
    assert qlewis.john_ellipsoid(A).matrix @ B.value @ B.value == pytest.approx(np.eye(3), abs=1e-3)


def test_dependent_columns_give_a_cylinder():
    result = qlewis.john_ellipsoid([[1, 2], [3, 6], [0, 0]])
    assert (result.rank, result.weights.tolist()) == (1, [0, 1, 0])
    assert result.matrix == pytest.approx(np.array([[9, 18], [18, 36]]))


def test_the_error_is_what_the_ellipsoid_overhangs():
    A = np.random.default_rng(0).standard_normal((100, 3))
    result = qlewis.john_ellipsoid(A, oracle="noisy", rng=0)
    overhang = np.sum(A @ np.linalg.inv(result.matrix) * A, axis=1).max() - 1
    assert 0 < overhang <= result.error <= min(overhang + 1e-10, 0.1)


def test_a_tolerance_below_rounding_is_a_miss():
    with pytest.warns(qlewis.ConvergenceWarning, match="[Rr]ounding") as caught:
        assert not qlewis.john_ellipsoid(np.vander(np.arange(9), 3), tol=1e-17).success
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(("points", "columns"), [((1990, 2024), 4), ((-9, -3), 11), ((0, 1), 15)])
def test_raw_powers_reach_the_tolerance_and_the_matrix_is_flagged(points, columns):
    A = np.vander(np.linspace(*points, 35), columns)
    result = qlewis.john_ellipsoid(A)
    with mpmath.workdps(60):
        rows = mpmath.matrix(A.tolist())
        solved = rows * (rows.T * mpmath.diag(result.weights.tolist()) * rows) ** -1
        overhang = max(mpmath.fdot(solved[i, :], rows[i, :]) for i in range(len(A))) - 1
    assert overhang <= result.error <= 1e-8
    assert "rounded AᵀWA" in result.message


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_a_sound_matrix_is_not_flagged(scale):
    assert "AᵀWA" not in qlewis.john_ellipsoid(scale * np.vander(np.arange(9), 3)).message


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_matrix_out_of_range_is_refused(scale):
    with pytest.raises(ValueError, match="rescale"):
        qlewis.john_ellipsoid(scale * np.eye(2))
