"""Reads a block of regular rows at the speed of compiled code, with every number exact.

pandas rounds long numbers wrongly unless it is slowed several times, and pads short rows without a
word. So NumPy finds the cells and checks their spelling, and SciPy's Matrix Market parser, which
rounds correctly but checks little, converts those that are plain numbers.
"""

import functools
import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import mmread
from threadpoolctl import ThreadpoolController

from qlewis._types import Floats, Indices, Mask
from qlewis.io._records import COMMENT_MARKERS, SPACES

Bytes = NDArray[np.uint8]

# What a byte that is not a digit can be.
_END, _MINUS, _PLUS, _POINT, _POWER, _POWER_SIGN, _QUOTE, _OTHER = range(8)
_NEWLINE, _SPACE = b"\n "


def _allowed_steps() -> Mask:
    """Tabulate a number's grammar by [previous byte, digits in between, this byte]."""
    allowed = np.zeros((8, 2, 8), bool)
    allowed[_END, 0, _MINUS] = allowed[_POWER, 0, _POWER_SIGN] = True
    allowed[[_END, _MINUS], :, _POINT] = True
    allowed[[_END, _MINUS, _POINT], 1, _POWER] = True
    allowed[[_END, _MINUS, _POINT, _POWER, _POWER_SIGN], 1, _END] = True
    return allowed


_STEP_IS_WRONG = (~_allowed_steps()).tobytes().ljust(256, b"\1")


class Scan(NamedTuple):
    """A block's cells. ``values`` is NaN where a cell is not a plain number."""

    values: Floats
    data: bytes
    bounds: Indices  # Cell k, counted along the rows, is data[bounds[k] : bounds[k + 1] - 1].

    def fits(self, width: int) -> bool:
        """Say whether rows have this many cells, not counting empty ones at their ends."""
        if self.values.shape[1] <= width:
            return self.values.shape[1] == width
        return bool((np.diff(self.bounds).reshape(self.values.shape)[:, width:] == 1).all())

    def cells(self, rows: Indices, column: int) -> list[str]:
        """Return the text of some cells of a column."""
        places, ends = _spans(self.bounds, rows * self.values.shape[1] + column)
        picked = np.frombuffer(self.data, np.uint8).take(places)
        picked[ends - 1] = _NEWLINE
        text = picked.tobytes().decode()
        texts = text.split("\n")[:-1]
        if '"' in text:
            texts = [cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell for cell in texts]
        return list(map(str.strip, texts))


def _spans(bounds: Indices, cells: Indices) -> tuple[Indices, Indices]:
    """Return the places of some cells' bytes, delimiters included, and where each cell's end."""
    stops = bounds.take(cells + 1)
    lengths = stops - bounds.take(cells)
    ends = np.cumsum(lengths)
    return np.arange(lengths.sum()) + np.repeat(stops - ends, lengths), ends


def scan_block(text: str, delimiter: str, mark: str) -> Scan | None:
    """Scan rows of one width; None if there are comments, empty rows or unusual quotes."""
    data = text.encode()
    if not delimiter.isascii() or (delimiter == SPACES and b'"' in data):
        return None
    if delimiter == SPACES:
        data = _squeeze_spaces(data)
    elif b'"' not in data and b" " in data:
        data = _strip_padding(data, delimiter.encode())
    buffer = np.frombuffer(data, np.uint8)
    places = np.flatnonzero(buffer - np.uint8(ord("0")) > 9)
    symbols = buffer.take(places)
    kinds = _translate(symbols, _kind_table(delimiter, mark))
    if b'"' in data:
        inside = np.logical_xor.accumulate(kinds == _QUOTE)
        if (symbols[inside] == _NEWLINE).any() or not _quotes_wrap_cells(kinds, places):
            return None
        if _quotes_are_idle(kinds, inside):
            return scan_block(data.translate(None, b'"').decode(), delimiter, mark)
        kinds[inside] = _OTHER
    last_marks = np.flatnonzero(kinds == _END)
    bounds = np.concatenate([[0], places.take(last_marks) + 1])
    widths = np.diff(np.flatnonzero(symbols.take(last_marks) == _NEWLINE), prepend=-1)
    width, markers = int(widths[0]), [ord(marker[0]) for marker in COMMENT_MARKERS]
    if (widths != width).any() or np.isin(buffer[bounds[:-1:width]], markers).any():
        return None
    plain = _plain_cells(kinds, places, last_marks)
    if not plain.reshape(-1, width).any(axis=1).all():
        return None
    others = np.flatnonzero(~plain)
    numbers = np.delete(buffer, _spans(bounds, others)[0]).tobytes() if len(others) else data
    values = np.full(len(plain), np.nan)
    one_per_line = bytes.maketrans(f"{mark}{delimiter}dD".encode(), b".\nee")
    try:
        # On a block this short, the parser's threads cost more than they save.
        with _parser_threads().limit(limits=1):
            values[plain] = _parse_lines(numbers.translate(one_per_line), len(plain) - len(others))
    except (ValueError, OverflowError):
        return None
    return Scan(values.reshape(-1, width), data, bounds)


