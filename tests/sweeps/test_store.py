import csv
import io
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlewis import read_results
from qlewis.sweeps._store import ResultStore

COLUMNS = ["size", "task", "value", "success", "message"]


def row(number, **changes):
    plain = {"size": number, "task": f"t{number}", "value": number / 7, "success": number > 1}
    return plain | {"message": 'a, "σ"'} | changes


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "results.csv"
    ResultStore(path, COLUMNS).append(row(1), row(2), row(3))
    return path


def test_values_come_back_exactly(path):
    ResultStore(path, COLUMNS).append(row(4, value=math.inf), row(5, value=None, message=None))
    table = read_results(path)
    assert table["value"].tolist()[:4] == [1 / 7, 2 / 7, 3 / 7, math.inf]
    assert table.loc[4, ["value", "message"]].isna().all()
    assert table["success"].tolist() == [False, True, True, True, True]
    assert table["message"][0] == 'a, "σ"'
    assert table["versions"].str.contains("qlewis .* numpy .* qiskit-aer ").all()
    assert table["format_version"].eq(1).all()


@pytest.mark.filterwarnings("ignore:.*is not a whole row")
def test_a_file_cut_at_any_byte_is_completed(path):
    whole = path.read_bytes()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        ResultStore(path, COLUMNS).append(row(1), row(2), row(3))
        assert path.read_bytes() == whole


def test_reading_skips_a_torn_line_and_leaves_it(path):
    torn = path.read_bytes()[:-2]
    path.write_bytes(torn)
    with pytest.warns(UserWarning, match="line 4 is unfinished"):
        assert read_results(path)["task"].tolist() == ["t1", "t2"]
    assert path.read_bytes() == torn


def test_a_last_line_that_is_no_row_is_set_aside_and_reported(path):
    whole, lines = path.read_bytes(), [b"my note, caf\xe9", b"4,t4,0.57", b'4,t4,1,True,"a, ']
    for line in lines:
        path.write_bytes(whole + line)
        with pytest.warns(UserWarning, match=r"line 5 .* moved to .*results\.csv\.torn"):
            ResultStore(path, COLUMNS)
        assert path.read_bytes() == whole
    assert path.with_name("results.csv.torn").read_bytes().splitlines() == lines


@given(st.text('ab,"\r\n σ', max_size=8), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_any_note_in_valid_csv_reads_and_resumes(tmp_path_factory, note, ending, ends):
    path = tmp_path_factory.mktemp("store") / "results.csv"
    ResultStore(path, COLUMNS).append(row(1), row(2))
    table = read_results(path).assign(note=note)
    text = table.to_csv(index=False, lineterminator=ending, quoting=csv.QUOTE_NONNUMERIC)
    saved = (text if ends else text.removesuffix(ending)).encode()
    path.write_bytes(saved)
    ResultStore(path, COLUMNS).append(row(2), row(3))
    assert path.read_bytes().startswith(saved)
    assert read_results(path)["task"].tolist() == pd.read_csv(path)["task"].tolist()
    assert read_results(path)["task"].tolist() == ["t1", "t2", "t3"]


def test_a_write_that_does_not_fit_names_the_file_and_keeps_whole_rows(path):
    pytest.importorskip("resource")
    # A limit on file size fails as a full disk does. It binds a whole process, hence a new one.
    script = f"""
import resource
from qlewis.sweeps._store import ResultStore
store = ResultStore({str(path)!r}, {COLUMNS})
resource.setrlimit(resource.RLIMIT_FSIZE, ({path.stat().st_size + 500},) * 2)
store.append({{"task": "t4"}}, {{"task": "t5", "message": "x" * 500}})
"""
    run = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    assert run.stderr.splitlines()[-1].endswith(f"File too large: {str(path)!r}")
    assert pd.read_csv(path)["task"].tolist() == ["t1", "t2", "t3", "t4"]


def test_writers_that_share_a_file_neither_mix_nor_repeat_rows(tmp_path):
    path = tmp_path / "results.csv"

    def write(numbers):
        store = ResultStore(path, COLUMNS)
        for number in numbers:
            store.append(row(number))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, [range(300)] * 4))
    assert sorted(pd.read_csv(path)["size"]) == list(range(300))


