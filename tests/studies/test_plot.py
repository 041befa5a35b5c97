import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from qlewis import plot_study, run_study
from qlewis.studies._plot import Band


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def table():
    grid = itertools.product([2, 8], [0.001, 0.01, 0.1], range(3))
    table = pd.DataFrame(grid, columns=["p", "eps", "repeat"]).assign(task="t", rank=5)
    return table.assign(two_sided=table["eps"] * table["p"] * np.tile([0.1, 0.2, 0.9], 6))


def legend(ax):
    """Return the entries, but for that of the usual band."""
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    return [text for text in texts if text != "middle 95% of runs"]


def dashed(ax):
    return [line.get_xydata().T for line in ax.lines if line.get_linestyle() == "--"]


def test_medians_and_bands_by_default(table, ax):
    assert plot_study(table, ax, bound=False) is ax
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == (
        "oracle error, eps",
        "two-sided error",
        "log",
    )
    assert legend(ax) == ["p = 2", "p = 8"]
    eps, median = ax.lines[1].get_xydata().T
    assert median == pytest.approx(1.6 * eps)
    x, y = ax.collections[1].get_paths()[0].vertices.T
    assert set(np.round(y / x, 9)) == {0.84, 6.92}


def test_the_papers_precision_is_drawn_for_each_p(table, ax):
    plot_study(table, ax)
    for p, (eps, alpha) in zip([2, 8], dashed(ax), strict=True):
        assert alpha == pytest.approx(400 * p * 5 * eps)
        assert alpha.max() <= 1


def test_no_bound_where_the_paper_has_none(table, ax):
    plot_study(table.assign(p=1), ax)
    plot_study(table, ax, x="p")
    assert not dashed(ax)


def test_a_measured_x_and_the_bound_of_the_map(table, ax):
    table = table[table["p"] == 8].assign(one_sided_before=lambda t: t["two_sided"] / 10)
    plot_study(table, ax, x="one_sided_before")
    assert ax.lines[0].get_xdata() == pytest.approx([1.6e-4, 1.6e-3, 1.6e-2])
    ((eps, alpha),) = dashed(ax)
    assert alpha == pytest.approx(45 * eps * (1 + eps) ** 3)


def test_a_matrix_that_only_follows_x_does_not_split_lines(ax):
    grid = itertools.product(["gaussian", "coherent"], [10, 20, 40])
    table = pd.DataFrame(
        [(f"{family}:n={n}", family, n, "t", n) for family, n in grid],
        columns=["matrix", "family", "n", "task", "seconds"],
    )
    plot_study(table, ax)
    assert legend(ax) == ["coherent", "gaussian"]


def test_runs_with_no_value_are_counted(table, ax):
    table.loc[:1, "two_sided"] = [np.nan, np.inf]
    plot_study(table, ax, group=[], bound=False)
    assert legend(ax) == ["pooled over p", "2 runs with no value"]


def test_a_cost_says_how_many_of_its_runs_missed(table, ax):
    table = table.assign(steps=20, success=table["eps"] < 0.1)
    plot_study(table, ax, y="steps")
    assert legend(ax)[-1] == "6 runs drawn that missed tol"


def test_each_repeat_is_a_point_when_x_is_the_repeat(table, ax):
    plot_study(table, ax, x="repeat")
    assert len(ax.lines) == 6
    repeat, error = ax.lines[-1].get_xydata().T
    assert list(repeat) == [0, 1, 2]
    assert error == pytest.approx([0.08, 0.16, 0.72])


def test_text_along_x(table, ax):
    table.insert(0, "method", np.where(table["p"] == 2, "lee", "ags"))
    plot_study(table.drop(columns="p"), ax, x="method")
    assert list(ax.lines[0].get_xdata()) == ["ags", "lee"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "twosided"}, "Did you mean 'two_sided'"),
        ({"group": "q"}, "group must be one of"),
        ({"y": "task"}, "holds text"),
        ({"band": "error"}, "band must be one of"),
        ({"level": 95}, "such as 0.95"),
        ({"xscale": "ln"}, "xscale must be one of"),
        ({"y": "gap"}, "no run has finite values"),
    ],
)
def test_bad_columns(table, ax, options, message):
    with pytest.raises(ValueError, match=message):
        plot_study(table.assign(gap=np.nan), ax, **options)


