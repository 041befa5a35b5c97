"""Norms that neither overflow nor underflow, and lower bounds on a regression's minimum."""

import math

import numpy as np

from qlewis._types import Floats


def norm(vector: Floats, p: float) -> float:
    """Return the ℓp norm, for 1 ≤ p ≤ ∞."""
    sizes = np.abs(vector)
    largest = float(sizes.max())
    if largest == 0 or p == math.inf:
        return largest
    return largest * float(np.sum((sizes / largest) ** p)) ** (1 / p)


def lower_bound(basis: Floats, residual: Floats, dual: Floats, p: float) -> float:
    """Bound ‖residual − basis·z‖_p from below for every z, by Hölder's inequality.

    ``basis`` has orthonormal columns. Any ``dual`` gives a true bound, since it is first made
    orthogonal to them, and the optimal one gives the minimum.
    """
    for _ in range(2):  # One pass is not enough for a vector that lies almost in the span.
        dual = dual - basis @ (dual @ basis)
    conjugate = math.inf if p == 1 else 1 + 1 / (p - 1)
    size = norm(dual, conjugate)
    return abs(float(residual @ dual)) / size if size > 0 else 0.0
