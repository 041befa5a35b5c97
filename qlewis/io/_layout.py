"""Finds, in the first rows of a table, its header, its start and what each column holds."""

import itertools
import re
from dataclasses import dataclass

from qlewis.io._cells import printable, unescape_cell
from qlewis.io._delimiter import commonest_rows
from qlewis.io._numbers import Kind, kind_of
from qlewis.io._records import Record
from qlewis.io._table import ReadOptions

_INDEX_NAME = re.compile(r"rownames|row\.names|Unnamed: 0(\.\d+)?|\.\.\.1")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_UNIT = re.compile(r"[(\[].*[)\]]|.*[/%°].*|-?")
_YEARS = range(1800, 2200)


@dataclass(frozen=True)
class Layout:
    """The shape of a table. Columns are counted from 0.

    Attributes:
        names: A name for each column; its number from 1 where the file gives none.
        start: The line of the first data row.
        numeric: Columns that hold mostly numbers in the first rows.
        text: Columns that hold text, and no number, in the first rows.
        empty: Columns that hold nothing in the first rows.
        index: Columns that number or name the rows, as pandas and R write them.
    """

    names: tuple[str, ...]
    start: int
    numeric: frozenset[int]
    text: frozenset[int] = frozenset()
    empty: frozenset[int] = frozenset()
    index: frozenset[int] = frozenset()


def is_comment(record: Record, width: int, numeric: frozenset[int]) -> bool:
    """Tell a comment from a row whose first cell happens to start like one, as "#7" does."""
    if not record.marked or _SPREADSHEET_ERROR.fullmatch(record.cells[0]):
        return record.marked and len(record.cells) < width
    return 0 in numeric or not _fits(record.cells, width, numeric)


def describe_lines(records: list[Record]) -> str:
    """Name some lines for a note, quoting the first."""
    quoted = repr(printable(" ".join(filter(None, records[0].cells))))
    if len(records) == 1:
        return f"line {records[0].line} ({quoted})"
    return f"lines {records[0].line} to {records[-1].line} (from {quoted})"


def find_layout(
    records: list[Record], options: ReadOptions, notes: list[str], *, spaced: bool
) -> Layout:
    """Work out the layout, or refuse where it could be read two ways.

    Args:
        records: The first rows.
        options: With ``skip_lines``, the table starts at the first of these rows.
        notes: Receives a sentence for each thing skipped or inferred.
        spaced: Whether spaces separate cells, so that any title splits into several.
    """
    records = [record for record in records if any(record.cells)]
    rows = commonest_rows(records)
    if not rows:
        raise ValueError("it holds no rows of numbers" if records else "it is empty")
    width = max(len(_trimmed(cells)) for cells in rows)
    numeric = _numeric_columns(rows, width)
    content = [record for record in records if not is_comment(record, width, numeric)] or records
    top = _find_top(content, width, numeric, spaced) if options.skip_lines is None else 0
    header = _is_header(content[top:], numeric) if options.header is None else options.header
    head, body = content[top], content[top + header :]
    skipped = content[:top]
    if header and top and not spaced and _is_units(head, content[top - 1], numeric):
        notes.append(f"skipped {describe_lines([head])}, which looks like units")
        head = skipped.pop()
    if skipped:
        notes.append(f"skipped {describe_lines(skipped)} above the table")
    if not body:
        raise ValueError("it has a header and no rows")
    rows = [record.cells for record in body if len(record.cells) >= width]
    names = _header_names(head, rows, width, spaced) if header else None
    names = names or _commented_names(records, body[0], width)
    if not names and options.header is None:
        notes.append(f"found no header, so line {body[0].line} is the first row of data")
    return _describe_columns(names, rows, width, body[0].line)


def _trimmed(cells: list[str]) -> list[str]:
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return cells[:length]


def _numeric_columns(rows: list[list[str]], width: int) -> frozenset[int]:
    kinds = [[kind_of(cells[j]) for cells in rows] for j in range(width)]
    return frozenset(
        j for j in range(width) if kinds[j].count(Kind.NUMBER) >= max(kinds[j].count(Kind.TEXT), 1)
    )


