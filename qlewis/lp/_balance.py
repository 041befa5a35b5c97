"""Row and column scales that explain the sizes of a problem's entries."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from qlewis._types import Floats
from qlewis.lp._problem import Problem

_SAMPLE_ENTRIES = 30_000
_LEAST_SAMPLE = 1000  # Rows, or columns of a wide problem.
_OUTLIER = np.log(30)
_REWEIGHTINGS = 3


def strides(problem: Problem) -> tuple[int, int]:
    """Return the spacing of the rows and of the columns that stand for a large problem."""
    rows, columns = len(problem.b), len(problem.c)
    entries = problem.A_ub.size + problem.A_eq.size
    stride = max(1, min(entries // _SAMPLE_ENTRIES, max(rows, columns) // _LEAST_SAMPLE))
    return (stride, 1) if rows > columns else (1, stride)


def tableau(problem: Problem) -> Any:
    """Return the sizes of the entries of [A b; c 0] as a COO array, thinned out by ``strides``."""
    down, across = strides(problem)
    sides = np.split(problem.b, [problem.inequalities])
    blocks: list[list[Any]] = [
        [scipy.sparse.coo_array(A[::down, ::across]), scipy.sparse.coo_array(b[::down, None])]
        for A, b in zip((problem.A_ub, problem.A_eq), sides, strict=True)
    ]
    blocks.append([scipy.sparse.coo_array(problem.c[None, ::across]), None])
    matrix = scipy.sparse.block_array(blocks, format="coo")
    matrix.eliminate_zeros()
    matrix.data = abs(matrix.data)
    return matrix


def balance(matrix: Any) -> tuple[Floats, Floats]:
    """Fit log a_ij ≈ r_i + c_j by least squares, reweighted so that outliers count little."""
    rows, columns = matrix.shape
    logs = np.log(matrix.data)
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
    scaled = incidence.copy()
    scaled.data = weights.repeat(2) * scale[incidence.indices]
    solved = scipy.sparse.linalg.lsqr(scaled, weights * logs, atol=1e-5, btol=1e-5, iter_lim=300)
    return scale * solved[0]
