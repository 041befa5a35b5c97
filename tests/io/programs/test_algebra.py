"""Each LP file is read as the problem that it states, or refused with its line."""

import highspy
import numpy as np
import pytest

from tests.io.programs.stated import as_lists, read

BASE = """Maximize
 gain: p + 3 q
Subject To
 cap: 2 p + 5 q <= 10
Bounds
 q <= 4
End
"""
STATED = {"c": [-1, -3], "A_ub": [[2, 5]], "b_ub": [10], "A_eq": [], "b_eq": []}
STATED["bounds"] = [[0, np.inf], [0, 4]]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Maximize\n gain:", "\\ max\nmax"),
        ("Subject To\n cap:", "st"),
        ("Subject To", "s.t. \\ End"),
        ("p + 3 q", "p + q - -2q"),
        ("2 p + 5 q <= 10", "2p+5q=<1e1;"),
        ("2 p + 5 q <= 10", "2 * p\n + 5\n q\n <\n + 10"),
        ("2 p + 5 q <= 10", "p + 5 q + 1 + p <= 11"),
        ("2 p + 5 q <= 10", "10 >= 2 p + 5 q"),
        ("2 p + 5 q <= 10", "-inf <= 2 p + 5 q ≤ 10"),
        ("2 p + 5 q <= 10", "−2 p − 5 q >= −10"),
        ("q <= 4", "q free\n 4 >= q >= 0\n p <= +Infinity"),
        ("2 p + 5 q <= 10", "-inf <= 2 p\n + 5 q <= 10"),
        ("End", "Generals\nBinary\nEnd"),
    ],
)
def test_other_spellings(tmp_path, old, new):
    assert as_lists(read(tmp_path, BASE.replace(old, new))[0]) == STATED


@pytest.mark.parametrize("old", ["q", "cap", "gain"])
@pytest.mark.parametrize(
    "name", ["end", "bin", "st", "max", "bounds", "free", "inf", "inflow", "nan", "x(1,2)", "x[a]"]
)
def test_a_name_may_be_a_keyword_or_have_subscripts(tmp_path, old, name):
    program, _ = read(tmp_path, BASE.replace(old, name))
    assert as_lists(program) == STATED
    assert old == "gain" or name in program.variables + program.inequalities


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 p + 5 q", "2 (p + q)", "line 4 .*no brackets"),
        ("2 p + 5 q", "p - (q)", "line 4 .*no brackets"),
        ("p + 3 q", "p(1 + q)", "line 2 .*no brackets"),
        ("2 p + 5 q", "2 p 5 q", "line 4 .*at '5 q"),
        ("2 p + 5 q", "2,5 p", "line 4"),
        ("2 p + 5 q", "p/2 + q", "line 4"),
        ("2 p + 5 q", "p q", "line 4"),
        ("2 p + 5 q", "p * q", "line 4"),
        ("2 p + 5 q", "p² + q", "line 4 .*quadratic"),
        ("2 p + 5 q", "p + q +", "line 4 .*a number or a variable"),
        ("<= 10", "<= 10 r\n + q <= 2", "line 4 .*ends the line"),
        ("<= 10", "<= 10 - 2", "line 4"),
        ("<= 10", "<= r", "line 4"),
        ("<= 10", "= 1 -> p <= 2", "line 4"),
        ("2 p + 5 q <= 10", "1 <= p >= 0", "line 4"),
        ("Subject To", "Subject Two", "line 3 .*Subject To should come"),
        ("Subject To", " loss: p\nSubject To", "line 3"),
        ("q <= 4", "2 q <= 4", "line 6 .*a bound like"),
        ("q <= 4", "p + q <= 4", "line 6"),
        ("q <= 4", "q <= 4\n q <= 5", "line 7 .*q already has the upper bound 4"),
        ("q <= 4", "p free q", "line 6"),
        ("Bounds\n q <= 4", "Bounds:\n q >= -4", "line 6 .*no colon"),
        ("cap: 2 p + 5 q <= 10", "10 >= 2 p + 5 q\n -p + q >= -4", "line 5 .*name the rows"),
        ("Bounds", " p,q <= 3\nBounds", "line 5 .*p,q lists variables"),
        ("End", "Bin\n p\nEnd", "line 8 .*integer"),
        ("End", "End\n p <= 1", "line 8 .*nothing should come"),
        ("End", "", "cut short"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, BASE.replace(old, new))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("seed", range(10))
def test_what_highs_writes_comes_back(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    A, b, c = (rng.integers(1, 99, s) / rng.choice([-8, 8], s) for s in ((4, 90), 4, 90))
    lower, upper = rng.choice([-np.inf, -2, 0], 90), rng.choice([0, 3, np.inf], 90)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(90, lower, upper)
    highs.changeColsCost(90, np.arange(90), c)
    for row, *limits in zip(A, [-np.inf, b[1], *b[2:]], [b[0], np.inf, *b[2:]], strict=True):
        highs.addRow(*limits, 90, np.arange(90), row)
    highs.writeModel(str(tmp_path / f"a.{suffix}"))
    program, _ = read(tmp_path, (tmp_path / f"a.{suffix}").read_text())
    expected = [c, A[:2] * [[1], [-1]], b[:2] * [1, -1], A[2:], b[2:], np.c_[lower, upper]]
    assert list(as_lists(program).values()) == [part.tolist() for part in expected]
