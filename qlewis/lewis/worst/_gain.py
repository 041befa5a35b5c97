"""How much the worst oracle errors are magnified on one matrix, and which errors they are."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qlewis._checks import check_choice, check_real
from qlewis._limits import require_memory
from qlewis._results import quietly
from qlewis._types import Floats, MatrixLike
from qlewis.lewis._driver import lewis_weights
from qlewis.lewis.worst._coupling import Coupling, MatrixSeries, powers, rank_limit
from qlewis.linalg._basis import well_conditioned
from qlewis.linalg._caveat import rank_caveat
from qlewis.linalg._input import as_matrix
from qlewis.linalg._rank import full_rank_view

MAX_P = 1000
MAX_WORK = 1e12
# Calls are left out once no more than this share of their errors would survive.
_FORGOTTEN = 1e-6
# N rounds of Algorithm 1 fall short of its limiting gain by a share under 1/(2N).
_AGS_CALLS = 200
_WEIGHTS_TOL = 1e-9
_GRID = 600
# Covers the peaks that fall between grid points, and the terms left out.
_ROUND_UP = 1.001


@dataclass(frozen=True, eq=False)
class WorstCase:
    """What :func:`worst_case` returns. Every figure is to first order in the oracle's error.

    Attributes:
        gain: The two-sided error under the worst errors, over the oracle's error. For ``"ags"``
            it is the limit as the rounds grow, which ``errors`` reaches within 0.25%.
        estimate_gain: The same for the relative distance to the true weights, under the errors
            that are worst for that.
        bound: The most that ``gain`` can be on any matrix of this rank.
        errors: A calls × n array in [−1, 1]. In a run that starts from ``weights``, call k
            multiplies the scores by 1 + eps·errors[k].
        weights: The true weights; 0 on zero rows.
        rank: The numerical rank.
        message: Empty, unless the figures hold only for some of the columns. Then it says why.
    """

    gain: float
    estimate_gain: float
    bound: float
    errors: Floats
    weights: Floats
    rank: int
    message: str

    def __repr__(self) -> str:
        return (
            f"WorstCase(gain={self.gain:.4g}, estimate_gain={self.estimate_gain:.4g}, "
            f"bound={self.bound:.4g}, calls={len(self.errors)})"
        )


def worst_case(A: MatrixLike, p: float, *, method: str = "fixed-point") -> WorstCase:
    """Find the oracle errors that do most harm to the Lewis weights of A, to first order.

    If every score of every call may be off by a small relative error eps, the weights can end
    with a two-sided error of ``gain``·eps, and no more.

    Args:
        A: An n × d array, DataFrame or SciPy sparse matrix. It is never modified.
        p: A number from 2 to 1,000.
        method: ``"fixed-point"``, whose steps are also those of ``"adaptive"`` on an approximate
            oracle, or ``"ags"``, the paper's Algorithm 1.

    Returns:
        The gains, the bound for this rank, and the errors themselves.

    Raises:
        ValueError: The work, which grows as p·n²·d², is past the limit, or rounding hides the
            answer.

    Examples:
        >>> import qlewis
        >>> A = [[1, 0], [0, 1], [1, 1], [1, -2]]
        >>> round(qlewis.worst_case(A, 4).gain, 2)
        1.98
        >>> qlewis.worst_case(A, 4, method="ags").gain
        3.0
    """
    p = check_setting(p, method)
    matrix = full_rank_view(as_matrix(A))
    nonzero = matrix.nonzero_rows()
    n, d = int(nonzero.sum()), matrix.shape[1]
    bound = p - 1 if method == "ags" else gain_bound(p, d)
    message = rank_caveat(matrix)
    if n == d:  # Independent rows have weight 1, and the oracle is never asked.
        errors = np.zeros((0, len(nonzero)))
        return WorstCase(0.0, 0.0, bound, errors, nonzero.astype(float), d, message)
    calls = _AGS_CALLS if method == "ags" else memory(p, _FORGOTTEN)
    _require_affordable(n, d, 1 if method == "ags" else calls)
    size = 8 * (4 * calls * len(nonzero) + 5 * n * rank_limit(n, d))
    require_memory(size, f"The worst case of {n:,} rows of rank {d}", "Use fewer rows or columns.")
    # Coupling checks the weights for itself, and refuses those that rounding has spoilt.
    log_weights = quietly(lewis_weights, matrix, p, tol=_WEIGHTS_TOL).log_weights
    rows = well_conditioned(matrix).take(np.flatnonzero(nonzero))
    coupling = Coupling(rows, log_weights[nonzero], p)
    errors = np.zeros((calls, len(nonzero)))
    if method == "ags":
        gain, estimate_gain = p - 1, _ags_estimate_gain(coupling, p)
        errors[:, nonzero] = ags_signs(calls)[:, None]
    else:
        gain, estimate_gain, errors[:, nonzero] = _plain(coupling, p, calls)
    return WorstCase(gain, estimate_gain, bound, errors, np.exp(log_weights), d, message)


def check_setting(p: object, method: object) -> float:
    """Refuse a method or a p that the analysis does not cover, and return p."""
    check_choice("method", method, ("fixed-point", "ags"))
    number = check_real("p", p)
    if not 2 <= number <= MAX_P:
        raise ValueError(f"the worst case needs p from 2 to {MAX_P:,}, but p is {number:g}")
    return number


def ags_signs(calls: int) -> Floats:
    """Return the sign of Algorithm 1's worst error in each call, which all rows share."""
    return np.append(np.full(calls - 1, -1.0), 1.0)


