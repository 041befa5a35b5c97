"""Any column of a results table against any other."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qlewis._checks import check_choice
from qlewis.studies._bounds import draw_paper_bound
from qlewis.sweeps._store import read_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame, Series

_REPEAT_COLUMNS = ("seed", "repeat")
_USUAL_Y = ("two_sided", "steps", "run_seconds", "seconds")
_COSTS = ("steps", "calls", "row_queries", "listing_reads", "shots", "encoding_uses", "circuits")
_MARKERS = "osD^vPX"
_MOST_LINES = 40
_LOG_SPAN = 15


def plot_study(
    results: "DataFrame | str | os.PathLike[str]",
    ax: "Axes",
    *,
    x: str | None = None,
    y: str | None = None,
    group: str | Sequence[str] | None = None,
    bound: bool = True,
) -> "Axes":
    """Draw one column of a study's results against another.

    A line joins the medians over repeats, and its band runs from the least to the greatest. Runs
    with no finite value are left out, and the legend counts them. In a plot of steps or queries it
    also counts the runs that missed their tolerance. Beside row queries it draws the uses of the
    block-encoding, dotted, for the runs that have any.

    Args:
        results: A results file, or a table from ``read_results`` or ``run_study``.
        ax: The axes to draw on.
        x: The horizontal column; by default the numeric setting with the most values.
        y: The vertical column; by default ``two_sided``, or ``steps`` for linear programs.
        group: Columns whose values each get a line; by default the other settings that vary.
            Settings that are not named are pooled into the band.
        bound: Whether to add the paper's bound, where there is one for these columns, or to
            queries against n the cost of reading every row.

    Returns:
        ``ax``.

    Raises:
        ValueError: A column is unknown, or holds nothing to draw.

    Examples:
        >>> import qlewis
        >>> from matplotlib.figure import Figure
        >>> table = qlewis.run_study({"matrix": "gaussian:n=20,d=2", "p": [3, 4]}, "rows.csv")
        >>> qlewis.plot_study(table, Figure().subplots(), y="calls").get_xlabel()
        'p'
    """
    from pandas import concat

    table = read_results(results) if isinstance(results, str | os.PathLike) else results
    if not hasattr(table, "columns"):
        raise TypeError(f"results must be a path or a DataFrame, not {type(results).__name__}")
    if not hasattr(ax, "fill_between"):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    if table.empty:
        raise ValueError("results has no rows to plot")
    x, y, groups = _choose_columns(table, x, y, group)
    drawn = table[_drawable(table[x]) & _drawable(table[y])]
    if drawn.empty:
        raise ValueError(f"no run has finite values of both {x} and {y}")
    lines = list(drawn.groupby(groups, dropna=False, observed=True)) if groups else [((), drawn)]
    if len(lines) > _MOST_LINES:
        raise ValueError(
            f"grouping by {', '.join(groups)} gives {len(lines)} lines, and the limit is "
            f"{_MOST_LINES}: name fewer columns in group, or select fewer rows"
        )
    coloured = []
    for index, (values, rows) in enumerate(lines):
        label = ", ".join(filter(None, map(_describe, groups, values)))
        marker = _MARKERS[index % len(_MARKERS)]
        coloured.append((rows, _draw_line(ax, rows, x, y, label=label, marker=marker)))
    ax.set(xlabel=x, ylabel=y)
    shown = _draw_encoding_uses(ax, coloured, x, y) if "row_queries" in (x, y) else []
    _choose_scales(ax, *(concat([rows[name] for rows in (drawn, *shown)]) for name in (x, y)))
    if bound:
        draw_paper_bound(ax, coloured, x, y)
        if (x, y) == ("n", "row_queries") and "job" in drawn:
            _draw_one_reading(ax, drawn)
    if y in _COSTS and "oracle" not in groups:
        _name_model(ax, drawn)
    # The cost of a run that gave up would otherwise pass for the cost of a solution.
    missed = int(drawn["success"].eq(False).sum()) if y in _COSTS and "success" in drawn else 0
    _add_legend(ax, left_out=len(table) - len(drawn), missed=missed)
    return ax


def _choose_columns(
    table: "DataFrame", x: str | None, y: str | None, group: str | Sequence[str] | None
) -> tuple[str, str, list[str]]:
    names = [str(name) for name in table.columns]
    if y is None:
        y = next((name for name in _USUAL_Y if name in table and table[name].notna().any()), None)
    x = _sweep(table) if x is None else x
    if x is None or y is None:
        missing = "x" if x is None else "y"
        raise ValueError(f"name the column for {missing}, one of {', '.join(names)}")
    x, y = check_choice("x", x, names), check_choice("y", y, names)
    if not _is_numeric(table[y]):
        raise ValueError(f"y must be a column of numbers, and {y!r} holds text")
    if group is None:
        along = x if x in (*_settings(table), *_REPEAT_COLUMNS) else _sweep(table)
        return x, y, _other_settings(table, along)
    groups = [group] if isinstance(group, str) else group
    if "code" not in (x, *groups) and _has_edits(table):
        warnings.warn(
            "rows from before and after an edit of your oracle or method are pooled: add code to "
            "group, or select the rows of one code",
            stacklevel=3,
        )
    return x, y, [check_choice("group", name, names) for name in dict.fromkeys(groups)]


def _settings(table: "DataFrame") -> list[str]:
    """Return the columns that define a run, which are those before ``task``."""
    names = list(table.columns)
    before = names[: names.index("task")] if "task" in names else []
    return [name for name in before if name not in _REPEAT_COLUMNS]


def _sweep(table: "DataFrame") -> str | None:
    """Return the numeric setting with the most values; the last of them on a tie."""
    counts = {name: table[name].nunique() for name in _settings(table) if _is_numeric(table[name])}
    varied = [name for name in reversed(counts) if counts[name] > 1]
    return max(varied, key=counts.__getitem__, default=None)


def _other_settings(table: "DataFrame", along: str | None) -> list[str]:
    """Return the fewest settings that tell apart the runs at one value of ``along``."""

    def cells(names: list[str]) -> int:
        keys = [along, *names] if along else names
        return len(table[keys].drop_duplicates()) if keys else 1

    chosen = [name for name in _settings(table) if name not in (along, "code")]
    needed = cells(chosen)
    # Columns with many values go first: a matrix's name gives way to its family and shape.
    # Of equals, one with empty cells goes first, since "not set" names nothing.
    for name in sorted(chosen, key=lambda name: _kinds(table[name]))[::-1]:
        rest = [other for other in chosen if other != name]
        if cells(rest) == needed:
            chosen = rest
    return [*chosen, "code"] if along != "code" and _has_edits(table) else chosen


def _kinds(column: "Series") -> tuple[int, bool]:
    return column.nunique(dropna=False), column.hasnans


def _has_edits(table: "DataFrame") -> bool:
    """Say whether rows that name the same oracle and method were made by different code."""
    names = [name for name in ("oracle", "method", "shots_per_call", "noise") if name in table]
    if not names or "code" not in table:
        return False
    return bool(table[[*names, "code"]].drop_duplicates().duplicated(names).any())


def _draw_line(ax: "Axes", rows: "DataFrame", x: str, y: str, **style: Any) -> Any:
    """Draw medians and their band, and return the colour used."""
    settings = _settings(rows)
    # A measured x differs between repeats, so there the settings say which runs make a point.
    by_x = x in (*settings, *_REPEAT_COLUMNS) or not settings or not _is_numeric(rows[x])
    keys = [rows[name] for name in ([x] if by_x else settings)]
    points = rows[y].astype(float).groupby(keys, dropna=False).agg(["median", "min", "max"])
    points["x"] = points.index if by_x else rows[x].groupby(keys, dropna=False).median()
    points = points.reset_index(drop=True).sort_values("x")
    (line,) = ax.plot(points["x"], points["median"], markersize=4, **style)
    colour = line.get_color()
    if len(points) == 1:
        ax.vlines(points["x"], points["min"], points["max"], color=colour, alpha=0.4)
    else:
        ax.fill_between(points["x"], points["min"], points["max"], color=colour, alpha=0.18, lw=0)
    return colour


def _draw_encoding_uses(
    ax: "Axes", coloured: list[tuple["DataFrame", Any]], x: str, y: str
) -> list["DataFrame"]:
    """Row queries alone would flatter an oracle that reads the matrix through a circuit."""
    shown = []
    for rows, colour in coloured:
        if "encoding_uses" in rows and "encoding_uses" not in (x, y):
            uses = rows.assign(row_queries=rows["encoding_uses"])[rows["encoding_uses"] > 0]
            if len(uses):
                _draw_line(ax, uses, x, y, color=colour, linestyle=":", marker="x")
                shown.append(uses)
    if shown:
        ax.plot([], [], "kx:", markersize=4, label="block-encoding uses")
    return shown


def _draw_one_reading(ax: "Axes", rows: "DataFrame") -> None:
    """Draw the cost of reading the input once. A minimax fit has two constraints for each row."""
    sizes = np.unique(rows["n"].astype(float))
    for each in np.unique(np.where(rows["job"] == "linprog", 2, 1)):
        label = "reading every row" if each == 1 else "reading all 2n constraints"
        ax.plot(sizes, each * sizes, "k--", linewidth=1, label=label)


def _name_model(ax: "Axes", rows: "DataFrame") -> None:
    """A modelled cost would otherwise pass for that of circuits which ran."""
    if "oracle" in rows:
        for oracle in map(str, rows["oracle"].unique()):
            if "engine=analytic" in oracle:
                ax.plot([], [], " ", label=f"a model: {oracle}")


def _choose_scales(ax: "Axes", x: "Series", y: "Series") -> None:
    from matplotlib.ticker import MaxNLocator

    for values, axis, set_scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        if not _is_numeric(values):
            continue
        if 0 < _LOG_SPAN * float(values.min()) < values.max():
            set_scale("log")
        elif axis.get_scale() == "linear" and (values.astype(float) % 1 == 0).all():
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _add_legend(ax: "Axes", left_out: int, missed: int) -> None:
    for count, what in ((left_out, "with no value"), (missed, "drawn that missed tol")):
        if count:
            ax.plot([], [], " ", label=f"{count} run{'s' * (count > 1)} {what}")
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small")


def _describe(name: str, value: object) -> str:
    if isinstance(value, str):
        return value.replace("$", r"\$")
    if name == "code":  # A built-in oracle has none.
        return ""
    if isinstance(value, float):
        return f"{name} not set" if np.isnan(value) else f"{name} = {value:g}"
    return f"{name} = {value}"


def _is_numeric(column: "Series") -> bool:
    return column.dtype.kind in "biuf"


def _drawable(column: "Series") -> "Series":
    return np.isfinite(column.astype(float)) if _is_numeric(column) else column.notna()
