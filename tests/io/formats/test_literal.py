"""Matrices pasted with their brackets."""

import json

import numpy as np
import pytest

from qlewis import read_table

ROWS = [[1.5, -2, 3e-7], [4, 5, 6]]
A = np.array(ROWS)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "pasted").write_text(text, encoding)
        return read_table(tmp_path / "pasted", **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "[1.5 -2 3e-7; 4 5 6]",
        "% by hand\r\nA = [1.5, -2, 3e-7; % first\r\n     4, 5, 6];\r\n",
        "A = [ ...\n1.5 -2 ...\n 3e-7\n4 5 6\n]",
        "[[1.5 -2 3e-7]; [4 5 6]]",
        "Out[2]= {{1.5`, -2, 3.*^-7}, {4, 5,\n 6}}",
        "[1.5, −2, 3e-7]\n[4, 5, 6]\n",
        "A = [1.5, -2, 3e-7,\n 4, 5, 6];",
        "{{1.5, -2, 3*^-7}, {4, 5, 6}} // MatrixForm",
        str(A),
        f">>> A\n{A!r}",
        f"import numpy as np\nA = np.array({ROWS}, dtype=float)",
        str([list(row) for row in A]),
        str(tuple(map(tuple, ROWS))),
        json.dumps(ROWS, indent=2),
    ],
)
def test_each_notation(read, text, encoding):
    assert read(text, encoding).matrix.tolist() == ROWS


def test_a_title_is_noted(read):
    table = read("Trial 2\n\n```matlab\nA = [1 2,\n3 4];\n```\n")
    assert table.matrix.tolist() == [[1, 2], [3, 4]]
    assert table.notes == ("skipped 'Trial 2' above the matrix",)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("shape", [(3, 40), (1, 500), (300, 1)])
def test_rows_that_numpy_wraps(read, show, shape):
    matrix = np.random.default_rng(0).integers(-999, 999, shape) / 8
    assert np.array_equal(read(show(matrix)).matrix, matrix)


def test_a_flat_list_is_a_column_and_may_have_gaps(read):
    assert read("[3, None,\n np.nan, True]", drop_missing=True).matrix.tolist() == [[3], [1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (repr(np.ones((2000, 2))), r"shortened with '\.\.\.'"),
        (str(np.ones(2000)), r"'\.\.\.' is not a number"),
        (str(np.ones((2, 2, 2))), "not one whole 2-D matrix"),
        ("[[1, 2], [3, 4], [5", "not one whole"),
        ("[[1, 2], [3, 4]].T", "not one whole"),
        ("A = [1 2; 3 4];\nb = [5; 6];", "not one whole"),
        ("[1 2 3; 4 5]", "row 2 has 2 entries, and row 1 has 3"),
        ("[1 - 2; 3 - 4]", "row 1: '-' is not a number"),
        ("{{1, 2}, {1/3, 4}}", "row 2: '1/3' is not a number"),
        (str(A + 1j), "is complex"),
        ("np.transpose([[1, 2], [3, 4]])", "not one whole"),
        ("A = inv([1 2; 3 4]);", "has a bracket"),
        ("A =\n\n   1.0e+03 *\n\n  1.5  2.0  3.0\n  4.0  5.0  0.1\n", "mat2str"),
        ("A =\n\n  Columns 1 through 2\n\n  1  2\n  3  4\n\n  Column 3\n\n  5\n  6\n", "mat2str"),
        ("A = 2×2\n10^3 ×\n\n  1.5  2.0\n  4.0  5.0\n", "mat2str"),
        ("   (1,1)     2\n   (2,1)     3\n", "printed sparse matrix"),
        ("np.array([[1, 2], [3, 4]], dtype=float).transpose()", "not one whole"),
        ("{{1, 2}, {3, 4}} // Inverse", "not one whole"),
        ("np.array([1,2,3,4,5,6]).reshape(3,2)", "has a bracket"),
        ("x,y,z\n(1,2,3)\n(4,5,6)\n", "has a bracket"),
        ("[('a',1,2,3),\n('b',3,4,5)]", "has a bracket"),
    ],
    ids=range(21),
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
