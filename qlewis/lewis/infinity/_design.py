"""The D-optimal design on a few rows, by a primal-dual interior-point method.

It maximises log det(YᵀWY) − Σw over w ≥ 0. With K = Y(YᵀWY)⁻¹Yᵀ, the optimum has
K_ii + slack_i = 1 and w_i·slack_i = 0, and its weights sum to d.
"""

import numpy as np
import scipy.linalg

from qlewis._limits import require_memory
from qlewis._types import Floats

_MAX_STEPS = 60
_TO_BOUNDARY = 0.99


def optimal_design(rows: Floats, tol: float) -> Floats:
    """Return the ℓ∞ Lewis weights of rows of full column rank, aiming at one-sided error ``tol``.

    Rows off the support get weight 0 exactly, unless dropping them would spoil ``tol``.
    """
    count = len(rows)
    require_memory(32 * count**2, f"The design on {count:,} rows", "Use method='lee'.")
    basis = _orthonormal(rows)
    weights, slacks = _interior_point(basis, tol)
    support = weights > slacks
    if support.all():
        return weights
    pruned = np.zeros(count)
    try:
        pruned[support] = _interior_point(basis[support], tol, weights[support])[0]
        harmless = np.sum(_whitened(basis, pruned) ** 2, axis=1).max() <= 1 + tol
    except np.linalg.LinAlgError:
        harmless = False
    return pruned if harmless else weights


def _orthonormal(rows: Floats) -> Floats:
    """Return a basis of the column space in which small rows keep their relative accuracy."""
    for _ in range(2):
        rows = rows / np.abs(rows).max(axis=0)
        order = np.argsort(-np.abs(rows).max(axis=1))
        R, columns = scipy.linalg.qr(rows[order], mode="r", pivoting=True)
        rows = scipy.linalg.solve_triangular(R[: R.shape[1]], rows[:, columns].T, trans="T").T
    return rows


def _whitened(basis: Floats, weights: Floats) -> Floats:
    """Return the rows in coordinates where YᵀWY is the identity."""
    factor = np.linalg.cholesky((basis.T * weights) @ basis)
    return scipy.linalg.solve_triangular(factor, basis.T, lower=True, check_finite=False).T


def _interior_point(
    basis: Floats, tol: float, start: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return weights and slacks: from the centre, or from a ``start`` close to the optimum."""
    count, d = basis.shape
    weights = np.full(count, d / count) if start is None else start
    slacks = np.full(count, 1.0 if start is None else 1e-6)
    # The sum of the products bounds the error. Small products also tell the support from the rest.
    least_product = max(min(0.01 * tol / count, 1e-12), 1e-16)
    for _ in range(_MAX_STEPS):
        whitened = _whitened(basis, weights)
        kernel = whitened @ whitened.T
        shortfall = 1 - kernel.diagonal()
        settled = np.abs(shortfall - slacks).max() <= max(0.1 * tol, 1e-14)
        if settled and weights @ slacks <= 2 * count * least_product:
            break
        weights, slacks = _step(kernel**2, shortfall, weights, slacks, least_product)
    return weights * (d / weights.sum()), slacks


def _step(
    hessian: Floats, shortfall: Floats, weights: Floats, slacks: Floats, least_product: float
) -> tuple[Floats, Floats]:
    """Take one predictor-corrector step."""
    # Repeated rows make the Hessian singular, so it gets a ridge at the level of rounding.
    np.fill_diagonal(hessian, hessian.diagonal() * (1 + 1e-12) + slacks / weights)
    factor = scipy.linalg.cho_factor(hessian.T, overwrite_a=True, check_finite=False)

    def advance(products: Floats | float) -> tuple[Floats, Floats]:
        dw = scipy.linalg.cho_solve(factor, products / weights - shortfall, check_finite=False)
        ds = (products - slacks * dw) / weights - slacks
        steepest = max((-dw / weights).max(), (-ds / slacks).max(), _TO_BOUNDARY)
        return dw * (_TO_BOUNDARY / steepest), ds * (_TO_BOUNDARY / steepest)

    dw, ds = advance(0.0)
    gap = float(weights @ slacks)
    centring = (float((weights + dw) @ (slacks + ds)) / gap) ** 2
    dw, ds = advance(max(centring * gap / len(weights), least_product) - dw * ds)
    return weights + dw, slacks + ds
