"""How far weights are from Lewis weights, and the paper's map from one-sided to two-sided."""

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qlewis._checks import check_real
from qlewis._results import format_error
from qlewis._types import Floats, MatrixLike
from qlewis.linalg._basis import well_conditioned
from qlewis.linalg._caveat import rank_caveat
from qlewis.linalg._gram import ROUNDOFF
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import Block, TallMatrix
from qlewis.linalg._rank import full_rank_view
from qlewis.linalg._scores import Scorer, exact_log_scores, exact_scorer

# At p = ∞ a weight of 0 is judged as one this far below the least other, in logarithms.
_LOG_NEGLIGIBLE = -2000.0


@dataclass(frozen=True)
class Certificate:
    """The errors of weights w, where σ is the leverage scores of W^(1/2−1/p)·A.

    Attributes:
        one_sided: The least ε with σ ≤ (1 + ε)·w and ‖w‖₁ ≤ (1 + ε)·rank.
        two_sided: The least ε with (1 − ε)·σ ≤ w ≤ (1 + ε)·σ. It has no meaning at p = ∞.
        estimate: A bound on the relative distance to the true weights; inf at p = ∞.
        rounding: An estimate of the floating-point error in the first two.
        message: Empty, unless the errors hold only for some of the columns. Then it says why.

    Examples:
        >>> import qlewis
        >>> qlewis.lewis_weights([[1], [2]], 4).certificate.two_sided < 1e-8
        True
    """

    one_sided: float
    two_sided: float
    estimate: float
    rounding: float
    message: str = ""

    def __repr__(self) -> str:
        names = ("one_sided", "two_sided", "estimate")
        return f"Certificate({', '.join(f'{k}={format_error(getattr(self, k))}' for k in names)})"


def certify(A: MatrixLike, weights: ArrayLike, p: float, *, log: bool = False) -> Certificate:
    """Measure how far any weights are from the ℓp Lewis weights of A, with exact scores.

    Args:
        A: An n × d matrix.
        weights: n weights. For finite p they must be positive on every non-zero row.
        p: A positive number, or inf.
        log: Whether ``weights`` holds logarithms, as is needed where they underflow.

    Returns:
        The one-sided and two-sided errors, and a bound on the distance to the true weights.

    Examples:
        >>> import qlewis
        >>> certificate = qlewis.certify([[1], [1]], [0.4, 0.4], 4)  # the true weights are 0.5
        >>> round(certificate.two_sided, 3), round(certificate.one_sided, 3)
        (0.2, 0.25)
    """
    p = check_p(p)
    matrix = full_rank_view(as_matrix(A))
    return measure(matrix, _as_log_weights(matrix, weights, p, log), p)


def to_two_sided(A: MatrixLike, weights: ArrayLike, p: float, *, log: bool = False) -> Floats:
    """Apply the paper's map 𝒯_p(w) = w·(σ/w)^(p/2), with exact scores.

    For p ≥ 2 it turns one-sided ε-approximate weights into two-sided ones, with error at most
    3ε·(p/2 − 1)·(1 + ε)^(p/2 − 1)·d (Theorem 2 of the paper).

    Args:
        A: An n × d matrix.
        weights: n weights, positive on every non-zero row.
        p: A finite positive number.
        log: Whether the weights, given and returned, are logarithms.

    Returns:
        The new weights; 0 on zero rows.

    Examples:
        >>> import qlewis
        >>> qlewis.to_two_sided([[1], [1]], [0.4, 0.4], 4).round(3).tolist()
        [0.625, 0.625]
    """
    p = check_p(p)
    if p == math.inf:
        raise ValueError("p must be finite for the map to two-sided weights")
    matrix = full_rank_view(as_matrix(A))
    log_weights = _as_log_weights(matrix, weights, p, log)
    if caveat := rank_caveat(matrix):
        warnings.warn(caveat, stacklevel=2)  # An array has no message to carry it.
    rows = matrix.nonzero_rows()
    mapped = np.full(len(rows), -np.inf)
    if rows.any():
        mapped[rows] = log_weights[rows] + p / 2 * _residual(matrix, log_weights, p, 1e-12)[0]
    return mapped if log else np.exp(mapped)


def check_p(p: object) -> float:
    """Return p as a positive float, possibly infinite."""
    number = check_real("p", p)
    if number <= 0:
        raise ValueError(f"p must be positive, not {number:g}")
    return number


def measure(
    matrix: TallMatrix, log_weights: Floats, p: float, accuracy: float = 1e-9
) -> Certificate:
    """Certify log weights on a matrix of full column rank."""
    rank = matrix.shape[1]
    with np.errstate(over="ignore"):
        total = float(np.exp(log_weights).sum())
    if rank == 0:
        error = math.inf if total else 0.0
        return Certificate(error, error, error, 0.0)
    residual, rounding = _residual(matrix, log_weights, p, accuracy)
    low, high = float(residual.min()), float(residual.max())
    if (log_weights[~matrix.nonzero_rows()] > -np.inf).any():
        low = -math.inf  # A zero row has score 0, which no positive weight is near.
    return _certificate(matrix, p, low, high, total, rounding)