def test_encoding_uses_are_drawn_beside_row_queries(table, ax):
    costs = table.assign(row_queries=16, encoding_uses=np.where(table["p"] == 8, 10**6, 0))
    plot_study(costs, ax, x="eps", y="row_queries")
    (uses,) = (line for line in ax.lines if line.get_linestyle() == ":" and len(line.get_xdata()))
    assert set(uses.get_ydata()) == {10**6}
    assert legend(ax) == ["p = 2", "p = 8", "block-encoding uses"]
    assert ax.get_yscale() == "log"


def test_whole_numbers_get_whole_ticks(table, ax):
    plot_study(table.assign(width=np.where(table["p"] == 8, 5, 7)), ax, x="width", y="eps")
    assert all(tick % 1 == 0 for tick in ax.get_xticks())


def test_rows_from_before_and_after_an_edit_are_told_apart(ax):
    rows = [("mine", "cold", 3), ("mine", "cnew", 4), ("noisy", None, 3), ("noisy", None, 4)]
    table = pd.DataFrame(rows, columns=["oracle", "code", "p"]).assign(task="t", two_sided=0.1)
    assert legend(plot_study(table, ax)) == ["mine, cnew", "mine, cold", "noisy"]
    assert legend(plot_study(table[1:], Figure().subplots())) == ["mine", "noisy"]
    with pytest.warns(UserWarning, match="before and after an edit"):
        plot_study(table, ax, group="oracle")


@pytest.mark.parametrize(("job", "each"), [("implicit", 1), ("linprog", 2)])
def test_queries_stand_beside_the_cost_of_reading_every_row(ax, job, each):
    rows = [(job, n, *way) for n in (10, 1000) for way in [("sampled", "lewis"), ("cuts", None)]]
    table = pd.DataFrame(rows, columns=["job", "n", "method", "barrier"])
    plot_study(table.assign(task="t", row_queries=5), ax, y="row_queries")
    assert legend(ax)[:2] == ["cuts", "sampled"]
    assert dashed(ax)[0].tolist() == [[10, 1000], [10 * each, 1000 * each]]


@pytest.mark.parametrize(
    ("oracle", "notes"),
    [("grover:engine=analytic", ["a model: grover:engine=analytic"]), ("grover", [])],
)
def test_a_modelled_cost_is_labelled(table, ax, oracle, notes):
    plot_study(table.assign(oracle=oracle, row_queries=10), ax, y="row_queries")
    assert legend(ax) == ["p = 2", "p = 8", *notes]


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split()).assign(task="t", two_sided=0.1)


def joined(ax):
    return [list(line.get_xdata()) for line in ax.lines if line.get_marker() != "None"]


def test_points_that_differ_in_another_setting_are_not_joined(ax):
    shapes = [(10, 2, 0), (20, 2, 0), (40, 4, 0), (80, 4, 1)]
    rows = [(f"gaussian:n={n},d={d},seed={seed}", n, d) for n, d, seed in shapes]
    plot_study(frame("matrix n d", *rows), ax, x="n")
    assert joined(ax) == [[10, 20], [40], [80]]
    assert legend(ax)[1:] == ["gaussian:d=4,seed=0", "gaussian:d=4,seed=1"]


def test_a_pooled_line_breaks_where_the_pool_changes(ax):
    table = frame("p eps", (3, 0.1), (4, 0.1), (3, 0.2), (4, 0.2), (4, 0.3))
    plot_study(table, ax, x="eps", group=[])
    assert joined(ax) == [[0.1, 0.2], [0.3]]
    assert legend(ax) == ["pooled over p"]


def test_a_sweep_is_not_joined_across_an_edit(ax):
    rows = [("mine", 1, "cold"), ("mine", 2, "cold"), ("mine", 3, "cnew"), ("mine", 4, "cnew")]
    assert joined(plot_study(frame("oracle knob code", *rows), ax)) == [[3, 4], [1, 2]]
    in_names = [("mine", shots, f"c{shots}") for shots in (1, 2)]
    ax = plot_study(frame("oracle shots_per_call code", *in_names), Figure().subplots())
    assert joined(ax) == [[1, 2]]


