"""From the bytes of a text file to rows of cells that know their line."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

from qlewis.io._cells import printable
from qlewis.io._source import first_bytes

SPACES = " "  # As a delimiter: any run of spaces and tabs.
ONE_COLUMN = "\n"  # As a delimiter: none.
COMMENT_MARKERS = ("#", "%", "//")

_BLOCK_CHARS = 2**20
_MAX_LINE_CHARS = 2**24
_MAX_QUOTED_LINES = 1000
_UNDECODED = re.compile("[\udc80-\udcff]+")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')


class Record(NamedTuple):
    """A row of stripped cells. ``marked`` says that its line starts as a comment does."""

    line: int
    cells: list[str]
    marked: bool = False


def describe_lines(records: list[Record]) -> str:
    """Name some lines for a note, quoting the first."""
    quoted = repr(printable(" ".join(filter(None, records[0].cells))))
    if len(records) == 1:
        return f"line {records[0].line} ({quoted})"
    return f"lines {records[0].line} to {records[-1].line} (from {quoted})"


def text_blocks(file: Path, encoding: str | None, notes: list[str]) -> Iterator[str]:
    """Yield the text in pieces that hold whole rows, each line ending in a line feed."""
    codec = encoding or _detect_encoding(first_bytes(file))
    errors = "surrogateescape" if codec == "utf-8" and not encoding else "strict"
    try:
        with file.open(encoding=codec, errors=errors) as stream:
            while text := _next_block(stream):
                if "\0" in text:
                    raise ValueError(
                        "it is neither text nor an .xlsx, Parquet, .npy, .npz or .mat file. "
                        "Save it as one of those, or give its --encoding"
                    )
                text = text if text.isascii() else _repair(text, notes)
                text = text.removesuffix("\x1a")  # The end-of-file mark of DOS.
                yield text if text.endswith("\n") else text + "\n"
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        raise ValueError(f"it is not {codec} text ({error}): give its --encoding") from None


def _detect_encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _next_block(stream: TextIO) -> str:
    text = stream.read(_BLOCK_CHARS)
    rest = stream.readline(_MAX_LINE_CHARS)
    if len(rest) == _MAX_LINE_CHARS and "\0" not in text:
        raise ValueError(f"it has a line of more than {_MAX_LINE_CHARS:,} characters")
    lines = [text + rest]
    quotes = lines[0].count('"') if '"' in lines[0] else 0
    while quotes % 2 and len(lines) < _MAX_QUOTED_LINES and lines[-1].endswith("\n"):
        lines.append(stream.readline(_MAX_LINE_CHARS))
        quotes += lines[-1].count('"')
    return "".join(lines)


def _repair(text: str, notes: list[str]) -> str:
    """Drop byte-order marks, and read bytes that were not UTF-8 as Windows does."""
    text = text.replace("\ufeff", "")
    text, repairs = _UNDECODED.subn(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )
    if repairs:
        notes.append(
            "read text that is not UTF-8 as Windows-1252; if names look wrong, give --encoding"
        )
    return text


def split_records(text: str, delimiter: str, first_line: int = 1) -> Iterator[Record]:
    """Split text into rows. A quoted cell may hold delimiters and line breaks."""
    lines = enumerate(text.split("\n")[:-1], first_line)
    for number, line in lines:
        marked = line.lstrip(" ").startswith(COMMENT_MARKERS)
        if delimiter == SPACES:
            cells = _split_words(line)
        elif '"' not in line:
            cells = line.split(delimiter)
        else:
            following = () if marked else (later for _, later in lines)
            cells = _split_quoted(number, itertools.chain([line], following), delimiter, marked)
        yield Record(number, [cell.strip() for cell in cells], marked)


def _split_words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def _split_quoted(number: int, lines: Iterator[str], delimiter: str, lenient: bool) -> list[str]:
    fed, used = itertools.tee(line + "\n" for line in lines)
    separator = "\0" if delimiter == ONE_COLUMN else delimiter
    try:
        cells = next(reader := csv.reader(fed, delimiter=separator, skipinitialspace=True))
        if not lenient and any("\n" in cell for cell in cells):
            # A stray quote swallows the rows below it, which only strict parsing notices.
            trimmed = [re.sub('" +', '"', line) for line in itertools.islice(used, reader.line_num)]
            next(csv.reader(trimmed, reader.dialect, strict=True))
    except csv.Error:
        raise ValueError(f"line {number} opens a quote that is never closed") from None
    return cells