def _over_numbers(cells: list[str], numeric: frozenset[int], kind: Kind) -> list[str]:
    """Return the cells of one kind that stand in numeric columns."""
    return [cell for j, cell in enumerate(cells) if j in numeric and kind_of(cell) is kind]


def _fits(cells: list[str], width: int, numeric: frozenset[int]) -> bool:
    """Say whether a row is plainly data."""
    return (
        len(_trimmed(cells)) <= width <= len(cells)
        and bool(_over_numbers(cells, numeric, Kind.NUMBER))
        and not _over_numbers(cells, numeric, Kind.TEXT)
    )


def _is_mistyped(texts: list[str]) -> bool:
    """Say whether these are a lone number with one character wrong, as 1O.5 is and x1 is not."""
    if len(texts) != 1 or re.fullmatch(r"[^\W\d]\d+", cell := texts[0]):
        return False
    return any(kind_of(cell[:k] + cell[k + 1 :]) is Kind.NUMBER for k in range(len(cell)))


def _find_top(content: list[Record], width: int, numeric: frozenset[int], spaced: bool) -> int:
    """Return the position of the header or, without one, of the first row."""
    first = next((k for k, row in enumerate(content) if _fits(row.cells, width, numeric)), 0)
    top = first
    # Climb past rows that are damaged data: they must be reported, never skipped as a title.
    while top and _may_be_data(content[top - 1].cells, numeric, spaced):
        top -= 1
    if not top:
        return 0
    above = _trimmed(content[top - 1].cells)
    if spaced:
        is_title = abs(len(above) - width) > 1
    else:
        is_title = width > 1 and sum(map(bool, above)) == 1 and len(above) <= min(numeric | {width})
        is_title |= width > 1 and len(above) == 1
    if top < first and Kind.NUMBER in map(kind_of, above) and len(above) != width:
        return top
    return top if is_title else top - 1


def _may_be_data(cells: list[str], numeric: frozenset[int], spaced: bool) -> bool:
    kinds = [kind_of(cell) for cell in cells]
    numbers = kinds.count(Kind.NUMBER) > (kinds.count(Kind.TEXT) if spaced else 0)
    texts = _over_numbers(cells, numeric, Kind.TEXT)
    if len(texts) > 1 and not numbers:
        return False
    lacks_values = not texts and any(_over_numbers(cells, numeric, Kind.MISSING))
    return (numbers and not _names_with_numbers(cells, numeric)) or (
        lacks_values or _is_mistyped(texts)
    )


def _names_with_numbers(cells: list[str], numeric: frozenset[int]) -> bool:
    """Recognise a header such as "id, 2019, 2020" or "x, y, 0"."""
    texts = _over_numbers(cells, numeric, Kind.TEXT)
    numbers = _over_numbers(cells, numeric, Kind.NUMBER)
    if not texts or _is_mistyped(texts):
        return False
    return len(texts) > max(len(numbers), 1) or _steps_evenly(numbers)


def _steps_evenly(cells: list[str]) -> bool:
    if len(cells) < 2 or not all(map(str.isdecimal, cells)):
        return False
    steps = {int(after) - int(before) for before, after in itertools.pairwise(cells)}
    return len(steps) == 1 and min(steps) > 0 and (len(cells) > 3 or _are_labels(cells))


def _are_labels(numbers: list[str]) -> bool:
    """Recognise years, and the 0, 1, 2, ... with which pandas names columns."""
    counting = numbers == [str(k) for k in range(len(numbers))]
    return counting or all(cell.isdecimal() and int(cell) in _YEARS for cell in numbers)


