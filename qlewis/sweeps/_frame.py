"""Results files as pandas tables, including files that a spreadsheet has saved again."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from qlewis.io._atomic import PathLike
from qlewis.io._cells import unescape_cell
from qlewis.sweeps._rows import find_header, read_rows
from qlewis.sweeps._text import file_text

# Text, even where the user has chosen a name such as 007 or NA.
_NAME_COLUMNS = ("matrix", "family", "method", "oracle", "simulator", "message")
_TEXT_COLUMNS = (*_NAME_COLUMNS, "task", "code", "versions")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")


def read_results(path: PathLike, *more: PathLike) -> pd.DataFrame:
    """Read the results of studies or of the simulator benchmark.

    A file may be read while it is being written: a torn last line is left out, with a warning.

    Args:
        path: A results file, as written or as a spreadsheet saved it again.
        *more: Further files to merge. Of rows with the same ``task``, the first is kept.

    Returns:
        A table with a row per run.

    Raises:
        ValueError: A file is not a results file, is damaged, or is from a later release.

    Examples:
        >>> import qlewis
        >>> for p in (3, 4):
        ...     _ = qlewis.run_study({"matrix": "gaussian:n=20,d=2", "p": p}, f"p{p}.csv")
        >>> qlewis.read_results("p3.csv", "p4.csv")["p"].tolist()
        [3, 4]
    """
    files = [_read_cells(file) for file in (path, *more)]
    cells = pd.concat(files, ignore_index=True).fillna("")
    # A setting that only some of the files have must still come before the task.
    settings = [name for file in files for name in file.loc[:, :"task"].columns[:-1]]
    names = dict.fromkeys([*settings, *cells.columns])
    cells = cells.drop_duplicates("task", ignore_index=True)
    return pd.DataFrame({name: _typed(name, cells[name].tolist()) for name in names})


def _read_cells(path: PathLike) -> pd.DataFrame:
    lines = io.StringIO(file_text(path)).readlines()
    header, top, delimiter = find_header(lines, delimiters=",;\t|")
    if not header:
        raise ValueError(
            f"{path} is not a qlewis results file: it has no header with the columns task and "
            "format_version"
        )
    rows, is_torn = read_rows(lines[top:], header, path, top, delimiter)
    if is_torn:
        warnings.warn(f"{path}, line {len(lines)} is unfinished, and was not read", stacklevel=2)
    for row in rows if delimiter != "," else ():
        row[:] = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in row]
    table = pd.DataFrame(rows, columns=header, dtype=object)
    table = table.loc[:, (table.columns != "") & ~table.columns.duplicated()]
    saved_by_r = table.drop(columns=list(_NAME_COLUMNS), errors="ignore").eq("NA").any(axis=None)
    return table.replace("NA", "") if saved_by_r else table  # R writes an empty cell as NA.


def _typed(name: str, cells: list[str]) -> pd.Series:
    """Return truth values or numbers if every cell is one, and otherwise text."""
    distinct = set(cells)
    if name not in _TEXT_COLUMNS:
        if distinct and all(cell.lower() in ("true", "false") for cell in distinct):
            return pd.Series([cell.lower() == "true" for cell in cells])
        for number_type, blank in ((int, ""), (float, "nan")):
            try:
                numbers = [number_type(cell or blank) for cell in cells]
                return pd.Series(np.array(numbers, dtype=number_type))
            except (ValueError, OverflowError):
                continue
    text = {cell: unescape_cell(cell) or None for cell in distinct}
    return pd.Series([text[cell] for cell in cells])
