"""Natural units for a problem's rows and variables, so that the user's units do not matter."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from qlewis._types import Floats
from qlewis.lp._problem import Problem

_SAMPLE_ENTRIES = 30_000
_OUTLIER = np.log(30)
_REWEIGHTINGS = 3
_BIG_BOUND = 1e6
_BIG_LIMIT = 1e15


@dataclass(frozen=True)
class Units:
    """Typical sizes of each variable, of each row's value, and of the objective."""

    x: Floats
    row: Floats
    objective: float

    @property
    def marginal(self) -> Floats:
        """The typical size of each row's marginal."""
        return self.objective / self.row

    @property
    def cost(self) -> Floats:
        """The typical size of each variable's reduced cost."""
        return self.objective / self.x


def natural_units(problem: Problem) -> Units:
    """Choose units in which the entries of A, b and c are near 1."""
    # A huge right-hand side usually means "no limit", and says nothing of the solution's size.
    b = np.where(abs(problem.b) < _BIG_LIMIT, problem.b, 0)
    x = _variable_units(replace(problem, b=b))
    row = problem.row_sizes(x)
    terms = np.concatenate([_entries_per_row(problem.A_ub), _entries_per_row(problem.A_eq)])
    used = row > 0
    row /= np.sqrt(np.maximum(terms, 1))
    bounds = abs(np.stack([problem.lower, problem.upper]))
    modest_bounds = np.where(np.isfinite(bounds), np.minimum(bounds, _BIG_BOUND), 0)
    size = _typical(np.append(b[used] / row[used], modest_bounds / x))
    row = np.where(used, size * row, np.where(problem.b == 0, 1, abs(problem.b)))
    return Units(size * x, row, _typical(problem.c * size * x))


def _typical(values: Floats) -> float:
    sizes = abs(values[values != 0])
    return float(np.quantile(sizes, 0.5, method="lower")) if sizes.size else 1.0


def _entries_per_row(A: Any) -> Any:
    return np.full(A.shape[0], A.shape[1]) if isinstance(A, np.ndarray) else np.diff(A.indptr)


def _variable_units(problem: Problem) -> Floats:
    """Balance [A b; c 0], or evenly spaced lines of it along its long side."""
    rows, columns = len(problem.b), len(problem.c)
    entries = problem.A_ub.size + problem.A_eq.size
    stride = max(1, min(entries // _SAMPLE_ENTRIES, max(rows, columns) // 1000))
    down, across = (stride, 1) if rows > columns else (1, stride)
    blocks = [
        [scipy.sparse.coo_array(A[::down, ::across]), scipy.sparse.coo_array(b[::down, None])]
        for A, b in zip(
            (problem.A_ub, problem.A_eq), np.split(problem.b, [problem.inequalities]), strict=True
        )
    ]
    blocks.append([scipy.sparse.coo_array(problem.c[None, ::across]), None])
    log_rows, log_columns = _balance(scipy.sparse.block_array(blocks, format="coo"))
    if across == 1:
        return np.exp(-log_columns[:-1])
    sizes = problem.column_sizes(np.exp(-log_rows[:-1])) + abs(problem.c) * np.exp(-log_rows[-1])
    return 1 / np.where(sizes > 0, sizes, 1)


def _balance(matrix: Any) -> tuple[Floats, Floats]:
    """Fit log|a_ij| ≈ r_i + c_j by least squares, reweighted so that outliers count little."""
    matrix.eliminate_zeros()
    rows, columns = matrix.shape
    logs = np.log(abs(matrix.data))
    nodes = np.column_stack([matrix.row, rows + matrix.col]).ravel()
    incidence = scipy.sparse.csr_array(
        (np.ones(len(nodes)), nodes, 2 * np.arange(len(logs) + 1)), (len(logs), rows + columns)
    )
    fit = _least_squares(incidence, logs, np.ones(len(logs)))
    for _ in range(_REWEIGHTINGS):
        misfit = logs - incidence @ fit
        if abs(misfit).max(initial=0) < _OUTLIER:
            break
        fit += _least_squares(incidence, misfit, 1 / (1 + (misfit / _OUTLIER) ** 2))
    return fit[:rows], fit[rows:]


def _least_squares(incidence: Any, logs: Floats, weights: Floats) -> Floats:
    scale = 1 / np.sqrt(np.maximum(weights**2 @ incidence, 1e-6))
    scaled = scipy.sparse.diags_array(weights) @ incidence @ scipy.sparse.diags_array(scale)
    solved = scipy.sparse.linalg.lsqr(scaled, weights * logs, atol=1e-5, btol=1e-5, iter_lim=300)
    return scale * solved[0]
