"""The fast path for long files must agree with reading cell by cell."""

import itertools
import re

import numpy as np
import pytest

from qlewis import read_table
from qlewis.io import _records
from qlewis.io.text import _rows
from qlewis.io.text._scan import scan_block

ROWS = 600


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(_records, "_BLOCK_CHARS", 2000)
    monkeypatch.setattr(_rows, "_SCAN_CHARS", 100)


@pytest.fixture
def matrix():
    rng = np.random.default_rng(0)
    return rng.standard_normal((ROWS, 3)) * 10.0 ** rng.integers(-25, 25, (ROWS, 3))


def lines_of(matrix, pattern="{!r},{!r},{!r}"):
    return [pattern.format(*row) for row in matrix.tolist()]


def read(tmp_path, lines, **options):
    (tmp_path / "long.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_table(tmp_path / "long.csv", **options)


def test_every_short_cell_is_read_as_python_reads_it_or_left_alone():
    cells = ["".join(cell) for n in range(6) for cell in itertools.product("07.-+eDx", repeat=n)]
    values = scan_block("".join(f"1,{cell}\n" for cell in cells), ",", ".").values[:, 1]
    plain = re.compile(r"-?(\d+|\d*\.\d+)([eD][-+]?\d+)?")
    expected = [float(c.replace("D", "e")) if plain.fullmatch(c) else np.nan for c in cells]
    assert np.array_equal(values, expected, equal_nan=True)


def test_hard_roundings():
    cells = ["9007199254740993", "0.000000000000000000001234567890123456789", "4.9e-324", "1e-999"]
    cells += ["2.2250738585072011e-308", "1.00000000000000011102230246251565404236316680908203126"]
    assert scan_block(",".join(cells) + "\n", ",", ".").values.tolist() == [[*map(float, cells)]]


@pytest.mark.parametrize(
    "pattern",
    [
        "{!r},{!r},{!r}",
        "{!r}, {!r}, {!r},",
        "  {:.18e} \t {:+.18e}   {:.18E} ",
        '"a, ""b""",{!r},"{!r}",{!r}',
        '"{!r}","{!r}","{!r}"',
        '"a""b","{!r}","{!r}","{!r}"',
        '"a,1","{!r}","{!r}","{!r}"',
        "{!r},{!r},{!r}\n",
        'é 5",{!r},{!r},{!r}',
        '{!r},"two\nlines",{!r},{!r}',
    ],
)
def test_long_files_are_exact(tmp_path, matrix, pattern):
    assert np.array_equal(read(tmp_path, lines_of(matrix, pattern)).matrix, matrix)


def test_decimal_commas_and_labels(tmp_path, matrix):
    lines = [line.replace(".", ",") for line in lines_of(matrix, "{!r};{!r};{!r}")]
    table = read(tmp_path, ['"";x;y;z', *(f'"0{k};""";{line}' for k, line in enumerate(lines))])
    assert np.array_equal(table.matrix, matrix)
    assert table.labels == tuple(f'0{k};"' for k in range(ROWS))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,2-3,4", "line 502, column 2: '2-3' is not"),
        ("1,2", "line 502, column 3: the row has 2"),
        ("1,2,3,4", "line 502, column 4: the row has 4"),
        ("1,,3", "line 502, column 2: a value is missing"),
        ("1,2,1e999", "line 502, column 3: the value is infinite"),
        ('1,"2,5",3', "line 502, column 2: '2,5' is not"),
        ('1,2,"3', "line 502 opens a quote"),
    ],
)
def test_a_fault_deep_in_a_file_has_its_line(tmp_path, matrix, line, message):
    lines = lines_of(matrix)
    lines[500:500] = [line]
    lines[200:200] = ["#1,2,3"]
    with pytest.raises(ValueError, match=message):
        read(tmp_path, lines)


def test_a_late_number_that_reads_two_ways_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"line 2001, column 2.*two ways"):
        read(tmp_path, ["1;2"] * 2000 + ["1;2.345"] + ["1;2"] * 100)


@pytest.mark.parametrize(
    "pattern", ['"{!r}","{!r}","{!r}"', "{!r},{!r},{!r}\r\r", "{!r:>27},{!r:^27},{!r:<27}"]
)
def test_quotes_padding_and_doubled_line_ends_keep_the_fast_path(
    tmp_path, matrix, pattern, monkeypatch
):
    monkeypatch.setattr(_rows, "_SCAN_CHARS", 0)
    monkeypatch.delattr(_rows.Rows, "add_records")
    assert np.array_equal(read(tmp_path, lines_of(matrix, pattern)).matrix, matrix)


def test_empty_rows_do_not_shift_line_numbers(tmp_path, matrix):
    lines = lines_of(matrix, "{!r},{!r},{!r}\n")
    lines[500] = "1,2o,3\n"
    with pytest.raises(ValueError, match="line 1001, column 2: '2o'"):
        read(tmp_path, lines)
