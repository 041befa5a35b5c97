"""Reads a sheet of an Excel workbook."""

import contextlib
import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qlewis._checks import check_choice
from qlewis._limits import require_memory
from qlewis.io._records import COMMENT_MARKERS, Record
from qlewis.io._source import check_expansion, refusing_damage, zip_members
from qlewis.io._table import Reading, ReadOptions, list_names
from qlewis.io.text._numbers import Kind, infer_spelling, kind_of
from qlewis.io.text._rows import Rows
from qlewis.io.text._schema import find_schema

_Cells = dict[int, list[Any]]  # The rows that are not empty, by their number.

_SAMPLE_ROWS = 1000
_MEMORY_PER_XML_BYTE = 5
_ADVICE = "Save the sheet as CSV."


def read_excel(file: Path, options: ReadOptions, notes: list[str]) -> Reading:
    """Read the sheet asked for, or the first visible one that holds numbers."""
    size = sum(zip_members(file).values())
    check_expansion(file.stat().st_size, size)
    require_memory(_MEMORY_PER_XML_BYTE * size, "reading the workbook", _ADVICE)
    name, values = _sheet_values(file, options.key, notes)
    if _awaits_calculation(file):
        _clear_placeholders(file, name, values, notes)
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
    schema = find_schema(records[:_SAMPLE_ROWS], options, notes, spaced=False)
    table = Rows(schema, spelling, options.columns, notes)
    table.add_records(record for record in records if record.line >= schema.start)
    return table.finish()


@contextlib.contextmanager
def _workbook(file: Path, *, formulas: bool) -> Iterator[Any]:
    import openpyxl

    with file.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
        with refusing_damage(".xlsx"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=not formulas)
        with contextlib.closing(book):
            yield book


def _sheet_values(file: Path, key: str | None, notes: list[str]) -> tuple[str, _Cells]:
    """Return the sheet's name and its saved values."""
    with _workbook(file, formulas=False) as book:
        if key is not None:
            return key, _filled_rows(book[check_choice("--key", key, book.sheetnames)])
        names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for name in names:
            rows = _filled_rows(book[name])
            cells = (_as_text(cell, ".") for row in rows.values() for cell in row)
            if Kind.NUMBER in map(kind_of, cells):
                if others := [other for other in names if other != name]:
                    rest = list_names(others, "sheet")
                    notes.append(f"read the sheet {name!r} and not {rest}; --key chooses")
                return name, rows
    raise ValueError("no sheet holds a table of numbers")


def _awaits_calculation(file: Path) -> bool:
    """Say whether a program wrote formulas, and left it to Excel to work them out."""
    with refusing_damage(".xlsx"), zipfile.ZipFile(file) as archive:

        def holds(part: str, mark: bytes) -> bool:
            return any(re.search(mark, archive.read(n)) for n in archive.namelist() if part in n)

        return holds("workbook", rb'fullCalcOnLoad="(1|true)"') and holds("sheet", rb"[<:]f[ >]")


def _clear_placeholders(file: Path, name: str, values: _Cells, notes: list[str]) -> None:
    """Empty the formula cells if all were saved as 0, which stands for "not worked out"."""
    with _workbook(file, formulas=True) as book:
        written = _filled_rows(book[name])
    formulas = [
        (line, j)
        for line, row in values.items()
        for j, cell in enumerate(row)
        if cell != written[line][j]
    ]
    zeros = [(line, j) for line, j in formulas if values[line][j] in (0, None)]
    if not zeros:
        return
    what = "read formulas as 0 that may never have been worked out"
    if len(zeros) == len(formulas):
        what = "took formulas that were never worked out as missing"
        for line, j in zeros:
            values[line][j] = None
    place = f"line {zeros[0][0]}, column {zeros[0][1] + 1}"
    notes.append(f"{what}, from {place} on; recalculate the workbook in a spreadsheet, and save it")


def _filled_rows(sheet: Any) -> _Cells:
    with refusing_damage(".xlsx"):
        sheet.reset_dimensions()  # Some programs declare them wrongly.
        rows = enumerate(sheet.iter_rows(values_only=True), 1)
        return {line: list(row) for line, row in rows if any(cell is not None for cell in row)}


def _as_text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", mark)
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell).strip()
