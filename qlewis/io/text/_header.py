"""Tells a table's title, header and first data row apart."""

import itertools
import re
from dataclasses import dataclass

from qlewis.io._cells import printable
from qlewis.io._records import Record
from qlewis.io.text._numbers import Kind, kind_of

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_UNIT = re.compile(r"[(\[].*[)\]]|.*[/%°].*|-?")
_RULE = re.compile(r"[-=+|:_ ]*[-=_]{3}[-=+|:_ ]*")
# Fortran's fixed widths leave no space before a minus sign.
_RUN_TOGETHER = re.compile(r"-?\d*\.\d+([eEdD][-+]\d+)?(-\d*\.\d+([eEdD][-+]\d+)?)+")
_YEARS = range(1800, 2200)
_MOST_DAMAGED_ROWS = 3


@dataclass(frozen=True)
class RowShape:
    """What a table's data rows look like: their width, and which columns hold numbers."""

    width: int
    numeric: frozenset[int]

    def over_numbers(self, cells: list[str], kind: Kind) -> list[str]:
        """Return the cells of one kind that stand in numeric columns."""
        return [cell for j, cell in enumerate(cells) if j in self.numeric and kind_of(cell) is kind]

    def fits(self, cells: list[str]) -> bool:
        """Say whether a row is plainly data."""
        return (
            len(trimmed(cells)) <= self.width <= len(cells)
            and bool(self.over_numbers(cells, Kind.NUMBER))
            and not self.over_numbers(cells, Kind.TEXT)
        )

    def is_named_by(self, cells: list[str]) -> bool:
        """Say whether a row is as wide as the table, with a word over each numeric column."""
        words = self.over_numbers(cells, Kind.TEXT)
        as_wide = len(trimmed(cells)) == self.width > 1
        return as_wide and len(words) == len(self.numeric) and not _is_mistyped(words)

    def is_comment(self, record: Record) -> bool:
        """Tell a comment from a row whose first cell starts like one, as "#7" and "#N/A" do."""
        if not record.marked:
            return False
        if _SPREADSHEET_ERROR.fullmatch(record.cells[0]) and record.cells[0] != "##":
            return len(record.cells) < self.width
        return 0 in self.numeric or not self.fits(record.cells)


def trimmed(cells: list[str]) -> list[str]:
    """Drop the empty cells at the end of a row."""
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return cells[:length]


def is_rule(cells: list[str]) -> bool:
    """Recognise the dashes that underline a header in Markdown and in printed tables."""
    return _RULE.fullmatch("".join(cells)) is not None and any(len(cell) > 2 for cell in cells)


def find_top(rows: list[list[str]], shape: RowShape, *, spaced: bool) -> int:
    """Return the position of the header or, without one, of the first data row."""
    top = next((k for k, cells in enumerate(rows) if shape.fits(cells)), 0)
    # Climb past damaged data, which must be reported and never skipped as a title.
    for above in reversed(range(max(top - _MOST_DAMAGED_ROWS, 0), top)):
        if shape.is_named_by(rows[above]):
            return above
        if _ends_preamble(rows[above], shape, spaced):
            break
    while top and _may_be_data(rows[top - 1], shape, spaced, under_another=top > 1):
        top -= 1
    return top - 1 if top and not _is_title(rows[top - 1], shape, spaced) else top


def _ends_preamble(cells: list[str], shape: RowShape, spaced: bool) -> bool:
    """Recognise a sentence, a setting, or R's header that has no name for the row names."""
    all_words = all(kind_of(cell) is Kind.TEXT for cell in cells)
    short_header = spaced and all_words and len(cells) == shape.width - 1 > 1
    return len(trimmed(cells)) > shape.width or _is_setting(cells, shape) or short_header


def _is_setting(cells: list[str], shape: RowShape) -> bool:
    return len(cells) < shape.width and cells[0].endswith((":", "="))


