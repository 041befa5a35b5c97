import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from qlewis import plot_study


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def table():
    grid = itertools.product([2, 8], [0.001, 0.01, 0.1], range(3))
    table = pd.DataFrame(grid, columns=["p", "eps", "repeat"]).assign(task="t", rank=5)
    return table.assign(two_sided=table["eps"] * table["p"] * np.tile([0.1, 0.2, 0.9], 6))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def dashed(ax):
    return [line.get_xydata().T for line in ax.lines if line.get_linestyle() == "--"]


def test_medians_and_bands_by_default(table, ax):
    assert plot_study(table, ax, bound=False) is ax
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == ("eps", "two_sided", "log")
    assert legend(ax) == ["p = 2", "p = 8"]
    eps, median = ax.lines[1].get_xydata().T
    assert median == pytest.approx(1.6 * eps)
    x, y = ax.collections[1].get_paths()[0].vertices.T
    assert set(np.round(y / x, 9)) == {0.8, 7.2}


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
    assert legend(ax) == ["2 runs with no value"]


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
    plot_study(table, ax, x="method")
    assert list(ax.lines[0].get_xdata()) == ["ags", "lee"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "twosided"}, "Did you mean 'two_sided'"),
        ({"group": "q"}, "group must be one of"),
        ({"y": "task"}, "holds text"),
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
