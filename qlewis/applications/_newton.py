"""ℓp regression for 1 < p < ∞, by Newton's method along a path of ever sharper losses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from qlewis._types import Floats
from qlewis.applications._duality import lower_bound, norm
from qlewis.linalg._gram import gram
from qlewis.linalg._matrix import TallMatrix

_STEPS_PER_LOSS = 60
# Past this power the norm differs from the ℓ∞ norm by little more than rounding.
_LARGEST_POWER = 1e13


@dataclass(frozen=True)
class _Loss:
    """Σ (r² + width²)^(power/2), which is ‖r‖_p^p at power = p and width = 0."""

    power: float
    width: float = 0.0

    def derivatives(self, residual: Floats) -> tuple[Floats, Floats]:
        """Return each row's slope and curvature, up to one common positive factor."""
        squares = residual**2 + self.width**2
        factor = (squares / squares.max()) ** (self.power / 2 - 1)
        sharpness = residual**2 / squares if self.width else 1.0
        return factor * residual, factor * (1 + (self.power - 2) * sharpness)


def newton_fit(
    basis: Floats, target: Floats, p: float, gap: float = 1e-13
) -> tuple[Floats, Floats]:
    """Minimise ‖target − basis·z‖_p, for orthonormal columns and a target of largest entry 1.

    It aims at a relative duality gap of ``gap``.

    Returns:
        The minimiser z, and the dual solution that gave the best lower bound.
    """
    z, residual = np.zeros(basis.shape[1]), target
    best_dual, best_bound = target, 0.0
    for loss in _losses(p):
        for _ in range(_STEPS_PER_LOSS):
            slope, curvature = loss.derivatives(residual)
            step = _newton_step(basis, slope, curvature)
            change = basis @ step
            # The slope that the step predicts is orthogonal to the basis: a dual solution.
            dual = slope - curvature * change
            length = _line_search(loss, residual, change, float(slope @ change))
            z, residual = z + length * step, residual - length * change
            if length == 0 or _is_centred(loss, p, slope, dual, change, residual):
                break
        if (bound := lower_bound(basis, residual, dual, p)) > best_bound:
            best_dual, best_bound = dual, bound
        # Gross outliers can close the gap while the smoothing still blurs all the other rows.
        sharp = loss.width <= gap**0.5 * np.median(np.abs(residual))
        if sharp and norm(residual, p) <= best_bound * (1 + gap):
            break
    return z, best_dual


def _losses(p: float) -> Iterator[_Loss]:
    """Round off the corner at 0 less and less below p = 2; above it, raise the power in stages."""
    if p < 2:
        yield from (_Loss(p, 10.0**-digits) for digits in range(1, 25))
        return
    power = 4.0
    while power < min(p, _LARGEST_POWER):
        yield _Loss(power)
        power *= 4
    yield _Loss(min(p, power))


def _is_centred(
    loss: _Loss, p: float, slope: Floats, dual: Floats, change: Floats, residual: Floats
) -> bool:
    """Whether the step was so short that this loss has nothing more to give."""
    if loss.width:
        return bool(np.abs(dual - slope).max() <= 1e-2 * np.abs(slope).max())
    decrement = (slope @ change) / (slope @ residual)
    return bool(decrement <= (1e-16 if loss.power == p else 1e-2 / loss.power))


def _newton_step(basis: Floats, slope: Floats, curvature: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram(TallMatrix(basis), np.sqrt(curvature)))
    # At large p a few rows hold all the curvature, and leave directions with none.
    values = np.maximum(values, 1e-15 * values[-1] + 1e-200)
    return vectors @ (slope @ basis @ vectors / values)


def _line_search(loss: _Loss, residual: Floats, change: Floats, descent: float) -> float:
    """Return about the best multiple of a step, or 0 if rounding hides all descent."""

    def rate(length: float) -> float:
        return float(loss.derivatives(residual - length * change)[0] @ change)

    if descent <= 0:
        return 0.0
    short, long = 0.0, 1.0
    while (final := rate(long)) > 0.1 * descent:
        short, long = long, 2 * long
    if final >= -0.1 * descent:
        return long
    return brentq(rate, short, long, xtol=1e-18, rtol=1e-3, disp=False)