def _is_header(content: list[Record], numeric: frozenset[int]) -> bool:
    cells = content[0].cells
    below = [record.cells for record in content[1:]]
    texts = _over_numbers(cells, numeric, Kind.TEXT)
    numbers = _over_numbers(cells, numeric, Kind.NUMBER)
    if not numbers and not _is_mistyped(texts):
        return Kind.TEXT in map(kind_of, cells) and (
            bool(texts) or not below or len(cells) < len(below[0])
        )
    if _names_with_numbers(cells, numeric):
        return True
    if not texts:
        if not cells[0] and _are_labels(numbers) and all(row[0] for row in below):
            return True
        if not (_steps_evenly(numbers) and _are_labels(numbers) and _stands_out(numbers, below)):
            return False
    culprit = (texts or numbers)[0]
    raise ValueError(
        f"line {content[0].line}, column {cells.index(culprit) + 1}: {printable(culprit)!r} could "
        "be a column's name or part of the data. Give --header or --no-header"
    )


def _stands_out(numbers: list[str], below: list[list[str]]) -> bool:
    """Say whether no later row is made of whole numbers like these."""
    rows = ([cell for cell in cells if kind_of(cell) is Kind.NUMBER] for cells in below)
    if numbers[0] == "0":
        return bool(below) and not any(all(c.lstrip("-").isdecimal() for c in row) for row in rows)
    return not any(map(_are_labels, rows))


def _is_units(record: Record, above: Record, numeric: frozenset[int]) -> bool:
    names = _over_numbers(above.cells, numeric, Kind.TEXT)
    if len(above.cells) != len(record.cells) or len(set(names)) < max(len(numeric), 2):
        return False
    units = [record.cells[j] for j in numeric]
    return len(set(units)) < len(units) or 2 * sum(map(bool, map(_UNIT.fullmatch, units))) >= len(
        units
    )


def _header_names(head: Record, rows: list[list[str]], width: int, spaced: bool) -> list[str]:
    names = _trimmed(head.cells)
    if spaced and len(names) == width + 1 and names[0].endswith(":"):
        return names[1:]
    if len(names) == width - 1 == len(head.cells) and _names_rows([cells[0] for cells in rows]):
        return ["", *names]  # R's write.table gives the row names no heading.
    if len(head.cells) < width or all(len(cells) < len(names) for cells in rows):
        raise ValueError(
            f"the header on line {head.line} has {len(names)} cells, and the rows below it have "
            f"{width}. If it is a title, give --skip-lines {head.line}; otherwise check --delimiter"
        )
    return head.cells[: max(width, len(names))]


def _names_rows(cells: list[str]) -> bool:
    if all(map(str.isdecimal, cells)):
        return all(int(before) < int(after) for before, after in itertools.pairwise(cells))
    return 2 * [kind_of(cell) for cell in cells].count(Kind.TEXT) > len(cells)


def _commented_names(records: list[Record], first: Record, width: int) -> list[str]:
    """Return the names in a comment just above the data, where numpy.savetxt puts them."""
    above = [record for record in records if record.line == first.line - 1 and record.marked]
    if not above:
        return []
    opening, *rest = _trimmed(above[0].cells)
    names = [re.sub(r"^(#+|%+(?!\S)|//)\s*", "", opening), *rest]
    names = names[1:] if len(names) > width and not names[0] else names
    return names if len(names) == width and Kind.NUMBER not in map(kind_of, names) else []


def _describe_columns(names: list[str], rows: list[list[str]], width: int, start: int) -> Layout:
    width = max(width, len(names))
    rows = [cells for cells in rows if len(cells) >= width]
    kinds = [{kind_of(cells[j]) for cells in rows} for j in range(width)]
    filled = [j for j in range(width) if kinds[j] - {Kind.MISSING}]
    index = {j for j, name in enumerate(names) if _INDEX_NAME.fullmatch(name)}
    if names and filled and not names[filled[0]]:
        index.add(filled[0])
    return Layout(
        tuple(unescape_cell(name) or str(j + 1) for j, name in enumerate(names or [""] * width)),
        start,
        _numeric_columns(rows, width),
        frozenset(j for j in filled if Kind.NUMBER not in kinds[j]),
        frozenset(range(width)) - set(filled),
        frozenset(index),
    )
