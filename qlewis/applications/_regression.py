"""ℓp regression, on all rows or on a Lewis-weight sample."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from qlewis._checks import check_real
from qlewis._limits import require_memory
from qlewis._results import RANK_CAVEAT_OPENING, ConvergenceWarning, format_error, with_dead_caveat
from qlewis._types import Floats, MatrixLike, Seed
from qlewis.applications._duality import norm
from qlewis.applications._fit import Minimiser, fit
from qlewis.applications._sampling import EXACT, RowSample, draw_implicitly, draw_sample
from qlewis.applications._sparse import sparse_fit
from qlewis.linalg._caveat import name_columns, rank_caveat, with_rank_caveat
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import full_rank_view, independent_columns
from qlewis.linalg._threads import serial_blas
from qlewis.oracles._contract import Cost
from qlewis.oracles._exact import ExactOracle
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import OracleSession
from qlewis.oracles.halving._access import as_searching, or_grover

_TOL = 1e-8
# Rounding excuses a gap only while it is below this share of ‖b‖_p.
_MOST_ROUNDING = 1e-6
# A column may be rounding noise if it is far below another, and small in itself. The noise in a
# function of the row's number grows with that number.
_NOISE_PER_ROW, _LARGEST_NOISE = 1e-15, 1e-9


@dataclass(frozen=True, eq=False)
class RegressionResult:
    """What :func:`regress` returns.

    Attributes:
        x: A coefficient for each column; 0 for a column that was dropped as dependent.
        columns: The name of each column: a DataFrame's own, and otherwise "1", "2", ...
        objective: ‖Ax − b‖_p over all rows, even for a fit to a sample.
        gap: How far ``objective`` can be above the minimum: a duality gap plus an estimate of the
            rounding. It is None for a fit to a sample, which proves nothing about the other rows.
            If a dropped column is no exact combination of the others, it is all of ``objective``.
        rank: The number of columns used.
        success: Whether the duality gap is within 1e-8·objective, plus rounding. For a sample,
            whether the sample succeeded and its own problem was solved that well.
        message: The outcome, and the cause of a miss.
        cost: What the oracle used, and the rows of a sample. The solver's passes are not in it.
        sample: The rows that were fitted and their scales, or None for a fit to all rows.

    Examples:
        >>> import qlewis
        >>> qlewis.regress([[1], [1]], [1, 3], p=2)
        RegressionResult(x={1: 2}, objective=1.41421, success=True)
    """

    x: Floats
    columns: tuple[str, ...]
    objective: float
    gap: float | None
    rank: int
    success: bool
    message: str
    cost: Cost
    sample: RowSample | None = None

    def __repr__(self) -> str:
        shown = [f"{name}: {value:.6g}" for name, value in zip(self.columns, self.x, strict=True)]
        listed = ", ".join(shown if len(shown) <= 8 else [*shown[:6], "..."])
        return (
            f"RegressionResult(x={{{listed}}}, objective={self.objective:.6g}, "
            f"success={self.success})"
        )


def regress(
    A: MatrixLike,
    b: ArrayLike,
    p: float,
    *,
    size: int | None = None,
    oracle: OracleLike = EXACT,
    implicit: bool = False,
    rng: Seed = None,
) -> RegressionResult:
    """Minimise ‖Ax − b‖_p.

    The oracle weights the sample, and the barrier of the linear program at p = 1 and p = ∞.
    A fit to all rows at any other p has no use for it.

    Args:
        A: An n × d array, DataFrame or SciPy sparse matrix. No intercept is added.
        b: n targets, matched to the rows by position.
        p: A number from 1 to inf.
        size: Fit only this many rows, sampled by the Lewis weights of [A b].
        oracle: An oracle, its string form, or a function ``f(B, eps, rng) -> scores``.
        implicit: Whether to find the ``size`` rows by search, as :func:`sample_rows` does. The
            objective and the rank are checked on all rows afterwards, which is not charged.
        rng: A seed or a Generator.

    Returns:
        The coefficients, the objective, and how far that can be above the minimum.

    Warns:
        ConvergenceWarning: The duality gap stayed open, or the sample failed.
        UserWarning: The fit leans on a column so small that it may be rounding noise.

    Examples:
        >>> import qlewis
        >>> fit = qlewis.regress([[1], [1], [1]], [1, 2, 30], p=1)  # the median
        >>> fit.x.round(6).tolist(), round(fit.objective, 6), fit.success
        ([2.0], 29.0, True)
    """
    p = check_real("p", p)
    if p < 1:
        raise ValueError(f"p must be at least 1, not {p:g}: below 1 the problem is not convex")
    if implicit and size is None:
        raise ValueError("implicit=True is a way to draw the sample, so it needs a size")
    session = OracleSession(
        as_searching(or_grover(oracle), "implicit=True") if implicit else oracle, rng
    )
    matrix = as_matrix(A)
    targets = _as_targets(b, matrix.shape[0])
    gap: float | None = None
    sample: RowSample | None = None
    if size is None:
        found, rank, success, message = _fit_all(matrix, targets, p, session)
        objective, gap = found.objective, found.gap + found.rounding
        if rank_caveat(matrix):
            gap = max(gap, objective)  # For the full matrix, 0 is the only lower bound.
    else:
        joined = TallMatrix(_Beside(matrix, targets)) if implicit else _join(A, matrix, targets)
        draw = draw_implicitly if implicit else draw_sample
        sample = draw(joined, p, size, session.oracle, session.rng, "A with b")
        found, rank, success, message = _fit_sample(joined, p, sample, session, implicit)
        if success and rank < (full_rank := len(independent_columns(matrix))):
            success = False
            message = (
                f"Once scaled, the sample has rank {rank}, and A has {full_rank}. "
                "Centre the variables before taking powers or products, or raise size."
            )
        objective = norm(matrix.map(lambda block: block @ found.x) - targets, p)
    if doubt := _noise_caveat(matrix, found.x, targets):
        warnings.warn(doubt, stacklevel=2)
        message += f" {doubt}"
    if not (session.oracle.exact or session.cost.calls):
        message += " This fit made no call to the oracle: it serves size, p = 1 and p = inf."
    message = with_dead_caveat(session.meter.with_caveat(message), sample.message if sample else "")
    message = with_rank_caveat(message, matrix)
    if not success:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    names = tuple(map(str, getattr(A, "columns", range(1, matrix.shape[1] + 1))))
    return RegressionResult(
        found.x, names, objective, gap, rank, success, message, session.cost, sample
    )


def _as_targets(b: Any, n: int) -> Floats:
    """Check a vector or a one-column matrix as A was checked."""
    try:
        shape = np.shape(b)
    except ValueError:
        raise ValueError("b must be a vector, but its entries differ in length") from None
    if shape not in ((n,), (n, 1)):
        raise ValueError(f"b must have one entry for each of the {n} rows of A, not shape {shape}")
    column = b.toarray() if scipy.sparse.issparse(b) else np.asanyarray(b)
    return as_matrix(column.reshape(n, 1), "b").take(slice(None))[:, 0]


def _join(A: MatrixLike, matrix: TallMatrix, b: Floats) -> TallMatrix:
    """Return [A b], sparse if A is, with zeros in the dependent columns of A."""
    n, d = matrix.shape
    # Rank is settled first, since joining b hides the precision that A came in.
    mask = np.isin(np.arange(d), independent_columns(matrix)).astype(float)
    if scipy.sparse.issparse(A):
        return as_matrix(scipy.sparse.hstack([A @ scipy.sparse.diags_array(mask), b[:, None]]))
    require_memory(16 * n * d, f"A copy of the {n} × {d} matrix with b", "Use fewer rows.")
    joined = np.column_stack([matrix.take(slice(None)), b])
    joined[:, :-1] *= mask
    return TallMatrix(joined)


class _Beside:
    """[A b], whose rows are joined only when they are asked for."""

    def __init__(self, matrix: TallMatrix, b: Floats) -> None:
        self._matrix, self._b = matrix, b
        self.shape, self.dtype = (matrix.shape[0], matrix.shape[1] + 1), matrix.dtype

    def __getitem__(self, rows: Any) -> Floats:
        return np.column_stack([self._matrix.take(rows), self._b[rows]])


def _fit_all(
    matrix: TallMatrix, b: Floats, p: float, session: OracleSession
) -> tuple[Minimiser, int, bool, str]:
    """Return the fit, the rank, whether it is optimal, and a sentence that says so."""
    n, d = matrix.shape
    kept, view = independent_columns(matrix), full_rank_view(matrix)
    with serial_blas(), session.meter.active():
        found = None
        if p in (1, math.inf) and type(session.oracle) is ExactOracle:
            found = sparse_fit(view, b, p)
        if found is None or not _judge(found, norm(b, p))[0]:
            require_memory(64 * n * d, f"Regression on {n} × {d}", "Give a size, to fit a sample.")
            found = fit(view.take(slice(None)), b, p, session)
    x = np.zeros(d)
    x[kept] = found.x
    success, message = _judge(found, norm(b, p))
    if rank_caveat(matrix):
        message = f"On the columns kept: {message}"
    elif len(kept) < d:
        message += f" The {d} columns have rank {len(kept)}; dependent ones got coefficient 0."
    return found._replace(x=x), len(kept), success, message


def _fit_sample(
    joined: TallMatrix, p: float, sample: RowSample, session: OracleSession, implicit: bool
) -> tuple[Minimiser, int, bool, str]:
    session.cost += sample.cost
    if implicit:
        session = OracleSession("exact", session.rng)  # The rows found are kept, and so are free.
    scaled = sample.scales[:, None] * joined.take(sample.indices)
    rows = scaled if len(scaled) else joined.take(slice(1))  # Data that are all 0 have no sample.
    found, rank, success, message = _fit_all(TallMatrix(rows[:, :-1]), rows[:, -1], p, session)
    # A b that A fits to within rounding is a dropped column of [A b], which harms no fit.
    drawn = sample.message.partition(f" {RANK_CAVEAT_OPENING}")[0]
    return found, rank, success and sample.success, f"{drawn} On the sample: {message}"


@np.errstate(all="ignore")
def _noise_caveat(matrix: TallMatrix, x: Floats, b: Floats) -> str:
    """Name the columns that the fit leans on and that may be noise, like sin(πk), if any."""
    if np.abs(x).max() * _LARGEST_NOISE <= _TOL * np.abs(b).mean():
        return ""  # No coefficient is large enough, which spares a pass.
    sums = matrix.reduce(lambda block: np.ones(block.shape[0]) @ abs(block), np.add)
    ratio = _NOISE_PER_ROW * max(len(b), 50)
    is_tiny = sums < min(ratio * sums.max(), _LARGEST_NOISE * len(b))
    suspects = np.flatnonzero(is_tiny & (np.abs(x) * sums > _TOL * np.abs(b).sum()))
    if not len(suspects):
        return ""
    return (
        f"The fit leans on {name_columns(suspects, len(x))}, as small as the rounding error of the "
        "others. Leave out a column that is noise, and rescale one that is data."
    )


def _judge(found: Minimiser, size_of_b: float) -> tuple[bool, str]:
    x, objective, gap, rounding = found
    if not np.isfinite([*x, objective]).all():
        return False, "The coefficients or the objective overflow: rescale the data."
    if gap + rounding <= _TOL * objective:
        share = (gap + rounding) / objective if objective else 0.0
        return True, f"Optimal: the duality gap is {format_error(share)} of the objective."
    if rounding > _MOST_ROUNDING * size_of_b:
        return False, (
            f"The problem is so ill-conditioned that rounding, about {rounding:.1e}, "
            "hides whether the fit is optimal. "
            "Centre the variables before taking powers or products."
        )
    if gap <= _TOL * objective + rounding:
        return True, f"Optimal up to rounding, which is about {rounding:.1e} in the objective."
    return False, (
        f"Not proved optimal: the solver stopped with a duality gap of "
        f"{format_error(gap / max(objective, gap))} of the objective, and {_TOL:g} is required."
    )
