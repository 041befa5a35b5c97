import json
import sys
from pathlib import Path

import pytest

STUDY = """
matrix = "gaussian:n=20,d=2"
p = [3, 8]
method = ["adaptive", "cohen-peng"]
oracle = "noisy:model=bias"
eps = [0.01, 0.3]
rounds = 40
"""
RUN = ("study", "run", "study.toml", "-o", "results.csv")
PLOT = ("study", "plot", "results.csv", "-o", "plot.svg")


@pytest.fixture(autouse=True)
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)


def test_run_counts_outcomes_and_resumes(cli):
    first = cli(*RUN, "--json")
    counts = {"runs": 8, "new": 8, "succeeded": 3, "missed": 3, "errors": 2}
    assert first.exit_code == 0
    assert json.loads(first.stdout).items() >= {"results": "results.csv", **counts}.items()
    assert "2 runs gave no result: method 'cohen-peng' needs p < 4" in first.stderr
    assert "new 0" in " ".join(cli(*RUN).stdout.split())


def test_the_bar_counts_down_the_new_runs(capsys, monkeypatch):
    from qlewis.cli._output import sweep_progress

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with sweep_progress([]) as callback:
        callback(90, 100)
        callback(100, 100)
    assert "0:00:00" in (shown := capsys.readouterr().err)
    assert "100 of 100 runs done" in shown


def test_plot_selects_and_groups(cli):
    cli(*RUN)
    assert cli(*PLOT, "--where", "p=3.0", "--group", "method", "--no-bound").exit_code == 0
    drawn = Path("plot.svg").read_text(encoding="utf-8")
    assert "cohen-peng" in drawn
    assert "proved" not in drawn
    assert "no value" not in drawn


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*PLOT, "--where", "p=5"), "its values are: 3, 8"),
        ((*PLOT, "--where", "p"), "COLUMN=VALUE"),
        ((*PLOT, "-y", "two-sided"), "Did you mean 'two_sided'"),
        (("study", "plot", "study.toml", "-o", "plot.svg"), "not a qlewis results file"),
        (("study", "run", "study.toml", "-o", "study.toml"), "not a qlewis results file"),
        (("study", "run", "results.csv", "-o", "other.csv"), "not valid TOML"),
        (("study", "run", "study.toml", "-o", "absent/results.csv"), "does not exist"),
    ],
)
def test_bad_input(cli, arguments, message):
    cli(*RUN)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
