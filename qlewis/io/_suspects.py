"""Columns and rows that are read as data, though their values suggest bookkeeping."""

from typing import Any

import numpy as np

from qlewis.io._cells import printable
from qlewis.io._table import Table, list_names

_ENOUGH_ROWS = 8  # In fewer, measurements are often sorted or distinct by chance.


def suspicions(table: Table, *, chosen: bool) -> list[str]:
    """Return notes on row counters, unless the columns were chosen, and on a row of totals."""
    matrix, notes = table.matrix, []
    if type(matrix) is not np.ndarray or len(matrix) < 3:  # Sparse, or mapped from disk.
        return []
    names = [name for j, name in enumerate(table.columns) if _identifies(matrix[:, j])]
    if names and not chosen:
        notes.append(
            f"used the {list_names(names)} as data; "
            "if that only numbers or dates the rows, choose --columns"
        )
    with np.errstate(all="ignore"):
        sums = matrix.sum(axis=0, dtype=float, where=matrix == matrix)
        for row in (0, len(matrix) - 1):
            values = matrix[row].astype(float)
            # Other columns of such a row may hold a year, a rate or nothing.
            agree = np.isclose(sums - values, values, rtol=2e-3, atol=0)[abs(values) > 0]
            if agree.sum() >= max(len(agree) / 2, 1, 5 - len(matrix)):
                label = f" ({printable(table.labels[row])!r})" if table.labels else ""
                notes.append(f"used row {row + 1}{label} as data, though it totals the other rows")
    return notes


def _identifies(column: Any) -> bool:
    """Recognise distinct whole numbers that count, are sorted, fill a range, or are long codes."""
    head = column[:100].tolist()
    if (
        len({value for value in head if value % 1 == 0}) < len(head)
        or not np.isfinite(column).all()
    ):
        return False
    values = column.astype(float)
    steps, low, high = np.diff(values), values.min(), values.max()
    if len(values) < _ENOUGH_ROWS:
        return bool((steps == 1).all())
    is_code = low >= 1e5 and int(np.log10(low)) == int(np.log10(high))
    orderly = (steps > 0).all() or (steps < 0).all() or high < low + 2 * len(values) or is_code
    return bool(orderly) and len(np.unique(values)) == len(values)
