"""Reads a sheet of an Excel workbook."""

import contextlib
import datetime
import warnings
from pathlib import Path
from typing import Any

from qlewis._checks import check_choice
from qlewis._limits import require_memory
from qlewis.io._records import COMMENT_MARKERS, Record
from qlewis.io._source import check_expansion, refusing_damage, zip_members
from qlewis.io._table import Reading, ReadOptions, list_names
from qlewis.io.text._layout import find_layout
from qlewis.io.text._numbers import Kind, infer_spelling, kind_of
from qlewis.io.text._rows import Rows

_SAMPLE_ROWS = 1000
_MEMORY_PER_XML_BYTE = 5
_ADVICE = "Save the sheet as CSV."


def read_excel(file: Path, options: ReadOptions, notes: list[str]) -> Reading:
    """Read the sheet asked for, or the first visible one that holds numbers."""
    size = sum(zip_members(file).values())
    check_expansion(file.stat().st_size, size)
    require_memory(_MEMORY_PER_XML_BYTE * size, "reading the workbook", _ADVICE)
    values = _sheet_values(file, options.key, notes)
    rows = {line: row for line, row in values.items() if line > (options.skip_lines or 0)}
    width = max(map(len, rows.values()), default=0)
    require_memory(24 * width * len(rows), "reading the sheet", _ADVICE)
    # Only numbers stored as text have a decimal mark; true numbers are written out to match.
    texts = (cell.strip() for row in rows.values() for cell in row if isinstance(cell, str))
    spelling = infer_spelling(texts, options.decimal, point_is_custom=True)
    records = []
    for line, row in rows.items():
        if line - 1 not in rows:
            records.append(Record(line - 1, []))
        cells = [_as_text(cell, spelling.mark) for cell in row] + [""] * (width - len(row))
        records.append(Record(line, cells, cells[0].startswith(COMMENT_MARKERS)))
    layout = find_layout(records[:_SAMPLE_ROWS], options, notes, spaced=False)
    table = Rows(layout, spelling, options.columns, notes)
    table.add_records(record for record in records if record.line >= layout.start)
    return table.finish()


def _sheet_values(file: Path, key: str | None, notes: list[str]) -> dict[int, tuple[Any, ...]]:
    """Return the rows that are not empty, by their number."""
    import openpyxl

    with file.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
        with refusing_damage(".xlsx"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with contextlib.closing(book):
            names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if key is not None:
                return _filled_rows(book[check_choice("--key", key, book.sheetnames)])
            for name in names:
                rows = _filled_rows(book[name])
                cells = (_as_text(cell, ".") for row in rows.values() for cell in row)
                if Kind.NUMBER in map(kind_of, cells):
                    if others := [other for other in names if other != name]:
                        rest = list_names(others, "sheet")
                        notes.append(f"read the sheet {name!r} and not {rest}; --key chooses")
                    return rows
    raise ValueError("no sheet holds a table of numbers")


def _filled_rows(sheet: Any) -> dict[int, tuple[Any, ...]]:
    with refusing_damage(".xlsx"):
        sheet.reset_dimensions()  # Some programs declare them wrongly.
        rows = enumerate(sheet.iter_rows(values_only=True), 1)
        return {line: row for line, row in rows if any(cell is not None for cell in row)}


def _as_text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", mark)
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell).strip()
