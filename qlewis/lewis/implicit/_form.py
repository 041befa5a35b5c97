"""A positive definite matrix M, kept as the quadratic form q(a) = aᵀM⁻¹a."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dtrtri

from qlewis._types import Floats
from qlewis.linalg._gram import ROUNDOFF, log_square_norms
from qlewis.linalg._rank import unit_rows

# Rows scaled this far below the largest cannot matter, and must not underflow.
_LEAST_LOG_SCALE = -300.0
_LEAST_PIVOT = 1e-150


class Form(NamedTuple):
    """M = exp(2·log_size)·FᵀF, with F the ``factor`` and ``transform`` its inverse."""

    factor: Floats
    transform: Floats
    log_size: float

    def log_scores(self, rows: Floats) -> Floats:
        """Return log q of each row; -inf on a zero row."""
        with np.errstate(all="ignore"):
            logs = log_square_norms(self.transform, rows)
        logs -= 2 * self.log_size
        return logs

    def log_range(self, other: "Form") -> tuple[float, float]:
        """Return the extremes of log(q/q_other), which are log eigenvalues of M⁻¹·M_other."""
        # Each is the norm of one product, since a smallest singular value may be all rounding.
        shift = 2 * (other.log_size - self.log_size)
        low = shift - 2 * _log_norm(self.factor, other.transform)
        return low, shift + 2 * _log_norm(other.factor, self.transform)

    @property
    def rounding(self) -> float:
        """An estimate of the relative rounding error in q, for the worst row."""
        condition = math.exp(min(_log_norm(np.abs(self.factor), np.abs(self.transform)), 700))
        return ROUNDOFF * (4 * len(self.factor) * condition + 4 * abs(self.log_size))


def gram_form(rows: Floats, log_scales: Floats) -> Form:
    """Return the form of Σ s_i²·a_i·a_iᵀ, for rows that have full column rank."""
    exponents = np.frexp(np.abs(rows).max(axis=0))[1] - 1
    columns = np.ldexp(1.0, exponents)
    # A tiny scale may belong to a huge row, so only their product says that a row is negligible.
    unit, sizes = unit_rows(rows, exponents)
    log_scales = log_scales + math.log(2) * sizes
    peak = float(log_scales.max())
    scaled = unit * np.exp(np.maximum(log_scales - peak, _LEAST_LOG_SCALE))[:, None]
    # With the largest rows first and columns pivoted, QR is accurate row by row.
    scaled = scaled[np.argsort(-np.abs(scaled).max(axis=1))]
    triangle, order = scipy.linalg.qr(scaled, mode="raw", pivoting=True, check_finite=False)[1:]
    size = max(abs(triangle[0, 0]), _LEAST_PIVOT)
    triangle /= size
    pivots = triangle.diagonal()
    np.fill_diagonal(triangle, np.where(np.abs(pivots) > _LEAST_PIVOT, pivots, _LEAST_PIVOT))
    back = np.argsort(order)
    middle = math.sqrt(columns.max()) * math.sqrt(columns.min())
    columns = columns / middle
    return Form(
        triangle[:, back] * columns,
        dtrtri(triangle)[0][back] / columns[:, None],
        peak + math.log(size) + math.log(middle),
    )


def _log_norm(left: Floats, right: Floats) -> float:
    with np.errstate(all="ignore"):
        product = left @ right
    norm = np.linalg.norm(product, 2) if np.isfinite(product).all() else math.inf
    return math.log(max(norm, 1e-300))
