"""The classical solver of Newton systems."""

import numpy as np
import scipy.linalg

from qlewis._types import Floats
from qlewis.linalg._matrix import Block, TallMatrix, dense

# Cholesky squares the condition number, so past this it gives way to QR.
_CHOLESKY_CONDITION = 1e5
# Directions this flat are held still, or rounding error along them would swamp the multipliers.
_RIDGE = 1e-12


class Factor:
    """A triangular factor of GᵀS²G, where S = diag(scale)."""

    def __init__(self, G: TallMatrix, scale: Floats) -> None:
        self._R = np.empty((0, 0))
        if G.shape[1]:
            R = _cholesky(G.reduce(_gram, np.add, scale))
            self._R = _damped(qr_factor(G, scale)) if R is None else R

    def solve(self, right: Floats) -> Floats:
        """Return (GᵀS²G)⁻¹·right."""
        if not self._R.size:
            return right
        return scipy.linalg.cho_solve((self._R, False), right, check_finite=False)


def qr_factor(G: TallMatrix, scale: Floats) -> Floats:
    """Return the R of a QR factorisation of diag(scale)·G."""
    return G.reduce(_triangle, _merge, scale)


def _damped(R: Floats) -> Floats:
    return _merge(R, np.diag(_RIDGE * np.linalg.norm(R, axis=0)))


def _gram(block: Block, scale: Floats) -> Floats:
    scaled = dense(block) * scale[:, None]
    return scaled.T @ scaled


def _cholesky(gram: Floats) -> Floats | None:
    norms = np.sqrt(np.diag(gram))
    R, failed = scipy.linalg.lapack.dpotrf(gram / norms / norms[:, None])
    if failed or not scipy.linalg.lapack.dtrcon(R)[0] > 1 / _CHOLESKY_CONDITION:
        return None
    return R * norms


def _triangle(block: Block, scale: Floats) -> Floats:
    return np.linalg.qr(dense(block) * scale[:, None], mode="r")


def _merge(first: Floats, second: Floats) -> Floats:
    return np.linalg.qr(np.vstack([first, second]), mode="r")
