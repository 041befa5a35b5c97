"""A well-conditioned basis of an ill-conditioned matrix, with the same Lewis weights."""

import numpy as np
import scipy.linalg

from qlewis._types import Floats

# Past this condition number even twice the precision leaves more than a roundoff in a row.
_MOST_CONDITION = 1e14


def accurate_basis(rows: Floats) -> Floats | None:
    """Return rows·T, nearly orthonormal and right to a roundoff in each row, or None.

    Any invertible T keeps the weights, so only the product needs more than double precision.
    """
    rows = np.ldexp(rows, -np.frexp(np.abs(rows).max(axis=0))[1])
    factor = np.linalg.qr(rows, mode="r")
    if not np.linalg.cond(factor) < _MOST_CONDITION:
        return None
    return _compensated_product(rows, scipy.linalg.solve_triangular(factor, np.eye(len(factor))))


def _compensated_product(left: Floats, right: Floats) -> Floats:
    """Multiply matrices, and add back the exact error of every product and every sum."""
    total, lost = np.zeros((2, len(left), right.shape[1]))
    for a, b in zip(left.T[:, :, None], right, strict=True):
        (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
        term = a * b
        lost += a_high * b_high - term + a_high * b_low + a_low * b_high + a_low * b_low
        before, total = total, total + term
        added = total - before
        lost += (before - (total - added)) + (term - added)
    return total + lost


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Split into parts of 26 bits, whose products are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high
