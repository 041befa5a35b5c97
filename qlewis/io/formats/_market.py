"""Reads Matrix Market files.

The entries go through the text reader, since ``scipy.io.mmread`` takes 1.5D+03 for 1.5 and 1,5
for 1 without complaint.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qlewis._checks import check_choice
from qlewis._limits import check_shape, require_memory
from qlewis.io._records import SPACES, Record, split_records, text_blocks
from qlewis.io._table import Reading, ReadOptions
from qlewis.io.formats._arrays import as_reading, check_sparse_size
from qlewis.io.text._columns import Collector
from qlewis.io.text._layout import Layout
from qlewis.io.text._numbers import Spelling
from qlewis.io.text._rows import Rows

_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


class _Header(NamedTuple):
    sparse: bool
    fields: tuple[str, ...]
    mirror: int  # The sign of the entry across the diagonal, or 0 if it is stored.
    shape: tuple[int, int]
    entries: int
    line: int


def read_market(file: Path, options: ReadOptions, notes: list[str]) -> Reading:
    """Read a real matrix in coordinate or array form."""
    blocks = text_blocks(file, options.encoding, [])
    text = next(blocks, "")
    header = _read_header(text)
    if header.sparse:
        check_sparse_size(*header.shape, header.entries, options)
    else:
        check_shape(*header.shape)
        require_memory(32 * header.entries, "the matrix", "Save it as .npy.")
    body = itertools.chain(text.split("\n", header.line)[-1:], blocks)
    entries = _read_entries(body, header, options, file.stat().st_size)
    build = _sparse_matrix if header.sparse else _dense_matrix
    return as_reading(build(entries, header, notes), options, notes)


def _read_header(text: str) -> _Header:
    records = (record for record in split_records(text, SPACES) if record.cells)
    banner = " ".join(next(records, Record(1, [])).cells).split()
    words = [word.lower() for word in banner[2:]]
    if len(words) != 3 or not banner[0].lower().endswith("%matrixmarket"):
        raise ValueError("line 1 must read like '%%MatrixMarket matrix coordinate real general'")
    sparse = check_choice("the format on line 1", words[0], ["coordinate", "array"]) != "array"
    check_choice("the field on line 1", words[1], ["real", "double", "integer", "pattern"])
    mirror = _MIRROR_SIGNS[check_choice("the symmetry on line 1", words[2], _MIRROR_SIGNS)]
    size = next((record for record in records if not record.marked), None)
    if size is None or len(size.cells) != 2 + sparse or not all(map(str.isdecimal, size.cells)):
        counts = "rows, columns and entries" if sparse else "rows and columns"
        raise ValueError(f"the line after the comments must give the numbers of {counts}")
    rows, columns, *count = map(int, size.cells)
    if mirror and rows != columns:
        raise ValueError(f"it is declared {words[2]}, but is {rows} × {columns}")
    entries = count[0] if sparse else rows * (rows + mirror) // 2 if mirror else rows * columns
    fields = ("row", "column") * sparse + ("value",) * (words[1] != "pattern" or not sparse)
    return _Header(sparse, fields, mirror, (rows, columns), entries, size.line)


def _read_entries(
    body: Iterator[str], header: _Header, options: ReadOptions, file_size: int
) -> Reading:
    if not header.entries:
        raise ValueError("the matrix has no entries")
    layout = Layout(header.fields, header.line + 1, frozenset(range(len(header.fields))))
    spelling = Spelling(options.decimal, "flag") if options.decimal else Spelling(".", "custom")
    rows = Rows(Collector(layout, spelling, header.fields, []))
    rows.add_text(filter(None, body), SPACES, file_size)
    entries = rows.finish()
    if (found := len(entries.table.matrix)) != header.entries:
        raise ValueError(f"line {header.line} declares {header.entries:,} entries, not {found:,}")
    return entries


def _sparse_matrix(entries: Reading, header: _Header, notes: list[str]) -> Any:
    import scipy.sparse

    numbers = entries.table.matrix
    places = numbers[:, :2]
    wrong = ~((places >= 1) & (places <= header.shape) & (places == np.floor(places)))
    if wrong.any():
        k, axis = np.argwhere(wrong)[0].tolist()
        limit = header.shape[axis]
        raise ValueError(f"{entries.place(k, axis)}: the index must be from 1 to {limit:,}")
    rows, columns = places.T.astype(np.int64) - 1
    values = numbers[:, 2] if "value" in header.fields else np.ones(len(numbers))
    if header.mirror:
        off = rows != columns
        values = np.r_[values, header.mirror * values[off]]
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
    matrix = scipy.sparse.csr_array((values, (rows, columns)), shape=header.shape)
    if matrix.nnz < len(values):
        notes.append("added up entries that are given more than once")
    return matrix


def _dense_matrix(entries: Reading, header: _Header, notes: list[str]) -> Any:
    values = entries.table.matrix.ravel()
    if not header.mirror:
        return np.ascontiguousarray(values.reshape(header.shape, order="F"))
    matrix = np.zeros(header.shape)
    columns, rows = np.triu_indices(header.shape[0], header.mirror < 0)
    matrix[columns, rows] = header.mirror * values
    matrix[rows, columns] = values
    return matrix
