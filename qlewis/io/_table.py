"""A user's table as a matrix, with what is needed to line results up with its rows."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qlewis._checks import check_choice
from qlewis._types import Floats, Indices, Mask
from qlewis.io._cells import printable
from qlewis.linalg._matrix import dense


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class Table:
    """The numbers in a file.

    Attributes:
        matrix: A NumPy array, memory-mapped for a .npy file, or a SciPy CSR array.
        columns: The name of each column of ``matrix``; "1", "2", ... if the file has none.
        labels: The text that names each data row of the file, dropped or not, or None.
        kept: Which data rows of the file are in ``matrix``, or None if all are.
        notes: A sentence for everything that was left out or inferred.

    Examples:
        >>> import pathlib, tempfile, qlewis
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "gaps.csv")
        ...     _ = path.write_text("x,y\\n1,2\\n3,NA\\n4,7")
        ...     table = qlewis.read_table(path, drop_missing=True)
        >>> table.kept.tolist(), table.notes
        ([True, False, True], ('left out 1 of 3 rows for missing values',))
    """

    matrix: Any
    columns: tuple[str, ...]
    labels: tuple[str, ...] | None = None
    kept: Mask | None = None
    notes: tuple[str, ...] = ()
    _text_columns: tuple[str, ...] = ()  # Those left out, so that an error can name the cause.

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        return f"Table({rows} rows × {columns} columns, {len(self.notes)} notes)"


class Reading(NamedTuple):
    """A table that may still hold NaN, and a function that says where an entry is in the file."""

    table: Table
    place: Callable[[int, int], str]


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file; see ``read_table``. ``decimal`` is "." or ","."""

    columns: Sequence[str] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_lines: int | None = None
    key: str | None = None


def list_names(names: Sequence[str], noun: str = "column") -> str:
    """Write "column a" or "columns a, b", cutting a long list short."""
    more = f" and {len(names) - 20:,} more" if len(names) > 20 else ""
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(map(printable, names[:20]))}{more}"


def file_rows(table: Table, indices: Indices) -> Indices:
    """Map rows of the matrix to data rows of the file, both counted from 0."""
    return np.asarray(indices) if table.kept is None else np.flatnonzero(table.kept)[indices]


def row_names(table: Table, rows: Indices) -> dict[str, Any]:
    """Return columns with the number, from 1, and any label of some data rows of the file."""
    labels = {} if table.labels is None else {"label": [table.labels[row] for row in rows]}
    return {"row": rows + 1, **labels}


def spread(table: Table, values: Floats) -> Floats:
    """Extend a value per row of the matrix to one per data row of the file, NaN where dropped."""
    if table.kept is None:
        return values
    lined_up = np.full((*values.shape[:-1], len(table.kept)), np.nan)
    lined_up[..., table.kept] = values
    return lined_up


def _find_column(names: tuple[str, ...], wanted: str) -> int:
    if names.count(wanted) > 1:
        raise ValueError(f"several columns are called {wanted!r}: give the column's number instead")
    if wanted not in names and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    return names.index(check_choice("each of --columns", wanted, names))


def find_columns(names: tuple[str, ...], wanted: Sequence[str]) -> list[int]:
    """Return the positions of columns given by name or, failing that, by number from 1."""
    positions = [_find_column(names, name) for name in wanted]
    if len(set(positions)) < len(positions):
        raise ValueError("--columns names a column twice")
    return positions


def split_column(table: Table, name: str, what: str) -> tuple[Table, Floats]:
    """Take one column out of a table. ``what`` names the option in errors."""
    if name in table._text_columns and name not in table.columns:
        raise ValueError(f"{what}: the column {name!r} is text or dates, and numbers are needed")
    # Only a name will do, since --columns and --intercept change the positions.
    position = _find_column(table.columns, check_choice(what, name, table.columns))
    others = [j for j in range(len(table.columns)) if j != position]
    names = tuple(table.columns[j] for j in others)
    rest = dataclasses.replace(table, matrix=table.matrix[:, others], columns=names)
    return rest, np.asarray(dense(table.matrix[:, [position]]), dtype=float).ravel()