def _may_be_data(cells: list[str], shape: RowShape, spaced: bool, under_another: bool) -> bool:
    if spaced and any(map(_RUN_TOGETHER.fullmatch, cells)):
        return True
    texts = shape.over_numbers(cells, Kind.TEXT)
    kinds = [kind_of(cell) for cell in cells]
    # Spaces split a title into words, of which a few may be numbers.
    allowed = min(kinds.count(Kind.TEXT), max(len(shape.numeric) - 1, 1)) if spaced else 0
    if kinds.count(Kind.NUMBER) > allowed:
        return not _is_setting(cells, shape) and not _names_with_numbers(cells, shape)
    if not texts:
        return any(shape.over_numbers(cells, Kind.MISSING)) or (
            under_another and len(cells) >= shape.width and not spaced and any(cells[1:])
        )
    has_value = len(texts) == 1 and Kind.NUMBER in map(kind_of, texts[0].split())
    return _is_mistyped(texts) or (under_another and has_value and len(cells) == shape.width)


def _is_title(cells: list[str], shape: RowShape, spaced: bool) -> bool:
    if spaced:
        return len(cells) - cells[0].endswith(":") not in (shape.width, shape.width - 1) or (
            len(cells) == 1 < shape.width and 0 in shape.numeric
        )
    return shape.width > 1 and len(trimmed(cells)) == 1


def _is_mistyped(texts: list[str]) -> bool:
    """Say whether these are a lone number with one character wrong, as 1O.5 is and x1 is not."""
    if len(texts) != 1 or re.fullmatch(r"[^\W\d]\d+", cell := texts[0]):
        return False
    repairs = (cell[:k] + cell[k + 1 :] for k in range(min(len(cell), 40)))
    return bool(_SPREADSHEET_ERROR.fullmatch(cell)) or Kind.NUMBER in map(kind_of, repairs)


def _names_with_numbers(cells: list[str], shape: RowShape) -> bool:
    """Recognise a header such as "id, 2019, 2020" or "x, y, 0"."""
    texts = shape.over_numbers(cells, Kind.TEXT)
    numbers = shape.over_numbers(cells, Kind.NUMBER)
    if not texts or _is_mistyped(texts):
        return False
    return len(texts) > max(len(numbers), 1) or _steps_evenly(numbers)


def _steps_evenly(cells: list[str]) -> bool:
    if len(cells) < 2 or not all(map(str.isdecimal, cells)):
        return False
    steps = {int(after) - int(before) for before, after in itertools.pairwise(cells)}
    return len(steps) == 1 and min(steps) > 0 and (len(cells) > 3 or _are_headings(cells))


def _are_headings(numbers: list[str]) -> bool:
    """Recognise years, and the 0, 1, 2, ... with which pandas names columns."""
    counting = numbers == [str(k) for k in range(len(numbers))]
    return counting or all(cell.isdecimal() and int(cell) in _YEARS for cell in numbers)


def is_header(first: Record, below: list[list[str]], shape: RowShape) -> bool:
    """Say whether a table's first row holds names, or refuse if it could be either."""
    cells = first.cells
    texts = shape.over_numbers(cells, Kind.TEXT)
    numbers = shape.over_numbers(cells, Kind.NUMBER)
    if not numbers and not _is_mistyped(texts):
        return bool(texts) or (len(cells) < shape.width and Kind.TEXT in map(kind_of, cells))
    if _names_with_numbers(cells, shape):
        return True
    if not texts:
        if not cells[0] and _are_headings(numbers) and any(row[0] for row in below):
            return True
        if not (_steps_evenly(numbers) and _are_headings(numbers) and _stands_out(numbers, below)):
            return False
    culprit = (texts or numbers)[0]
    raise ValueError(
        f"line {first.line}, column {cells.index(culprit) + 1}: {printable(culprit)!r} could be "
        "a column's name or part of the data. Give --header or --no-header"
    )


def _stands_out(numbers: list[str], below: list[list[str]]) -> bool:
    """Say whether no later row is made of whole numbers like these."""
    rows = [[cell for cell in cells if kind_of(cell) is Kind.NUMBER] for cells in below]
    if numbers[0] == "0":
        whole = (all(cell.lstrip("-").isdecimal() for cell in row) for row in rows)
        return bool(rows) and not any(whole)
    return not any(map(_are_headings, filter(None, rows)))


def is_units(cells: list[str], above: list[str], shape: RowShape) -> bool:
    """Say whether a row gives the units of the names in the row above it."""
    names = set(shape.over_numbers(above, Kind.TEXT))
    if len(above) != len(cells) or len(names) < max(len(shape.numeric), 2):
        return False
    units = [cells[j] for j in shape.numeric]
    like_units = sum(_UNIT.fullmatch(unit) is not None for unit in units)
    return len(set(units)) < len(units) or 2 * like_units >= len(units)
