"""Results files as pandas tables, including files that a spreadsheet has saved again."""

import io
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qlewis.io._atomic import PathLike
from qlewis.io._cells import unescape_cell
from qlewis.sweeps._rows import HEADER_LINES, is_header, is_torn, split_records, task_of
from qlewis.sweeps._text import file_text

_TEXT_COLUMNS = ("matrix", "family", "task", "code", "message", "versions")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")


def read_frame(paths: Sequence[PathLike]) -> pd.DataFrame:
    """Merge files by task, and give each column its type."""
    cells = pd.concat(map(_read_cells, paths), ignore_index=True).fillna("")
    # R saves an empty cell as NA.
    cells = cells.drop_duplicates("task", ignore_index=True).replace("NA", "")
    return pd.DataFrame({name: _typed(name, cells[name].tolist()) for name in cells.columns})


def _read_cells(path: PathLike) -> pd.DataFrame:
    lines = io.StringIO(file_text(path)).readlines()
    start, delimiter = _find_header(path, lines)
    first, *records = split_records(lines[start:], delimiter)
    header, rows = first.cells, []
    for record in records:
        cells, where = record.cells, f"{path}, line {start + record.start + 1}"
        if is_torn(record, header, lines[start + record.start]):
            warnings.warn(f"{where} is unfinished, and was not read", stacklevel=2)
            continue
        if task_of(record, header, where) is None:
            continue
        if delimiter != ",":
            cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
        rows.append((cells + [""] * len(header))[: len(header)])
    table = pd.DataFrame(rows, columns=header, dtype=object)
    return table.loc[:, (table.columns != "") & ~table.columns.duplicated()]


def _find_header(path: PathLike, lines: list[str]) -> tuple[int, str]:
    """Return the header's position and the delimiter."""
    for position in range(min(len(lines), HEADER_LINES)):
        for delimiter in ",;\t|":
            first = split_records(lines[position : position + HEADER_LINES], delimiter)[0]
            if is_header(first.cells):
                return position, delimiter
    raise ValueError(
        f"{path} is not a qlewis results file: it has no header with the columns task and "
        "format_version"
    )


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
