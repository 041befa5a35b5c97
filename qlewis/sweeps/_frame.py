"""Results files as pandas tables, including files that a spreadsheet has saved again."""

import csv
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qlewis.io._atomic import PathLike
from qlewis.io._cells import unescape_cell
from qlewis.sweeps._rows import check_row, is_header, is_whole
from qlewis.sweeps._text import file_text

_TEXT_COLUMNS = ("matrix", "family", "task", "message", "versions")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")


def read_frame(paths: Sequence[PathLike]) -> pd.DataFrame:
    """Merge files by task, and give each column its type."""
    cells = pd.concat(map(_read_cells, paths), ignore_index=True).fillna("")
    cells = cells.drop_duplicates("task", ignore_index=True)
    return pd.DataFrame({name: _typed(name, cells[name].tolist()) for name in cells.columns})


def _read_cells(path: PathLike) -> pd.DataFrame:
    lines = file_text(path).split("\n")
    start, delimiter, header = _find_header(path, lines)
    rows = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _split(line, delimiter, f"{path}, line {number}")
        torn = number == len(lines) and not is_whole(cells, header)
        if torn or not any(cells) or cells == header:
            continue
        check_row(cells, header, f"{path}, line {number}")
        if delimiter != ",":
            cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
        rows.append((cells + [""] * len(header))[: len(header)])
    table = pd.DataFrame(rows, columns=header, dtype=object)
    return table.loc[:, (table.columns != "") & ~table.columns.duplicated()]


def _find_header(path: PathLike, lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the header's position, the delimiter and the column names."""
    for position, line in enumerate(lines[:20]):
        for delimiter in ",;\t|":
            cells = _split(line, delimiter, f"{path}, line {position + 1}")
            if is_header(cells):
                return position, delimiter, cells
    raise ValueError(
        f"{path} is not a qlewis results file: it has no header with the columns task and "
        "format_version"
    )


def _split(line: str, delimiter: str, where: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"{where}: {error}") from None
    return list(map(str.strip, cells))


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
