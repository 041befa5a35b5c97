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