def test_shots_means_the_key_where_there_is_one(ax):
    table = frame("shots_per_call", (10,), (10,), (1000,)).assign(shots=[70, 90, 3000])
    assert joined(plot_study(table, ax, x="shots")) == [[10, 1000]]
    assert joined(plot_study(table, Figure().subplots(), x="total_shots")) == [[80, 3000]]


def test_a_logarithmic_axis_keeps_a_place_for_zero(ax):
    table = frame("outliers", (0,), (0.002,), (0.2,))
    plot_study(table, ax)
    zero, least, greatest = ax.transData.transform([(x, 0.1) for x in table["outliers"]])[:, 0]
    assert ax.bbox.x0 < zero < least < greatest < ax.bbox.x1
    assert 0.4 < (least - zero) / (greatest - least) < 1
    assert plot_study(table, Figure().subplots(), xscale="linear").get_xscale() == "linear"
    with pytest.raises(ValueError, match="cannot be logarithmic"):
        plot_study(table.assign(two_sided=-1), Figure().subplots(), yscale="log")


def test_a_word_among_numbers_is_drawn_as_a_level(ax):
    plot_study(frame("noise", ("1e-3",), ("0.01",), ("dead",)), ax, x="noise")
    assert (joined(ax), legend(ax)) == ([[0.001, 0.01]], ["noise = dead"])


@pytest.mark.parametrize(("runs", "ends"), [(5, [np.nan] * 2), (6, [1, 6]), (20, [6, 15])])
def test_confidence_in_a_median_is_that_of_the_sign_tests_tables(runs, ends):
    band = Band("confidence", 0.95).of(pd.Series(range(runs, 0, -1)))
    np.testing.assert_equal(band, [(runs + 1) / 2, *ends])


def test_success_is_a_share_with_an_exact_interval():
    band = Band("quantiles", 0.95)
    assert band.of(pd.Series([True] * 30)) == pytest.approx((1, 0.025 ** (1 / 30), 1))
    assert band.of(pd.Series([True, False, False, False]))[0] == 0.25


def test_a_slope_is_fitted_to_each_line(table, ax):
    plot_study(table.assign(two_sided=table["two_sided"] * table["eps"] ** -1.5), ax, fit=True)
    assert [text.partition(" ±")[0] for text in legend(ax)[:2]] == ["p = 2", "slope -0.50"]


@pytest.mark.parametrize("rounds", ["default", 9])
def test_the_default_tol_is_drawn_and_runs_that_stop_at_it_are_named(tmp_path, ax, rounds):
    study = {"matrix": "gaussian:n=9,d=2", "p": 4, "oracle": "noisy", "eps": [1e-4, 1e-3]}
    plot_study(run_study(study | {"rounds": rounds}, tmp_path / "r.csv"), ax, bound=False)
    assert (legend(ax)[0], list(ax.lines[1].get_ydata())) == ("tol = 0.1", [0.1, 0.1])
    assert ("2 runs stopped at tol" in legend(ax)[-1]) == (rounds == "default")


def test_the_log_barrier_is_not_drawn_at_no_queries(ax):
    table = frame("barrier n", ("log", 5), ("lewis", 5)).assign(row_queries=[0, 50])
    plot_study(table, ax, x="n", y="row_queries")
    assert [list(line.get_ydata()) for line in ax.lines] == [[50], []]
    assert "log barrier" in legend(ax)[0]


@pytest.mark.parametrize(("toffolis", "notes"), [(np.nan, 1), (900, 0)])
def test_qubits_of_a_table_of_marks_are_named(table, ax, toffolis, notes):
    plot_study(table.assign(oracle="grover", qubits=9, toffolis=toffolis), ax, y="qubits")
    assert sum("table of marks" in text for text in legend(ax)) == notes


def test_the_default_tol_of_the_two_sided_job_is_drawn(tmp_path, ax):
    study = {"job": "two-sided", "matrix": "gaussian:n=9,d=2", "p": [3, 4]}
    assert "tol = 0.1" in legend(plot_study(run_study(study, tmp_path / "r.csv"), ax))


@pytest.mark.parametrize("y", ["toffolis", "quantum_seconds"])
def test_a_predicted_run_is_labelled(table, ax, y):
    plot_study(table.assign(job="runtime", oracle="grover", **{y: 10}), ax, y=y)
    assert legend(ax)[-1] == "a model: predicted, not run"
