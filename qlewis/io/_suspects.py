"""Columns and rows that are read as data, though their values suggest bookkeeping."""

from typing import Any

import numpy as np

from qlewis._types import Floats
from qlewis.io._cells import printable
from qlewis.io._table import Table, list_names

_ENOUGH_ROWS = 8  # In fewer, measurements are often sorted or distinct by chance.
_SUMMARY_ROWS = 3  # Totals may stand above means and the like.


def suspicions(whole: Any, table: Table, *, chosen: bool) -> list[str]:
    """Return notes on row counters, unless the columns were chosen, and on rows of totals.

    ``whole`` is the matrix before rows with missing values were left out.
    """
    if type(whole) is not np.ndarray or len(table.matrix) < 3:  # Sparse, or mapped from disk.
        return []
    notes, n = [], len(whole)
    names = [name for j, name in enumerate(table.columns) if _identifies(table.matrix[:, j])]
    if names and not chosen:
        advice = "if that only numbers or dates the rows, choose --columns"
        notes.append(f"used the {list_names(names)} as data; {advice}")
    with np.errstate(all="ignore"):
        sums = whole.sum(axis=0, dtype=float, where=whole == whole)
        for row in (0, *range(max(n - _SUMMARY_ROWS, 2), n)):
            others = sums - np.nansum(whole[row : n if row else 1], axis=0, dtype=float)
            verb = _summary(whole[row].astype(float), others, row or n - 1)
            if verb and (table.kept is None or table.kept[row]):
                label = f" ({printable(table.labels[row])!r})" if table.labels else ""
                notes.append(f"used row {row + 1}{label} as data, though it {verb} the other rows")
    return notes


def _summary(values: Floats, sums: Floats, rows: int) -> str:
    """Say how a row sums up some others, if it does."""
    given = abs(values) > 0
    # Other columns of such a row may hold a year, a rate or nothing. Subtotals double the sums.
    agree = np.isclose(sums, [values, 2 * values], rtol=2e-3, atol=0)[:, given].sum(axis=1)
    if agree[: 1 + (rows > 5)].max() >= max(given.sum() / 2, 1, 4 - rows):
        return "totals"
    # Whole numbers are often means by design, as at the centre of an experiment.
    is_mean = (values % 1 > 0).sum() > 1 and np.allclose(sums / rows, values, rtol=1e-6, atol=0)
    return "averages" * bool(is_mean)


def _identifies(column: Any) -> bool:
    """Recognise distinct whole numbers that count, are sorted, fill a range, or are long codes."""
    head = column[:100].tolist()
    if len({value for value in head if value % 1 == 0}) < len(head):
        return False
    values = column.astype(float)
    steps, low, high = np.diff(values), values.min(), values.max()
    if len(values) < _ENOUGH_ROWS:
        return bool((steps == 1).all())
    is_code = low >= 1e5 and int(np.log10(low)) == int(np.log10(high))
    orderly = (steps > 0).all() or (steps < 0).all() or high < low + 2 * len(values) or is_code
    return bool(orderly) and len(np.unique(values)) == len(values)
