"""The text of a results file: a header, then one line per run."""

import csv
import functools
import io
import itertools
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import NamedTuple

import qlewis
from qlewis.io._atomic import PathLike
from qlewis.io._cells import escape_cell

FORMAT_VERSION = 1
# The header is among this many lines at the top, below any remarks.
_HEADER_LINES = 20
# One cell and the comma after it, as the csv module reads them.
_CELL = rb'(?:(?: *"(?:[^"]|"")*+")?+[^,\r\n]*+,)'


@functools.cache
def library_versions() -> str:
    """Describe the libraries of this process, for the ``versions`` column."""
    others = (f"{n} {metadata.version(n)}" for n in ("numpy", "scipy", "qiskit", "qiskit-aer"))
    return " / ".join([f"qlewis {qlewis.__version__}", *others])


def format_line(values: Iterable[object]) -> bytes:
    """Write values as one line of CSV. None is an empty cell, and text cannot be a formula."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue().encode("utf-8", errors="backslashreplace")


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # With no line breaks inside cells, a line without its ending can only be a torn one.
    return escape_cell(value if value.isprintable() else " ".join(value.replace("\0", "").split()))


class CsvRow(NamedTuple):
    """One row of CSV, which quoted line breaks may spread over the lines from start to stop."""

    cells: list[str]
    start: int
    stop: int
    #: Whether its quotes run to the end of the text, or into those of a later row.
    unclosed: bool


def _split_records(lines: Sequence[str], delimiter: str) -> list[CsvRow]:
    """Parse lines that still have their endings."""
    # A quote that is still open at the end runs into this last line, as into a later row.
    lines = [*lines, "\n"]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records: list[CsvRow] = []
    limit = csv.field_size_limit(2**31 - 1)
    try:
        for cells in reader:
            start, stop = records[-1].stop if records else 0, reader.line_num
            unclosed = stop > start + 1 and not _is_valid(lines[start:stop], delimiter)
            records.append(CsvRow(list(map(str.strip, cells)), start, stop, unclosed))
    finally:
        csv.field_size_limit(limit)
    return records


def _is_valid(lines: Sequence[str], delimiter: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def decoded(lines: Iterable[bytes]) -> list[str]:
    """Return lines of UTF-8 as text, without byte-order marks."""
    return [line.decode(errors="replace").lstrip("\ufeff") for line in lines]


def find_header(lines: Sequence[str], delimiters: str = ",") -> tuple[list[str], int, str]:
    """Return the column names, the number of lines above them, and the delimiter.

    There are no names if these are not the lines of a results file.
    """
    for top, delimiter in itertools.product(range(_HEADER_LINES), delimiters):
        cells = _split_records(lines[top : top + _HEADER_LINES], delimiter)[0].cells
        if "task" in cells and "format_version" in cells:
            return cells, top, delimiter
    return [], 0, ","


def with_columns(data: bytes, before: Mapping[str, Sequence[str]]) -> bytes:
    """Return a results file with empty columns put before the named ones, and no byte changed."""
    lines = data.splitlines(keepends=True)
    header, top, delimiter = find_header(decoded(lines))
    remarks, lines = lines[:top], lines[top:]
    records = _split_records(decoded(lines), delimiter)
    places = sorted(((header.index(name), new) for name, new in before.items()), reverse=True)
    texts = [b"".join(lines[record.start : record.stop]) for record in records]
    for place, names in places:
        cells_before = re.compile(rb"(?:\xef\xbb\xbf)?%b{%d}" % (_CELL, place))
        for row, record in enumerate(records):
            if found := cells_before.match(texts[row]):  # A remark is too short to match.
                cells = names if record.cells == header else [""] * len(names)
                added = "".join(f"{cell}," for cell in cells).encode()
                texts[row] = found[0] + added + texts[row][found.end() :]
    return b"".join(remarks + texts)


def read_rows(
    lines: Sequence[str], header: list[str], path: PathLike, above: int, delimiter: str = ","
) -> tuple[list[list[str]], bool]:
    """Return the rows in some lines, without remarks, and whether the last line stops short.

    A row that is damaged or too new is refused. The file has ``above`` lines before these.
    """
    rows: list[list[str]] = []
    width = len(header)
    task_and_version = operator.itemgetter(header.index("task"), header.index("format_version"))
    has_ending = not lines or lines[-1].endswith(("\n", "\r")) or not lines[-1].strip()
    for cells, start, _, unclosed in _split_records(lines, delimiter):
        row = cells if len(cells) == width else (cells + [""] * width)[:width]
        task, version = task_and_version(row)
        is_whole = not unclosed and (version or (len(cells) >= width and not task))
        if start == len(lines) - 1 and not (has_ending or is_whole):
            return rows, True
        where = f"{path}, line {above + start + 1}"
        if unclosed:
            raise ValueError(f"{where} opens a quotation mark that is never closed")
        if cells == header or not (task or version):
            continue
        if not (task and version) or any(cells[width:]):
            raise ValueError(
                f"{where} is damaged: it does not fill the {width} columns of the header. "
                "Delete that line; running the study again restores it"
            )
        if version.replace(",", ".").partition(".")[0] != str(FORMAT_VERSION):
            raise ValueError(
                f"{where} has format_version {version!r}, and this release of qlewis knows "
                f"{FORMAT_VERSION}: upgrade qlewis, or delete the line if it is damaged"
            )
        rows.append(row)
    return rows, False
