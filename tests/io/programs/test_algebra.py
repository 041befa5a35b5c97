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
GUROBI = "\\ Model mix\n\\ LP format - for model browsing. Use MPS format.\n"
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
        ("10\nBounds\n q <= 4", "+10\ngen\nBounds\n q <= 4"),
        (" cap:", "Lazy Constraints\n cap:"),
        (" cap:", "lazy constraints 2\n cap:"),
        ("3 q", "3 q /* in\n tons */"),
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


@pytest.mark.parametrize("name", ["end", "gen", "Bin", "st", "bounds", "sos", "semi"])
def test_a_keyword_on_a_line_of_its_own_may_finish_a_term(tmp_path, name):
    for wrapped in (
        BASE.replace("3 q", "3\n q"),
        BASE.replace("p + 3 q", "0 p + 2 q + p +\n q"),
        BASE.replace("2 p + 5 q", "2 p + 4\n q\n + q"),
    ):
        assert as_lists(read(tmp_path, wrapped.replace("q", name))[0]) == STATED


@pytest.mark.parametrize("heading", ["st", "Subject To"])
def test_a_constant_may_end_the_objective(tmp_path, heading):
    program, _ = read(tmp_path, BASE.replace("q\nSubject To", f"q + 7\n{heading}"))
    assert (as_lists(program), program.sense * program.problem.constant) == (STATED, 7)


def test_a_heading_after_a_finished_row_is_no_variable(tmp_path):
    text = BASE.replace("2 p + 5 q <= 10", "11 >= 2 p + 5 q + 1").replace("Bounds\n q <= 4", "Gen")
    assert read(tmp_path, text)[0].variables == ["p", "q"]
    with pytest.raises(ValueError, match="a number or a variable"):
        read(tmp_path, text.replace("+ 1\n", "+\n"))


@pytest.mark.parametrize("name", ["x[2030-01-02]", "x(t+1)", "x[9:30]", "x((1,-2),3)", "m/s"])
def test_signs_belong_to_a_name_only_inside_its_brackets(tmp_path, name):
    text = BASE.replace("gain: p + 3 q", "q+2q+p").replace("2 p + 5 q", "6q-q+2p")
    program, _ = read(tmp_path, text.replace("q", name))
    assert program.variables == [name, "p"]
    assert [as_lists(program)[key] for key in ("c", "A_ub")] == [[-3, -1], [[5, 2]]]


@pytest.mark.parametrize(
    "name",
    ["lot_B-2", "p-1", "a+b", "p/2", "x[San Jose,1]", "Ca(2+)", "p,p", "y[a=1]", "y[a <= 1]"],
)
def test_under_gurobis_header_only_spaces_end_a_name(tmp_path, name):
    program, notes = read(tmp_path, GUROBI + BASE.replace("q", name).replace("cap", name))
    assert (as_lists(program), notes) == (STATED, [])
    assert (program.variables, program.inequalities) == (["p", name], [name])


def test_what_a_person_may_have_added_to_gurobis_file(tmp_path):
    _, notes = read(tmp_path, GUROBI + BASE.replace("2 p + 5 q", "p-q"))
    assert notes == ["read p-q as one name, as Gurobi does; a sign needs spaces"]
    with pytest.raises(ValueError, match="line 6"):
        read(tmp_path, GUROBI + BASE.replace("5 q", "5q"))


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
        ("End", "End\nEnd", "line 8 .*nothing should come"),
        ("End", "", "cut short"),
        ("2 p + 5 q", "p/q", "p/q could be a name, or arithmetic"),
        ("2 p + 5 q", "p(1-q)", r"p\(1-q\) could be a name, or arithmetic"),
        ("3 q", "3 q /* tons", "line 2 .*comment that is never closed"),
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
