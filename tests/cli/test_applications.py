import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from qlewis.cli._app import app

STACKLOSS = Path(__file__).parents[2] / "examples" / "stackloss.csv"


def run(command, file, flags, *more):
    return CliRunner().invoke(app, [command, str(file), *flags.split(), *map(str, more)])


@pytest.fixture
def gappy(tmp_path):
    path = tmp_path / "gappy.csv"
    path.write_text("scale,y\n1,0\n5,\n0.5,0.5\n0,2\n0.2,0.1\n")
    return path


def test_regress_names_its_coefficients(tmp_path):
    flags, path = "--target STACKLOSS --intercept -p 1", tmp_path / "fit.csv"
    printed = json.loads(run("regress", STACKLOSS, flags, "--json", "-o", path).stdout)
    named = dict(zip(printed["columns"], printed["x"], strict=True))
    assert named["AIRFLOW"] == pytest.approx(0.83188406)
    assert dict(pd.read_csv(path, float_precision="round_trip").to_numpy()) == named
    assert "-39.6899" in run("regress", STACKLOSS, flags).stdout


def test_regress_reads_the_target_besides_the_chosen_columns():
    result = run("regress", STACKLOSS, "--target STACKLOSS --columns AIRFLOW -p inf --json")
    assert json.loads(result.stdout)["columns"] == ["AIRFLOW"]


@pytest.mark.parametrize("flags", ["", "--columns 3,2"])
def test_a_numbered_target_counts_the_files_own_columns(flags, tmp_path):
    x = np.random.default_rng(0).standard_normal((9, 2))
    np.savetxt(tmp_path / "bare.csv", np.column_stack([5 + x @ [2, 3], x]), delimiter=",")
    result = run("regress", tmp_path / "bare.csv", f"--target 1 --intercept -p 2 --json {flags}")
    printed = json.loads(result.stdout)
    named = dict(zip(printed["columns"], printed["x"], strict=True))
    assert named == pytest.approx({"intercept": 5, "2": 2, "3": 3})


def test_sample_writes_rescaled_rows_under_the_files_numbers(gappy, tmp_path):
    flags = "-p 1 --size 3 --seed 0 --drop-missing"
    printed = json.loads(run("sample", gappy, flags, "--json", "-o", tmp_path / "s.csv").stdout)
    assert run("sample", gappy, flags, "-o", tmp_path / "s.npy").exit_code == 0
    written = pd.read_csv(tmp_path / "s.csv")
    expected = pd.read_csv(gappy).to_numpy()[printed["indices"]] * np.c_[printed["scales"]]
    assert (written["row"] - 1).tolist() == printed["indices"]
    assert written[["scale_", "y"]].to_numpy() == pytest.approx(expected)
    assert np.load(tmp_path / "s.npy") == pytest.approx(expected)


def test_ellipsoid_writes_the_design_and_draws(gappy, tmp_path):
    files = ["-o", tmp_path / "design.csv", "--plot", tmp_path / "john.svg"]
    assert "2 rows" in run("ellipsoid", gappy, "--drop-missing", *files).stdout
    design = pd.read_csv(tmp_path / "design.csv")["design"].to_numpy()
    assert design == pytest.approx([0.5, np.nan, 0, 0.5, 0], nan_ok=True)
    assert "John ellipse" in (tmp_path / "john.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "flags", "status", "words"),
    [
        ("regress", "--target STACKLOS -p 1", 2, "Did you mean 'STACKLOSS'"),
        ("regress", "--target 1 --intercept -p 1", 2, "--target must be one of"),
        ("regress", "--target STACKLOSS -p 0.5", 2, "p must be at least 1"),
        ("regress", "--target AIRFLOW --columns AIRFLOW -p 1", 2, "no column besides"),
        ("sample", "-p 1 --size 2", 2, "size must be at least the rank"),
        ("ellipsoid", "--plot john.png", 2, "two columns"),
        ("ellipsoid", "--tol 1e-17", 1, "Missed tol"),
    ],
)
def test_trouble_gets_a_status_and_a_reason(command, flags, status, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(command, STACKLOSS, flags)
    assert result.exit_code == status
    assert words in result.stderr
    assert not list(tmp_path.iterdir())
