"""Named columns of results, written in the format that a path's suffix asks for."""

import csv
import gzip
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qlewis._types import Indices
from qlewis.io._atomic import PathLike, atomic_path, check_writable
from qlewis.io._cells import escape_cell
from qlewis.io._json import to_json
from qlewis.io._table import Table, file_rows, spread

# Each value is an array of numbers or a sequence of strings, all of one length.
Columns: TypeAlias = Mapping[str, Any]

_DELIMITERS = {"": ",", ".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".json", ".npy", ".npz")
_ROWS_PER_WRITE = 65_536


def check_output(path: PathLike) -> None:
    """Refuse, before the work, a path that ``write_columns`` could not write."""
    check_writable(path)
    if Path(path).suffix and not Path(path).name.lower().endswith(_SUFFIXES):
        raise ValueError(f"{path}: the output's name must end in one of {', '.join(_SUFFIXES)}")


def write_rows(
    path: PathLike, table: Table, values: Columns, indices: Indices | None = None
) -> None:
    """Write values after the number (from 1) and label of the user's row that each belongs to.

    The values are for the matrix rows in ``indices``. By default they are for all, and rows
    that were dropped on reading appear too, with empty cells.
    """
    if indices is not None:
        rows = file_rows(table, indices)
    else:
        values = {name: spread(table, column) for name, column in values.items()}
        rows = np.arange(len(next(iter(values.values()))))
    labels = {} if table.labels is None else {"label": [table.labels[row] for row in rows]}
    write_columns(path, {"row": rows + 1, **labels, **values})


def write_columns(path: PathLike, columns: Columns) -> None:
    """Write columns whole or not at all, with every digit of each number."""
    check_output(path)
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    with atomic_path(path) as draft:
        if suffix == ".json":
            draft.write_text(to_json(columns) + "\n", encoding="utf-8")
        elif suffix in (".npy", ".npz"):
            _write_arrays(draft, suffix, columns)
        else:
            opener: Any = gzip.open if name.endswith(".gz") else open
            with opener(draft, "wt", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, delimiter=_DELIMITERS[suffix], lineterminator="\n")
                writer.writerow(map(escape_cell, columns))
                writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def _write_arrays(draft: Path, suffix: str, columns: Columns) -> None:
    arrays: dict[str, Any] = {name: np.asarray(column) for name, column in columns.items()}
    with draft.open("wb") as file:
        if suffix == ".npz":
            np.savez(file, **arrays)
            return
        # np.load(path) gives the first array; the others follow it in the same file.
        for array in arrays.values():
            if array.dtype.kind == "f":
                np.save(file, array)


def _cells(column: Any) -> Iterator[object]:
    for start in range(0, len(column), _ROWS_PER_WRITE):
        part = column[start : start + _ROWS_PER_WRITE]
        for cell in part.tolist() if isinstance(part, np.ndarray) else part:
            yield escape_cell(cell) if isinstance(cell, str) else cell if cell == cell else ""
