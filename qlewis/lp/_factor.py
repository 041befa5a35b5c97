"""Triangular factors of GᵀS²G, for S = diag(scale)."""

import numpy as np
import scipy.linalg

from qlewis._types import Floats, Indices
from qlewis.linalg._gram import gram
from qlewis.linalg._matrix import TallMatrix, dense
from qlewis.linalg._rank import triangle

# Cholesky squares the condition number, so past this it gives way to QR.
_CHOLESKY_CONDITION = 1e5
_DEPENDENT = 1e-12


def factorise(G: TallMatrix, scale: Floats) -> Floats:
    """Return an upper triangular R with RᵀR = GᵀS²G, by the cheapest accurate route."""
    if not G.shape[1]:
        return np.empty((0, 0))
    product = gram(G, scale)
    norms = np.sqrt(np.diag(product))
    R, failed = scipy.linalg.lapack.dpotrf(product / norms / norms[:, None])
    if failed or not condition(R) < _CHOLESKY_CONDITION:
        return qr_factor(G, scale)
    return R * norms


def qr_factor(G: TallMatrix, scale: Floats) -> Floats:
    """Return the R of a QR factorisation of S·G."""
    return G.reduce(lambda block, part: triangle(dense(block) * part[:, None]), triangle, scale)


def condition(R: Floats) -> float:
    """Estimate the condition number of a triangular matrix whose columns are scaled to norm 1."""
    return np.reciprocal(scipy.linalg.lapack.dtrcon(R / np.linalg.norm(R, axis=0))[0])


def damp(R: Floats, ridge: float) -> Floats:
    """Return the factor of RᵀR + ridge²·diag(RᵀR)."""
    if not R.size:
        return R
    diagonal = np.diag(ridge * np.linalg.norm(R, axis=0))
    return scipy.linalg.lapack.dtpqrt(len(R), min(len(R), 32), R, diagonal)[0]


def solve(R: Floats, right: Floats) -> Floats:
    """Return (RᵀR)⁻¹·right."""
    return scipy.linalg.cho_solve((R, False), right, check_finite=False) if R.size else right


def least_squares(A: Floats, b: Floats) -> Floats:
    """Return the least x that minimises ‖A·x − b‖, where nearly dependent columns count as so."""
    if not A.size:
        return np.zeros(A.shape[1])
    return scipy.linalg.lstsq(A, b, _DEPENDENT, check_finite=False, lapack_driver="gelsy")[0]


def most_independent(rows: Floats) -> Indices:
    """Return as many rows as there are columns, each as far as can be from the earlier ones."""
    peaks = abs(rows).max(axis=1, keepdims=True, initial=np.finfo(float).tiny)
    order = scipy.linalg.qr((rows / peaks).T, mode="r", pivoting=True, check_finite=False)[1]
    return np.asarray(order[: rows.shape[1]])
