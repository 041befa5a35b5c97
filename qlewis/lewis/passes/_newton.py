"""Newton's method for the Lewis basis, on a sample whose bias a full pass has measured.

Rows y have weights w ∝ ‖y‖^p that sum to d, and G = Σ w·yᵀy/‖y‖². The Lewis basis is the one where
G = I. A step y ← y·exp(X/2) descends (2d/p)·log Σ‖y‖^p − tr X + ⟨bias, X⟩, which is convex along
it, and whose gradient is G + bias − I.
"""

import functools
import math

import numpy as np
from scipy.optimize import brentq

from qlewis._types import Floats

# The bias is measured once the eigenvalues of G are within this factor of 1. Before that it is
# noise in a few heavy directions, and says nothing of the bias at the solution.
_NEAR = math.e
# A solve takes G − I to this share of itself, or from afar to this size in a typical eigenvalue.
# The sample is no more accurate than that.
_NEAR_TARGET = 0.05
_FAR_TARGET = 0.1
# A step that moves no log weight further than this is taken whole, and ends the solve.
_LINEAR = 0.2
_LONGEST_STEP = 10.0
# From afar, a large power is reached in stages.
_FIRST_POWER = 4
_POWER_RATIO = 2
_MOST_STEPS = 30
_MOST_PRODUCTS = 50
# Lighter rows than this would bring subnormal numbers into products in single precision.
_LOG_LIGHTEST = -40.0


def improve(rows: Floats, log_chances: Floats, power: float, gram: Floats) -> Floats:
    """Return the change to a basis in which all the rows, weighted by q^power, have ``gram``.

    The ``rows`` are a sample in that basis, and each counts 1/chance times.
    """
    values = np.linalg.eigvalsh(gram)
    if values[0] > 1 / _NEAR and values[-1] < _NEAR:
        return _solve(_Rows(rows, log_chances, power), gram)
    change = np.eye(len(gram))
    stages = max(math.ceil(math.log(power / _FIRST_POWER, _POWER_RATIO)), 0)
    for left in range(stages, -1, -1):
        change = change @ _solve(_Rows(rows @ change, log_chances, power / _POWER_RATIO**left))
    return change


def _solve(rows: "_Rows", gram: Floats | None = None) -> Floats:
    """Return the change of basis that takes G to I: the true G if given, or else the sample's."""
    power, bias = rows.power, None
    identity = change = np.eye(rows.rows.shape[1])
    if gram is None:
        target, gram, bias = _FAR_TARGET * math.sqrt(len(identity)), rows.gram(), 0 * identity
    else:
        target = _NEAR_TARGET * float(np.linalg.norm(gram - identity))
    for _ in range(_MOST_STEPS):
        step = _newton_step(rows, gram)
        values, vectors = np.linalg.eigh(step)
        if max(power, 1) * np.abs(values).max() < _LINEAR:
            return change @ (vectors * np.exp(values / 2)) @ vectors.T
        if bias is None:
            bias = gram - rows.gram()
        pull, descent = float(np.vdot(bias - identity, step)), float(np.vdot(identity - gram, step))
        values *= _line_search(rows, values, vectors, pull, descent)
        root = (vectors * np.exp(values / 2)) @ vectors.T
        change, rows = change @ root, _Rows(rows.rows @ root, rows.log_chances, power)
        gram = rows.gram() + bias
        if not np.linalg.norm(gram - identity) > target:
            break
    return change


class _Rows:
    """A sample in one basis, with the weight that each row stands for."""

    def __init__(self, rows: Floats, log_chances: Floats, power: float) -> None:
        squares = np.einsum("ij,ij->i", rows, rows)
        if not (sound := squares > 1e-200).all():
            rows, squares, log_chances = rows[sound], squares[sound], log_chances[sound]
        self.rows, self.squares, self.log_chances, self.power = rows, squares, log_chances, power
        self.weights = self.weigh(squares)

    def weigh(self, squares: Floats) -> Floats:
        logs = self.power * np.log(squares) - self.log_chances
        weights = np.exp(np.maximum(logs - logs.max(), _LOG_LIGHTEST))
        return weights * (self.rows.shape[1] / weights.sum())

    def gram(self) -> Floats:
        scaled = self.rows * np.sqrt(self.weights / self.squares)[:, None]
        return scaled.T @ scaled


def _newton_step(rows: _Rows, gram: Floats) -> Floats:
    """Solve for X by conjugate gradients, to a digit, for which single precision is enough."""
    units = (rows.rows * np.sqrt(np.sqrt(rows.weights) / rows.squares)[:, None]).astype(np.float32)
    values, vectors = np.linalg.eigh(gram)
    # The Hessian has G here. Raising it damps the step in directions that have no weight yet.
    damped = (vectors * np.maximum(values, 1)) @ vectors.T
    left = np.eye(len(gram)) - gram
    size = np.linalg.norm(left)
    left /= size
    step, direction, energy = np.zeros_like(left), left.copy(), 1.0
    for _ in range(_MOST_PRODUCTS):
        along = np.einsum("ij,ij->i", units @ direction.astype(np.float32), units)
        image = (rows.power - 1) * (units.T @ (units * along[:, None])) + damped @ direction
        image = (image + image.T) / 2
        length = energy / np.vdot(direction, image)
        step += length * direction
        left -= length * image
        last, energy = energy, float(np.vdot(left, left))
        if not energy > _NEAR_TARGET**2:
            break
        direction = left + energy / last * direction
    return size * step


def _line_search(
    rows: _Rows, values: Floats, vectors: Floats, pull: float, descent: float
) -> float:
    """Return about the best multiple of a step, given by its eigenvalues and eigenvectors."""
    parts = (rows.rows @ vectors) ** 2

    @functools.cache
    def slope(length: float) -> float:
        grown = np.exp(length * values)
        squares = parts @ grown
        return float(rows.weigh(squares) @ (parts @ (grown * values) / squares) + pull)

    longest = _LONGEST_STEP / np.abs(values).max()
    short, long = 0.0, min(1.0, longest)
    while slope(long) < -0.2 * descent and long < longest:
        short, long = long, min(2 * long, longest)
    if not slope(long) > 0.2 * descent > 0 > slope(short):
        return long
    return brentq(slope, short, long, rtol=0.1, xtol=1e-9, disp=False)
