"""One reader for every kind of table."""

import dataclasses
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from qlewis._checks import check_choice, check_count
from qlewis._limits import EXACT_INTEGERS, require_memory
from qlewis._types import Indices, Mask
from qlewis.io._atomic import PathLike
from qlewis.io._source import as_ascii, first_bytes, plain_file, zip_members
from qlewis.io._suspects import suspicions
from qlewis.io._table import Reading, ReadOptions, Table
from qlewis.io.formats._arrays import read_npy, read_npz
from qlewis.io.formats._excel import read_excel
from qlewis.io.formats._literal import is_literal, read_literal
from qlewis.io.formats._market import read_market
from qlewis.io.formats._matlab import read_mat
from qlewis.io.formats._parquet import read_parquet
from qlewis.io.text._rows import read_text
from qlewis.linalg._matrix import dense

__all__ = ["Table", "read_table"]

_Reader = Callable[[Path, ReadOptions, list[str]], Reading]

_DECIMAL_MARKS = {"point": ".", "comma": ","}
# Version 4 of MATLAB's format opens with five small integers instead of a signature.
_MATLAB = re.compile(rb"(?s).{124}(\0\x01IM|\x01\0MI)|.\0{3}.{8}[\0\x01]\0{3}.\0{3}\w")
_OTHER_FORMATS = {
    rb"MATLAB 7\.3": "a MATLAB 7.3 file: save it with save(..., '-v7')",
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook: save it as a plain .xlsx",
    rb"\x89HDF": "an HDF5 file: save the matrix as .npy",
    rb"ARROW1\0": "an Arrow or Feather file: save it as Parquet",
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never loaded: save it as .npy",
    rb"\s*(\{\s*\"|\[\s*[\[{])": "JSON or a nested list of more than numbers: save it as CSV",
    rb"(?ms).*^ *(1\.0+e[-+]\d+ +\*|10\S+ \xc3\x97|Columns 1 through \d+:?)\s*$": (
        "a matrix that MATLAB scaled or split for display: paste the output of mat2str"
    ),
    rb"(?ms).*(^ +\(\d+, ?\d+\)[ \t]+\S+ *\r?\n){2}": "a printed sparse matrix: save it as .mtx",
    rb"(?i)\s*<(\?xml|!doctype|html)": "a web page or XML, not a table: save it as CSV",
}
_OPTIONS_OF: dict[_Reader, set[str]] = {
    read_text: {"header", "delimiter", "decimal", "encoding", "skip_lines"},
    read_excel: {"header", "decimal", "skip_lines", "key"},
    read_market: {"decimal", "encoding"},
    read_literal: {"encoding"},
    read_npz: {"key"},
    read_mat: {"key"},
}
_ENTRIES_PER_CHECK = 2**18


