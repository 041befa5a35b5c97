"""Weights files come back as they were written, whichever release wrote them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from qlewis import Table, read_table
from qlewis.io._weights import read_log_weights, write_weights

# Users keep files like these. Never regenerate them: add a folder for each new layout.
VERSION_1 = Path(__file__).parent / "version_1"
THREE_ROWS = Table(np.array([[1.0], [2.0], [3.0]]), ("x",))
AWKWARD_LABELS = [
    "7",
    "1,234",
    "1.5",
    "5%",
    "x",
    "",
    "NA",
    "#1",
    "a;1;2",
    "1 2 3",
    '"',
    "a\nb",
    "=1",
]


def read(path, table=THREE_ROWS, zeros=False):
    return read_log_weights(path, table, [], decimal=None, zeros=zeros)


@pytest.mark.parametrize(
    "name",
    [*(f"weights.{s}" for s in ("csv", "tsv", "json", "npy", "npz")), "printed.json", "scores.csv"],
)
def test_version_1_files_still_open(name):
    table = read_table(VERSION_1 / "table.csv", drop_missing=True)
    p = 2 if name == "scores.csv" else 4
    # Parallel rows share a weight of 1 in proportion to the p-th powers of their lengths.
    expected = [0, p * np.log(1e-200), -np.inf, np.log(0.5), np.log(0.5)]
    np.testing.assert_allclose(read(VERSION_1 / name, table), expected, atol=1e-7)


def test_a_retyped_name_keeps_the_logarithms(tmp_path):
    (tmp_path / "w.csv").write_text("Weight,Log Weight\n1,0\n0,-900\n1,0\n")
    assert read(tmp_path / "w.csv").tolist() == [0, -900, 0]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json"])
def test_the_layout_is_still_version_1(tmp_path, suffix):
    table = read_table(VERSION_1 / "table.csv", drop_missing=True)
    stored = VERSION_1 / f"weights.{suffix}"
    write_weights(tmp_path / stored.name, table, read(stored, table))
    assert (tmp_path / stored.name).read_text() == stored.read_text()


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(st.sampled_from(AWKWARD_LABELS), st.none() | st.floats(-5000, 0)),
        min_size=1,
        max_size=7,
    ).filter(lambda rows: any(log is not None for _, log in rows)),
    st.sampled_from(["csv", "tsv", "csv.gz", "json", "npy", "npz"]),
    st.booleans(),
)
@example([("x", None)] * 5000 + [("x", -1.0)], "csv", True)
def test_round_trip(tmp_path_factory, rows, suffix, labelled):
    labels, logs = zip(*rows, strict=True)
    kept = np.array([log is not None for log in logs])
    logs = np.array(logs, float)[kept]
    table = Table(np.ones((len(logs), 1)), ("x",), labels if labelled else None, kept)
    write_weights(path := tmp_path_factory.getbasetemp() / f"weights.{suffix}", table, logs)
    assert np.array_equal(read(path, table), logs)


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n0.25\n2\n",
        "0.5 0.25 2\n",
        "w\n0,5\n0,25\n2\n",
        "Row,Weight\n1,0.5\n2,0.25\n3,2\n",
        "[0.5, 0.25, 2]",
        '\ufeff{"weights": [0.5, 0.25, 2]}',
        ",0\n0,0.5\n1,0.25\n2,2\n",
        "row;weight;log_weight\n3;2;0,69\n1;0,5;-0,69\n2;0,25;-1,39\n",
        "row,weight,log_weight\n1,0.5,-9\n2,0.25,-9\n3,2,-9\n",
    ],
)
def test_files_made_or_edited_by_hand(tmp_path, content):
    (tmp_path / "w").write_text(content, encoding="utf-8")
    assert np.array_equal(read(tmp_path / "w"), np.log([0.5, 0.25, 2]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n1\n", "2 weights, and the table has 3 rows"),
        ("1\n-1\n1\n", "row 2 has weight -1"),
        ("1\ninf\n1\n", "row 2 has weight inf"),
        ("1\n0\n1\n", "row 2 has weight 0, but is not a zero row"),
        ("[1, null, 1]", "row 2 has no weight"),
        ('{"weights": "abc"}', "list of numbers"),
        ('{"weights": [1, 1', "not a readable JSON"),
        ("a,b\n1,1\n1,1\n1,1\n", "needs one called weight"),
        ("row,weight\n1,1\n1,1\n2,1\n", "each weight's row once"),
    ],
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "w").write_text(content)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "w")


def test_json_as_powershell_redirects_it(tmp_path):
    (tmp_path / "w").write_text('{"weights": [0.5, 0.25, 2]}\r\n', encoding="utf-16")
    assert np.array_equal(read(tmp_path / "w"), np.log([0.5, 0.25, 2]))


def test_zeros_are_allowed_on_request(tmp_path):
    (tmp_path / "w").write_text("0\n0\n1\n")
    assert read(tmp_path / "w", zeros=True).tolist() == [-np.inf, -np.inf, 0]