def measure_in_blocks(
    matrix: TallMatrix, log_weights: Callable[[Block], Floats], p: float
) -> Certificate:
    """Certify weights that are a function of the row, at finite p, with no vector of n entries."""
    matrix = full_rank_view(matrix)
    if matrix.shape[1] == 0:
        return Certificate(0.0, 0.0, 0.0, 0.0)
    basis = well_conditioned(matrix, store=False)
    with np.errstate(all="ignore"):
        scorer, rounding = exact_scorer(basis, lambda rows: _log_scale(log_weights(rows), p))
        summary = basis.reduce(functools.partial(_summarise, scorer, p), _merge, log_weights)
    minus_low, high, reach, total = summary.tolist()
    # A logarithm is stored to a relative roundoff, which is an absolute one in the score.
    rounding += ROUNDOFF * (8 + 2 * reach)
    return _certificate(matrix, p, -minus_low, high, total, rounding)


def _log_scale(log_weights: Floats, p: float) -> Floats:
    return (0.5 - 1 / p) * np.where(log_weights > -np.inf, log_weights, 0)


def _summarise(scorer: Scorer, p: float, block: Block, log_weights: Floats) -> Floats:
    """Return a block's greatest log(w/σ) and log(σ/w), its largest logarithm, and its weight."""
    log_scale = _log_scale(log_weights, p)
    log_scores = scorer(block, log_scale)
    residual = log_scores - log_weights  # It is NaN on a zero row of weight 0, which fmax skips.
    sizes = np.abs(log_scores) + 2 * np.abs(log_scale)
    extremes = [np.fmax.reduce(side, initial=-np.inf) for side in (-residual, residual)]
    reach = sizes.max(where=sizes != np.inf, initial=0)
    return np.array([*extremes, reach, np.exp(log_weights).sum()])


def _merge(first: Floats, second: Floats) -> Floats:
    return np.append(np.maximum(first, second)[:-1], first[-1] + second[-1])


def _certificate(
    matrix: TallMatrix, p: float, low: float, high: float, total: float, rounding: float
) -> Certificate:
    """Return the certificate of weights with this sum, and with low ≤ log(σ/w) ≤ high."""
    rank = matrix.shape[1]
    distance = estimate_constant(p, rank) * (max(-low, high) + rounding)
    return Certificate(
        one_sided=max(0.0, expm1(high), total / rank - 1),
        two_sided=max(0.0, expm1(-low), -expm1(-high)),
        estimate=expm1(distance),
        rounding=rounding,
        message=rank_caveat(matrix),
    )


def estimate_constant(p: float, d: int) -> float:
    """Return C with ‖log(w/w_true)‖∞ ≤ C·‖log(σ/w)‖∞. docs/theory/methods.md proves it."""
    if p <= 2:
        return 1.0
    general = p / 2 * (1 + math.sqrt((p - 2) * d / 8))
    return min(general, p / (4 - p)) if p < 4 else general


def expm1(x: float) -> float:
    """Return exp(x) − 1, or inf where that overflows."""
    return math.expm1(x) if x < 709 else math.inf


def _residual(
    matrix: TallMatrix, log_weights: Floats, p: float, accuracy: float
) -> tuple[Floats, float]:
    """Return log(σ/w) on the non-zero rows, and its rounding error."""
    positive = log_weights > -np.inf
    if not positive.all():
        least = log_weights.min(where=positive, initial=0)
        log_weights = np.where(positive, log_weights, least + _LOG_NEGLIGIBLE)
    rows = matrix.nonzero_rows()
    log_scale = (0.5 - 1 / p) * log_weights
    if not rows.all():
        log_scale[~rows] = log_scale[rows].max()
    residual, rounding = exact_log_scores(matrix, log_scale, accuracy)
    residual -= log_weights
    return residual if rows.all() else residual[rows], rounding


def _as_log_weights(matrix: TallMatrix, weights: ArrayLike, p: float, log: bool) -> Floats:
    values = np.asarray(weights)
    if values.dtype.kind not in "fiu":
        raise TypeError(f"weights must be real numbers, not values of type {values.dtype}")
    if values.shape != matrix.shape[:1]:
        raise ValueError(
            f"weights must have one entry for each of the {matrix.shape[0]} rows, "
            f"but has shape {values.shape}"
        )
    values = values.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_weights = values if log else np.log(values)
    bad = np.flatnonzero(~(log_weights < np.inf))
    if len(bad):
        rule = "logarithms of finite weights" if log else "finite and not negative"
        raise ValueError(f"weights must be {rule}, but weights[{bad[0]}] is {values[bad[0]]}")
    missing = np.flatnonzero((log_weights == -np.inf) & matrix.nonzero_rows())
    if len(missing) and p < math.inf:
        raise ValueError(
            f"weights must be positive on non-zero rows, but weights[{missing[0]}] is zero. "
            "If it underflowed, pass log_weights with log=True"
        )
    return log_weights