def test_a_file_replaced_during_a_run_is_read_again(path):
    store = ResultStore(path, COLUMNS)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:2]))
    store.append(row(3))
    assert read_results(path)["task"].tolist() == ["t1", "t3"]


@given(st.sampled_from(["=", "+", "-", "@", "\t=", "'=", " =", ""]), st.text(max_size=12))
def test_text_is_one_line_and_never_a_formula(tmp_path_factory, start, rest):
    path = tmp_path_factory.mktemp("store") / "results.csv"
    ResultStore(path, COLUMNS).append(row(1, message=start + rest))
    assert len(path.read_bytes().splitlines()) == 2
    (written,) = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8")))
    assert not written["message"].lstrip().startswith(("=", "+", "-", "@"))


def test_escaping_is_undone_and_spares_numbers(path):
    ResultStore(path, COLUMNS).append(row(4, value=-2.5, message="=1+1"))
    assert ",-2.5,True,'=1+1," in path.read_text(encoding="utf-8")
    assert read_results(path)["message"][3] == "=1+1"


def test_files_merge_by_task(path, tmp_path):
    other = tmp_path / "other.csv"
    ResultStore(other, [*COLUMNS, "extra"]).append(row(3, value=0), row(4, extra=5))
    table = read_results(path, other)
    assert table["value"].tolist() == [number / 7 for number in (1, 2, 3, 4)]
    assert table["extra"].sum() == 5


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "utf-8-sig", "lineterminator": "\r\n"},
        {"encoding": "utf-16", "sep": "\t"},
        {"sep": ";", "decimal": ","},
        {"quoting": csv.QUOTE_ALL},
    ],
)
def test_files_saved_by_a_spreadsheet_read_the_same(path, options):
    table = read_results(path)
    table.assign(success=table["success"].astype(str).str.upper()).to_csv(
        path, index=False, **options
    )
    pd.testing.assert_frame_equal(read_results(path), table)


def test_appending_keeps_a_users_own_column(path):
    text = read_results(path).assign(remark="mine").to_csv(index=False, lineterminator="\r\n")
    path.write_bytes(text.rstrip().encode("utf-8-sig"))
    ResultStore(path, COLUMNS).append(row(3), row(4))
    assert read_results(path)["remark"].fillna("").tolist() == ["mine", "mine", "mine", ""]


@pytest.mark.parametrize("top", [b"\n", b"sep=,\r\n", b"# Tuesday, second try\n\n", b'a,"b\n'])
def test_remarks_above_the_header_stay(path, top):
    saved = top + path.read_bytes()
    path.write_bytes(saved)
    store = ResultStore(path, COLUMNS)
    store.append(row(3), row(4))
    store.append(row(5))
    assert path.read_bytes().startswith(saved)
    assert len(path.read_bytes().splitlines()) == len(saved.splitlines()) + 2
    assert read_results(path)["size"].tolist() == [1, 2, 3, 4, 5]


def test_cells_that_r_saved_as_na_are_empty(path):
    ResultStore(path, COLUMNS).append(row(4, value=None, message=None))
    table = read_results(path)
    table.to_csv(path, index=False, na_rep="NA")
    pd.testing.assert_frame_equal(read_results(path), table)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "x,y\n1,2", "not a qlewis results file"),
        (lambda text: "my notes", "not a qlewis results file"),
        (lambda text: text.replace(",1\n", ",2\n", 1), "line 2 has format_version '2'"),
        (lambda text: text.replace("t2,", ""), "line 3 is damaged"),
        (lambda text: text.replace("\n2,", '\n"odd\n2,'), "line 3 opens a quotation mark"),
    ],
)
def test_other_files_are_refused_untouched(path, change, message):
    path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8")
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        ResultStore(path, COLUMNS)
    with pytest.raises(ValueError, match=message):
        read_results(path)
    assert path.read_bytes() == before