def _translate(codes: Bytes, table: bytes) -> Bytes:
    return np.frombuffer(bytearray(codes.data).translate(table), np.uint8)


@functools.cache
def _kind_table(delimiter: str, mark: str) -> bytes:
    kinds = {"-": _MINUS, "+": _PLUS, '"': _QUOTE, mark: _POINT, delimiter: _END, "\n": _END}
    kinds |= dict.fromkeys("eEdD", _POWER)
    return bytes(kinds.get(chr(code), _OTHER) for code in range(256))


def _squeeze_spaces(data: bytes) -> bytes:
    buffer = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    follows_gap = (buffer[:-1] == _SPACE) | (buffer[:-1] == _NEWLINE)
    return buffer[1:][~(follows_gap & (buffer[1:] == _SPACE))].tobytes().replace(b" \n", b"\n")


def _strip_padding(data: bytes, delimiter: bytes) -> bytes:
    """Remove up to 31 spaces from each side of each cell. Wider padding takes the slow path."""
    for edge in (delimiter, b"\n"):
        for width in (16, 8, 4, 2, 1) if edge + b"  " in data or b"  " + edge in data else (1,):
            data = data.replace(edge + b" " * width, edge).replace(b" " * width + edge, edge)
    return data


def _quotes_wrap_cells(kinds: Bytes, places: Indices) -> bool:
    quotes = np.flatnonzero(kinds == _QUOTE)
    for side, step in ((quotes[::2], -1), (quotes[1::2], 1)):
        side = side[places[side] > 0]
        touches = places[side + step] == places[side] + step
        if not (touches & np.isin(kinds[side + step], [_END, _QUOTE])).all():
            return False
    return True


def _quotes_are_idle(kinds: Bytes, inside: Mask) -> bool:
    """Say whether most cells are quoted, though none holds a delimiter or a quote."""
    quotes, ends = kinds == _QUOTE, kinds == _END
    if np.count_nonzero(quotes) <= np.count_nonzero(ends) or (ends & inside).any():
        return False
    return not (quotes[:-1] & ~inside[:-1] & quotes[1:]).any()


def _plain_cells(kinds: Bytes, places: Indices, last_marks: Indices) -> Mask:
    signs = (kinds[1:] == _MINUS) | (kinds[1:] == _PLUS)
    kinds[1:][signs & (kinds[:-1] == _POWER)] = _POWER_SIGN
    steps = kinds.copy()
    steps[1:] += kinds[:-1] * np.uint8(16) + (np.diff(places) > 1) * np.uint8(8)
    steps[0] += 8 * (places[0] > 0)
    wrong = _translate(steps, _STEP_IS_WRONG)
    plain = np.ones(len(last_marks), bool)
    plain[np.searchsorted(last_marks, np.flatnonzero(wrong.view(bool)))] = False
    return plain


def _parse_lines(lines: bytes, count: int) -> Floats:
    header = b"%%%%MatrixMarket matrix array real general\n%d 1\n" % count
    return mmread(io.BytesIO(header + lines)).ravel()


@functools.cache
def _parser_threads() -> ThreadpoolController:
    _parse_lines(b"0\n", 1)  # A controller finds only libraries that are loaded.
    return ThreadpoolController().select(user_api="scipy")
