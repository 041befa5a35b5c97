"""The quadratic form q(a) = aᵀM⁻¹a of a sample's Gram matrix M, by the cheapest accurate route."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dtrtri

from qlewis._types import Floats, Indices
from qlewis.linalg._graded import LOG_ABSENT, PivotBasis, pivot_basis
from qlewis.linalg._gram import ROUNDOFF, gram, log_square_norms, whiten
from qlewis.linalg._matrix import Block, TallMatrix
from qlewis.linalg._rank import unit_rows

# Rows scaled this far below the largest cannot matter, and must not underflow.
_LEAST_LOG_SCALE = -300.0
_LEAST_PIVOT = 1e-150
# Scales within this range of each other neither underflow nor meet the limit above.
_PLAIN_LOG_RANGE = 200.0
_SCORE_ACCURACY = 4e-11


class QuadraticForm(NamedTuple):
    """q(a) = ‖a·transform‖²·exp(−2·log_size).

    Attributes:
        factor: The inverse of ``transform``, so that M = exp(2·log_size)·factorᵀ·factor.
        transform: Triangular, up to the order of its rows.
        log_size: Keeps the two matrices within the range of a float.
        rounding: An estimate of the relative error in q on the worst row; inf if M is singular.
        graded: Takes the place of the product with ``transform`` where that is not accurate.
    """

    factor: Floats
    transform: Floats
    log_size: float
    rounding: float
    graded: PivotBasis | None = None

    def log_scores(self, rows: Block, log_scales: Floats | None = None) -> Floats:
        """Return log q of each row, after scaling it if scales are given; -inf on a zero row."""
        with np.errstate(all="ignore"):
            if self.graded is not None:
                unscaled = np.zeros(rows.shape[0])
                return self.graded.log_scores(rows, unscaled if log_scales is None else log_scales)
            logs = log_square_norms(self.transform, rows)
        logs += 2 * ((0 if log_scales is None else log_scales) - self.log_size)
        return logs

    def log_range(self, other: "QuadraticForm") -> tuple[float, float]:
        """Return the extremes of log(q/q_other), which are log eigenvalues of M⁻¹·M_other."""
        # Each is the norm of one product, since a smallest singular value may be all rounding.
        shift = 2 * (other.log_size - self.log_size)
        low = shift - 2 * _log_norm(self.factor, other.transform)
        return low, shift + 2 * _log_norm(other.factor, self.transform)

    def on_columns(self, columns: Indices, d: int) -> "QuadraticForm":
        """Return the same form for rows of d entries, of which it reads only these."""
        selection = np.eye(d)[:, columns]
        return self._replace(factor=self.factor @ selection.T, transform=selection @ self.transform)


def gram_form(rows: Floats, log_scales: Floats, accuracy: float = 3e-14) -> QuadraticForm:
    """Return the form of M = Σ s_i²·a_i·a_iᵀ, for rows that have full column rank.

    It comes from a Cholesky factor if that gives ``accuracy``, and otherwise from a QR factor.
    """
    return _by_cholesky(rows, log_scales, accuracy) or _by_qr(rows, log_scales)


def score_form(rows: Floats, log_scales: Floats) -> QuadraticForm:
    """Return the form for rows of any rank and any range of scales. It is huge off their span."""
    identity = np.eye(rows.shape[1])
    nothing = QuadraticForm(identity, identity, LOG_ABSENT, math.inf)
    if not rows.any():
        return nothing
    with np.errstate(all="ignore"):
        form = gram_form(rows, log_scales, _SCORE_ACCURACY)
        if not form.rounding <= _SCORE_ACCURACY or np.ptp(log_scales) > _PLAIN_LOG_RANGE:
            graded, rounding = pivot_basis(TallMatrix(rows), log_scales)
            # The estimate is for these rows, and the form also scores others.
            form = form._replace(rounding=4 * rounding, graded=graded) if graded else nothing
    # A logarithm is stored to a relative roundoff, which is an absolute one in the score.
    return form._replace(rounding=form.rounding + 8 * ROUNDOFF * float(np.abs(log_scales).max()))


def _by_cholesky(rows: Floats, log_scales: Floats, accuracy: float) -> QuadraticForm | None:
    if np.ptp(log_scales) > _PLAIN_LOG_RANGE:
        return None
    peak = float(log_scales.max())
    whitener = whiten(gram(TallMatrix(rows), np.exp(log_scales - peak)))
    if whitener is None or not (rounding := 16 * ROUNDOFF * whitener.inflation) < accuracy:
        return None
    factor = dtrtri(whitener.transform)[0]
    return QuadraticForm(factor, whitener.transform, peak, rounding + 4 * ROUNDOFF * abs(peak))


def _by_qr(rows: Floats, log_scales: Floats) -> QuadraticForm:
    d = rows.shape[1]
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
    triangle = np.vstack([triangle / size, np.zeros((d - len(triangle), d))])
    pivots = triangle.diagonal()
    np.fill_diagonal(triangle, np.where(np.abs(pivots) > _LEAST_PIVOT, pivots, _LEAST_PIVOT))
    back = np.argsort(order)
    middle = math.sqrt(columns.max()) * math.sqrt(columns.min())
    columns = columns / middle
    factor, transform = triangle[:, back] * columns, dtrtri(triangle)[0][back] / columns[:, None]
    log_size = peak + math.log(size) + math.log(middle)
    condition = math.exp(min(_log_norm(np.abs(factor), np.abs(transform)), 700))
    rounding = 4 * ROUNDOFF * (d * condition + abs(log_size))
    return QuadraticForm(factor, transform, log_size, rounding)


def _log_norm(left: Floats, right: Floats) -> float:
    with np.errstate(all="ignore"):
        product = left @ right
    norm = np.linalg.norm(product, 2) if np.isfinite(product).all() else math.inf
    return math.log(max(norm, 1e-300))
