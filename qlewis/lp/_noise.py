"""Tells zeros that rounding has blurred from entries that are small because of their units."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from qlewis._types import Mask
from qlewis.lp._balance import balance, strides, tableau
from qlewis.lp._problem import Problem

NOISE = 1e-14
# Noise lies at least this far below the size that the other entries of its row and column suggest.
_OUT_OF_LINE = np.log(1e-10)
_RARE = 0.01  # A smaller share of noise is not worth a copy of a large matrix.


def without_noise(problem: Problem) -> Problem:
    """Return the problem with 0 for each tiny entry, unless a change of units explains them all.

    An entry is tiny if it is below ``NOISE``, and below that part of the largest entry.
    """
    matrix = tableau(problem)
    level = NOISE * min(1.0, matrix.data.max(initial=0))
    tiny = matrix.data < level
    allowed = 0 if strides(problem) == (1, 1) else _RARE * matrix.nnz
    if tiny.sum() <= allowed or not (_stands_alone(matrix, tiny) or _falls_short(matrix, tiny)):
        return problem
    fields = ("c", "A_ub", "A_eq", "b")
    return replace(problem, **{name: _zeroed(getattr(problem, name), level) for name in fields})


def _stands_alone(matrix: Any, tiny: Mask) -> bool:
    """Return whether a tiny entry is the limit of an empty row or the cost of an empty column."""
    i, j = matrix.row[tiny], matrix.col[tiny]
    limits = (j == matrix.shape[1] - 1) & (np.bincount(matrix.row)[i] == 1)
    costs = (i == matrix.shape[0] - 1) & (np.bincount(matrix.col)[j] == 1)
    return bool(np.any(limits | costs))


def _falls_short(matrix: Any, tiny: Mask) -> bool:
    """Return whether the other entries fix the scale of some tiny one, and it falls far short."""
    rows, columns = matrix.shape
    solid = _zeroed_entries(matrix, tiny)
    links = (solid.data, (solid.row, rows + solid.col))
    graph = scipy.sparse.coo_array(links, (rows + columns, rows + columns))
    _, group = connected_components(graph, directed=False)
    log_rows, log_columns = balance(solid)
    i, j = matrix.row[tiny], matrix.col[tiny]
    misfit = np.log(matrix.data[tiny]) - log_rows[i] - log_columns[j]
    return bool(np.any((misfit < _OUT_OF_LINE) & (group[i] == group[rows + j])))


def _zeroed(values: Any, level: float) -> Any:
    if isinstance(values, np.ndarray):
        return np.where((values < level) & (values > -level), 0.0, values)
    return _zeroed_entries(values, abs(values.data) < level)


def _zeroed_entries(matrix: Any, chosen: Mask) -> Any:
    matrix = matrix.copy()
    matrix.data[chosen] = 0
    matrix.eliminate_zeros()
    return matrix
