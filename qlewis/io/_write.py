"""Named columns of results, written in the format that a path's suffix asks for."""

import csv
import gzip
import io
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from qlewis._types import Indices
from qlewis.io._atomic import PathLike, atomic_path, check_writable
from qlewis.io._cells import escape_cell
from qlewis.io._json import to_json
from qlewis.io._table import Table, file_rows, list_names, row_names, spread

# Each value is an array of numbers or a sequence of strings, all of one length.
Columns: TypeAlias = Mapping[str, Any]

_DELIMITERS = {"": ",", ".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".json", ".npy", ".npz")
_ROWS_PER_WRITE = 65_536
_LONGEST_ZIP_NAME = 65_535


def check_output(path: PathLike) -> None:
    """Refuse, before the work, a path that ``write_columns`` could not write."""
    if str(path) == "-":
        raise ValueError("-o needs a file's name; --json prints the whole result")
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
    write_columns(path, {**row_names(table, rows), **values})


def write_columns(path: PathLike, columns: Columns) -> None:
    """Write columns whole or not at all, with every digit of each number."""
    check_output(path)
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    with atomic_path(path) as draft:
        if suffix == ".json":
            draft.write_text(to_json(columns) + "\n", encoding="utf-8")
        elif suffix == ".npy":
            _write_npy(draft, columns)
        elif suffix == ".npz":
            _write_npz(draft, columns)
        else:
            _write_text(draft, _DELIMITERS[suffix], columns, packed=name.endswith(".gz"))


def _write_text(draft: Path, delimiter: str, columns: Columns, *, packed: bool) -> None:
    with draft.open("wb") as file:
        # Left to itself, gzip would record the draft's name and the time.
        stream = gzip.GzipFile("", "wb", 6, file, mtime=0) if packed else file
        with io.TextIOWrapper(stream, encoding="utf-8", newline="") as text:
            writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
            writer.writerow(map(escape_cell, columns))
            writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def _write_npz(draft: Path, columns: Columns) -> None:
    if long := [name for name in columns if len(f"{name}.npy".encode()) > _LONGEST_ZIP_NAME]:
        raise ValueError(f"the name of {list_names(long[:1])} is too long for .npz: write .csv")
    # np.savez would mistake a user's column called "file" for its own argument.
    with zipfile.ZipFile(draft, "w") as archive:
        for name, column in columns.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(column), allow_pickle=False)


def _write_npy(draft: Path, columns: Columns) -> None:
    # np.load(path) gives the first array; the others follow it in the same file.
    with draft.open("wb") as file:
        for column in map(np.asarray, columns.values()):
            if column.dtype.kind == "f":
                # Given a real file, NumPy reports a full disk without the cause.
                np.lib.format.write_array(SimpleNamespace(write=file.write), column)


def _cells(column: Any) -> Iterator[object]:
    for start in range(0, len(column), _ROWS_PER_WRITE):
        part = column[start : start + _ROWS_PER_WRITE]
        for cell in part.tolist() if isinstance(part, np.ndarray) else part:
            yield escape_cell(cell) if isinstance(cell, str) else cell if cell == cell else ""