def test_results_of_another_kind_are_refused(path):
    with pytest.raises(ValueError, match="lacks the columns width"):
        ResultStore(path, ["width", "task"])


def wider(path, *settings):
    return ResultStore(path, [*settings, *COLUMNS, "late"], optional=[*settings, "late"])


def test_a_column_is_added_only_when_a_new_row_fills_it(path):
    before = path.read_bytes()
    wider(path, "knob").append(row(3, knob=1))
    wider(path, "knob").append(row(4, knob=None))
    assert path.read_bytes().startswith(before)
    old = read_results(path)
    wider(path, "knob").append(row(5, knob=0, late=7))
    table = pd.read_csv(path)
    assert list(table) == ["size", "knob", *COLUMNS[1:], "late", "versions", "format_version"]
    assert table[["knob", "late"]].fillna(-1).to_numpy().tolist() == [[-1, -1]] * 4 + [[0, 7]]
    pd.testing.assert_frame_equal(read_results(path)[list(old)][:4], old)


@given(st.text('ab,"\r\n σ', max_size=8), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_adding_columns_changes_no_byte_of_a_users_edits(tmp_path_factory, note, quoting):
    path = tmp_path_factory.mktemp("store") / "results.csv"
    ResultStore(path, COLUMNS).append(row(1), row(2))
    table = read_results(path)
    table.insert(0, "note", note)

    def saved():
        text = table.to_csv(index=False, lineterminator="\r\n", quoting=quoting)
        return b"\xef\xbb\xbf" + text.encode() + b"caf\xe9\n\n"

    path.write_bytes(saved())
    wider(path, "knob").append(row(3, knob=1))
    table.insert(2, "knob", "@")
    expected = saved().replace(b'"knob"', b"knob").replace(b'"@"', b"").replace(b"@", b"")
    assert path.read_bytes().startswith(expected)
    assert read_results(path)["task"].tolist() == ["t1", "t2", "t3"]


def test_remarks_and_repeated_headers_survive_a_new_column(path):
    top = b"a, b, c, d, e, f, g\n"
    path.write_bytes(top + 2 * path.read_bytes())
    wider(path, "knob").append(row(4, knob=1, late=2))
    assert path.read_bytes().startswith(top)
    assert read_results(path)["size"].tolist() == [1, 2, 3, 4]


def test_a_failure_while_adding_a_column_leaves_the_file(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space.*results\.csv"):
        wider(path).append(row(4, late=1))
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_writers_that_add_columns_at_once_lose_no_row(path):
    def write(writer):
        knobs = [f"knob{number}" for number in range(10 + writer, 90, 4)]
        store = wider(path, *knobs)
        for knob in knobs:
            store.append(row(int(knob[4:]), **{knob: 1}))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    table = pd.read_csv(path).set_index("size")
    assert sorted(table.index) == [1, 2, 3, *range(10, 90)]
    assert all(table.loc[number, f"knob{number}"] == 1 for number in range(10, 90))


def test_a_setting_of_a_later_file_is_merged_before_the_task(path, tmp_path):
    wider(tmp_path / "other.csv", "knob").append(row(4, knob=1))
    assert list(read_results(path, tmp_path / "other.csv"))[:3] == ["size", "knob", "task"]


@pytest.mark.parametrize("name", ["007", "1e3", "NA", "True"])
def test_a_name_stays_text(tmp_path, name):
    ResultStore(tmp_path / "r.csv", ["method", *COLUMNS]).append(row(1, method=name, value=None))
    assert read_results(tmp_path / "r.csv")["method"].tolist() == [name]