def memory(p: float, share: float) -> int:
    """Return the plain steps after which no more than this share of an error is left."""
    return math.ceil(math.log(share) / math.log1p(-2 / p)) if p > 2 + 2 * share else 1


def gain_bound(p: float, d: int) -> float:
    """Return the most that the plain iteration's gain can be on any matrix of rank d.

    It is 1 + √d·Σ_k max √λ·|h_k(λ)|, or p/(4 − p) if p < 4 and that is smaller.
    """
    general = 1 + math.sqrt(d) * _peak_sum(p)
    return min(general, p / (4 - p)) if p < 4 else general


@functools.lru_cache(maxsize=64)
def _peak_sum(p: float) -> float:
    steps = memory(p, 1e-8)
    spectrum = np.geomspace(0.01 / steps, 1, _GRID)
    values = powers(spectrum, p, steps).differences().values
    return _ROUND_UP * float((np.sqrt(spectrum) * np.abs(values)).max(axis=1).sum())


def _plain(coupling: Coupling, p: float, calls: int) -> tuple[float, float, Floats]:
    """An error made k calls before the last leaves T^k of itself in w, and J·T^k in w/σ."""
    series = powers(coupling.spectrum, p, calls)
    distances, residuals = coupling.row_norms(series)
    worst_row = coupling.row(series.differences(), int(residuals.argmax()))
    return float(residuals.max()), float(distances.max()), np.where(worst_row[::-1] < 0, -1.0, 1.0)


def _ags_estimate_gain(coupling: Coupling, p: float) -> float:
    """The output is off by (p/2)·e_last − (p/2 − 1)·K·J⁻¹·ē."""
    inverse = 1 / (2 / p + (1 - 2 / p) * coupling.spectrum)
    norms, _ = coupling.row_norms(MatrixSeries(np.zeros(1), inverse[None]))
    return p / 2 + (p / 2 - 1) * float(norms.max())


def _require_affordable(n: int, d: int, matrices: int) -> None:
    rank = rank_limit(n, d)
    # Taking sizes and adding them up costs as much as 50 more columns in the product.
    work = matrices * n**2 * (rank + 50) + 20 * n * rank**2
    if work > MAX_WORK:
        or_p = ", or a smaller p" if matrices > 1 else ""
        raise ValueError(
            f"the worst case of {n:,} rows of rank {d} would take {work:.1e} operations, and the "
            f"limit is {MAX_WORK:.0e}. Use fewer rows or columns{or_p}"
        )
