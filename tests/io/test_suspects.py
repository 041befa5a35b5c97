"""Counters and totals are told by their values."""

import numpy as np
import pandas as pd
import pytest

from qlewis import read_table

RNG = np.random.default_rng(0)
MEASURED = pd.DataFrame({"x": RNG.random(20), "y": RNG.integers(0, 900, 20)})


def notes(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "a.csv", index=False)
    return " ".join(read_table(tmp_path / "a.csv", **options).notes)


@pytest.mark.parametrize(
    "values",
    [
        np.arange(20),
        RNG.permutation(20) + 101,
        np.sort(RNG.choice(5000, 20, replace=False)),
        RNG.integers(10**7, 10**8, 20),
    ],
)
def test_an_identifier_is_noted_unless_it_was_chosen(tmp_path, values):
    frame = MEASURED.assign(k=values)
    assert notes(tmp_path, frame).startswith("used the column k as data")
    assert not notes(tmp_path, frame, columns=["x", "k"])


def test_a_name_alone_is_no_evidence(tmp_path):
    assert not notes(tmp_path, MEASURED.rename(columns={"y": "id"}))


@pytest.mark.parametrize("row", [0, 20])
def test_totals_are_noted_under_any_label(tmp_path, row):
    frame = pd.DataFrame(np.insert(MEASURED, row, MEASURED.sum().round(2), axis=0)).add_prefix("c")
    assert f"used row {row + 1} as data, though it totals" in notes(tmp_path, frame)
    frame["who"] = np.where(frame.index == row, "Summe", "one")
    assert f"used row {row + 1} ('Summe') as data" in notes(tmp_path, frame)


def test_totals_above_means_and_under_subtotals(tmp_path):
    frame = pd.concat([MEASURED, MEASURED.agg(["sum", "mean"])])
    assert notes(tmp_path, frame) == "used row 21 as data, though it totals the other rows"
    parts = [pd.concat([part, part.agg(["sum"])]) for part in (MEASURED[:9], MEASURED[9:])]
    assert "used row 23 as data" in notes(tmp_path, pd.concat([*parts, MEASURED.agg(["sum"])]))


def test_the_margin_of_a_pivot_table_is_noted(tmp_path):
    frame = pd.concat([MEASURED, MEASURED.agg(["mean"])]) / 7
    assert notes(tmp_path, frame) == "used row 21 as data, though it averages the other rows"


def test_notes_concern_the_rows_that_were_kept(tmp_path):
    frame = pd.concat([MEASURED.assign(k=range(20)), MEASURED.agg(["sum"])])
    said = notes(tmp_path, frame, drop_missing=True)
    assert "used the column k as data" in said
    assert "totals" not in said
