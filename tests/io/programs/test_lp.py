import gzip

import numpy as np
import pytest

from benchmarks._lp_files import read_arguments
from qlewis import linprog
from qlewis.io._lp import read_lp
from qlewis.lp._linprog import solve
from tests.io.programs.stated import read

# Both state one problem. Its objective is 10 + 2(x + y) + (x − z), and so at most 10 + 8 + 1.
MPS = """NAME small
OBJSENSE MAX
ROWS
 N gain
 L band
 G lead
 E total
COLUMNS
 x gain 3 band 1
 x lead -1
 y gain 2 band 1
 y total 1
 z gain -1 lead 1
RHS
 rhs gain -10 band 4
 rhs lead -1 total 2
RANGES
 range band 2
BOUNDS
 UP bound x 9
 FR bound z
ENDATA
"""
LP = """Maximize
 gain: 3 x + 2 y - z + 10
Subject To
 band: x + y <= 4
 floor: x + y >= 2
 lead: z - x >= -1
 total: y = 2
Bounds
 x <= 9
 z free
End
"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mps", MPS),
        ("a.mps.gz", gzip.compress(MPS.encode(), mtime=0)),
        ("a.lp", LP),
        ("windows.txt", "\ufeff" + LP.replace("\n", "\r\n")),
        ("pulp.mps", "*SENSE:Maximize\n" + MPS.replace("OBJSENSE MAX\n", "")),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_sense_constant_ranges_and_marginals(tmp_path, name, content):
    program, _ = read(tmp_path, content, name)
    result = program.restate(solve(program.problem))
    assert program.variables == ["x", "y", "z"]
    assert result.fun == pytest.approx(19)
    np.testing.assert_allclose(result.x, [2, 2, 1], atol=1e-7)
    np.testing.assert_allclose(result.ineqlin.marginals, [2, 0, -1], atol=1e-7)
    np.testing.assert_allclose(result.ineqlin.residual, [0, 2, 0], atol=1e-7)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MPS.replace("ENDATA\n", ""), "cut short"),
        (MPS.replace("x lead -1", "x lead"), r"line 10 \('x lead'\): it should end in"),
        (MPS.replace("x lead -1", "x laed -1"), "laed"),
        (LP.replace("End", "General\n x\nEnd"), "integer"),
        (LP.replace("+ 10", "+ [ x^2 ] / 2"), "quadratic"),
        ("a,b\n1,2\n", "not an MPS file"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_file_that_would_be_misread_is_refused(tmp_path, content, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, content)


def test_a_misspelt_bound_gets_a_note(tmp_path):
    _, notes = read(tmp_path, LP.replace("z free", "zz free"))
    assert any("zz" in note for note in notes)


def test_npz_holds_the_arguments_of_linprog(tmp_path):
    np.savez(tmp_path / "a.npz", c=[-1, -2], A_ub=[[1, 1]], b_ub=[4], bounds=[[0, np.inf], [0, 1]])
    assert linprog(**read_arguments(tmp_path / "a.npz")).fun == pytest.approx(-5)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"c": [1], "A": [[1]]}, "'A'"),
        ({"c": [1], "integrality": [1]}, "continuous"),
        ({"c": [1], "bounds": [0, None]}, "never loaded"),
        ({"c": [1], "A_ub": [[1]]}, "b_ub"),
    ],
)
def test_bad_npz(tmp_path, arrays, words):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=words):
        read_lp(tmp_path / "a.npz", [])


def test_messages_use_the_names_in_the_file(tmp_path):
    program, _ = read(tmp_path, LP.replace("x <= 9", "9 <= x <= 3"))
    assert program.problem.variable_names == ["x", "y", "z"]
    assert program.problem.row_names == ["band", "floor", "lead", "total"]