def read_table(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    intercept: bool = False,
    drop_missing: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_lines: int | None = None,
    key: str | None = None,
) -> Table:
    """Read the numeric columns of a text table, .xlsx, Parquet, .npy, .npz, .mtx or .mat file.

    The format is told from the contents, which may be compressed. Options left at None are
    inferred, and the table's ``notes`` say what was left out. Messages name options as the command
    line does: ``--drop-missing`` is ``drop_missing``.

    Args:
        path: The file, or "-" for standard input.
        columns: The columns to use, in order: names, or numbers from 1 written as strings.
        intercept: Whether to put a column of ones first.
        drop_missing: Whether to leave out rows with missing values instead of refusing them.
        header: Whether the table's first row holds names.
        delimiter: A character, "tab", "space" for any run of blanks, or "none".
        decimal: The decimal mark: "point" or "comma".
        encoding: The text encoding, such as "cp1251".
        skip_lines: The number of lines above the table.
        key: The sheet of a workbook, or the array of an .npz or .mat file.

    Returns:
        The matrix, with the names of its columns and rows, and the notes.

    Raises:
        ValueError: If the file is damaged, too large, or could be read in two ways.
        OSError: If it cannot be opened.

    Examples:
        >>> import pathlib, tempfile, qlewis
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "trees.csv")
        ...     _ = path.write_text("tree;height;girth\\noak;21,5;3\\nelm;18;2,5")
        ...     table = qlewis.read_table(path)
        >>> table.columns, table.labels, table.matrix.tolist()
        (('height', 'girth'), ('oak', 'elm'), [[21.5, 3.0], [18.0, 2.5]])
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, not {type(path).__name__}")
    if skip_lines is not None:
        skip_lines = check_count("skip_lines", skip_lines, least=0)
    if columns is not None:
        if isinstance(columns, str) or not all(isinstance(name, str) for name in columns):
            raise TypeError(f"columns must be a list of strings, like ['x', '2'], not {columns!r}")
        if not (columns := list(columns)):
            raise ValueError("columns must name at least one column")
    mark = decimal_mark(decimal)
    options = ReadOptions(columns, header, delimiter, mark, encoding, skip_lines, key)
    notes: list[str] = []
    with plain_file(path) as file:
        reading = read_file(file, options, notes)
        table = _complete_rows(reading, drop_missing, notes)
        notes += suspicions(reading.table.matrix, table, chosen=columns is not None)
        table = _with_intercept(table) if intercept else table
    return dataclasses.replace(table, notes=tuple(dict.fromkeys(notes)))


def decimal_mark(name: str | None) -> str | None:
    """Return the decimal mark that the user named, if any."""
    if name is None or name in _DECIMAL_MARKS.values():
        return name
    return _DECIMAL_MARKS[check_choice("--decimal", name, _DECIMAL_MARKS)]


def read_file(file: Path, options: ReadOptions, notes: list[str]) -> Reading:
    """Read an uncompressed file of any format, keeping missing values as NaN."""
    reader = _reader_for(file)
    for name, value in vars(options).items():
        if value is not None and name != "columns" and name not in _OPTIONS_OF.get(reader, ()):
            notes.append(f"--{name.replace('_', '-')} has no effect on this kind of file")
    return reader(file, options, notes)


def _reader_for(file: Path) -> _Reader:
    start = first_bytes(file)
    if is_literal(as_ascii(start).decode(errors="replace").replace("\r", "\n")):
        return read_literal
    for magic, complaint in _OTHER_FORMATS.items():
        if re.match(magic, start) or re.match(magic, as_ascii(start)):
            raise ValueError(f"it is {complaint}")
    if start.startswith(b"\x93NUMPY"):
        return read_npy
    if start.startswith(b"PK\x03\x04"):
        return read_excel if "[Content_Types].xml" in zip_members(file) else read_npz
    if start.startswith(b"PAR1\x15"):
        return read_parquet
    if _MATLAB.match(start):
        return read_mat
    is_market = b"%matrixmarket" in as_ascii(start).lower() or file.suffix == ".mtx"
    return read_market if is_market else read_text


def _complete_rows(reading: Reading, drop_missing: bool, notes: list[str]) -> Table:
    table, matrix = reading.table, reading.table.matrix
    if matrix.dtype.kind != "f" or not len(gaps := _rows_with(matrix, lambda x: ~np.isfinite(x))):
        return table
    if len(infinite := _rows_with(matrix, np.isinf)):
        place = _place(reading, infinite[0], np.isinf)
        raise ValueError(f"{place}: the value is infinite, or too large for double precision")
    kept = np.ones(matrix.shape[0], bool)
    kept[gaps] = False
    lost = f"{len(gaps):,} of {len(kept):,} rows"
    if not drop_missing or not kept.any():
        place = _place(reading, gaps[0], np.isnan)
        advice = "--drop-missing leaves them out" if kept.any() else "choose other --columns"
        raise ValueError(f"{place}: a value is missing. That affects {lost}; {advice}")
    notes.append(f"left out {lost} for missing values")
    _require_copy(matrix, "--drop-missing")
    return dataclasses.replace(table, matrix=matrix[np.flatnonzero(kept)], kept=kept)


def _rows_with(matrix: Any, is_flaw: Callable[[Any], Mask]) -> Indices:
    if not isinstance(matrix, np.ndarray):
        entries = np.flatnonzero(is_flaw(matrix.data))
        return np.unique(np.searchsorted(matrix.indptr, entries, "right") - 1)
    step = max(_ENTRIES_PER_CHECK // matrix.shape[1], 1)
    blocks = ((k, is_flaw(matrix[k : k + step])) for k in range(0, len(matrix), step))
    rows = [k + np.flatnonzero(flaws.any(axis=1)) for k, flaws in blocks if flaws.any()]
    return np.concatenate([np.empty(0, int), *rows])


def _place(reading: Reading, row: int, is_flaw: Callable[[Any], Mask]) -> str:
    return reading.place(row, int(np.argmax(is_flaw(dense(reading.table.matrix[[row]])))))


def _require_copy(matrix: Any, flag: str) -> None:
    advice = "Make that change in the file itself."
    require_memory(8 * (matrix.size + matrix.shape[0]), f"the copy that {flag} makes", advice)


def _with_intercept(table: Table) -> Table:
    _require_copy(matrix := table.matrix, "--intercept")
    # The type tells the rank test how precise the entries are, so it must not widen.
    # Nor may long integers be rounded here, where nothing would warn of it.
    keeps = matrix.dtype.kind == "f" or max(int(matrix.max()), -int(matrix.min())) > EXACT_INTEGERS
    ones = np.ones((matrix.shape[0], 1), matrix.dtype if keeps else float)
    if isinstance(matrix, np.ndarray):
        matrix = np.hstack([ones, matrix])
    else:
        matrix = scipy.sparse.hstack([scipy.sparse.csr_array(ones), matrix], format="csr")
    return dataclasses.replace(table, matrix=matrix, columns=("intercept", *table.columns))
