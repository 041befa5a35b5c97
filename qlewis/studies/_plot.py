"""Any column of a results table against any other."""

import itertools
import math
import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame, Series, to_numeric
from scipy.stats import binom, binomtest, linregress

from qlewis._checks import check_choice, check_real
from qlewis.io._atomic import PathLike
from qlewis.studies import _axes, _grouping
from qlewis.studies._bounds import draw_one_reading, draw_paper_bound, draw_tolerance
from qlewis.studies._grouping import is_numeric
from qlewis.sweeps._frame import read_results

_USUAL_Y = ("two_sided", "steps", "run_seconds", "seconds")
_MARKERS = "osD^vPX"
_MOST_LINES = 40


def plot_study(
    results: DataFrame | PathLike,
    ax: Axes,
    *,
    x: str | None = None,
    y: str | None = None,
    group: str | Sequence[str] | None = None,
    bound: bool = True,
    band: str = "quantiles",
    level: float = 0.95,
    xscale: str | None = None,
    yscale: str | None = None,
    fit: bool = False,
) -> Axes:
    """Draw one column of a study's results against another.

    A line joins the medians over repeats, or for ``success`` the shares of runs. It joins only
    points that are alike in every setting but x. The legend names what is pooled or left out, and
    whatever else would mislead. Beside row queries go the uses of the block-encoding, dotted.

    Args:
        results: A results file, or a table from ``read_results`` or ``run_study``.
        ax: The axes to draw on.
        x: The horizontal column; by default the numeric setting with the most values. Where a
            study sweeps ``shots``, that name means the key, and ``total_shots`` the cost.
        y: The vertical column; by default ``two_sided``, or ``steps`` for linear programs.
        group: Columns whose values each get a line; by default the other settings that vary.
            Settings that are not named are pooled into the band.
        bound: Whether to add the paper's bound, where there is one for these columns, or to
            queries against n the cost of reading every row.
        band: ``"quantiles"`` of the runs, or a ``"confidence"`` interval for their median.
        level: The share of the runs that a band holds, or the confidence.
        xscale: ``"linear"``, or ``"log"``, which keeps a place for 0. By default it suits the data.
        yscale: The same for y.
        fit: Whether to fit a power law to the runs of each line, and give its slope.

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
    table = read_results(results) if isinstance(results, str | os.PathLike) else results
    if not hasattr(table, "columns"):
        raise TypeError(f"results must be a path or a DataFrame, not {type(results).__name__}")
    if not hasattr(ax, "fill_between"):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    if table.empty:
        raise ValueError("results has no rows to plot")
    for name, scale in (("xscale", xscale), ("yscale", yscale)):
        if scale is not None:
            check_choice(name, scale, ("linear", "log"))
    if not 0 < check_real("level", level) <= 1:
        raise ValueError(f"level must be above 0 and at most 1, such as 0.95, not {level:g}")
    shading = Band(check_choice("band", band, ("quantiles", "confidence")), level)
    if "shots" in table:
        table = table.assign(total_shots=table["shots"])
    x, y = _choose_columns(table, x, y)
    drawn, levels, notes = _drawable_runs(table, x, y)
    plot = _Plot(ax, drawn, x, y, [group] if isinstance(group, str) else group, shading)
    coloured = []
    for (label, rows), marker in zip(plot.lines, itertools.cycle(_MARKERS)):
        colour = plot.draw_line(rows, label=label, marker=marker)
        coloured.append((rows, colour))
        if fit:
            plot.draw_fit(rows, colour)
    for label, rows in _split(levels, [x, *plot.groups]) if len(levels) else ():
        ax.axhline(shading.of(rows[y])[0], color="0.3", linestyle="-.", linewidth=1, label=label)
    if "row_queries" in (x, y) and "encoding_uses" in drawn.columns.difference([x, y]):
        plot.draw_encoding_uses(coloured)
    if "status" in drawn and len(wrong := drawn[drawn["status"].eq("wrong")]):
        ax.plot(wrong[x], wrong[y], "rx", markersize=10, label="wrong output")
    draw_tolerance(ax, drawn, x, y)
    is_power_law = (bound and draw_paper_bound(ax, coloured, x, y)) or fit
    if bound and (x, y) == ("n", "row_queries") and "job" in drawn:
        draw_one_reading(ax, drawn)
    for axis, name, scale in (("x", x, xscale), ("y", y, yscale)):
        if is_numeric(drawn[name]):
            _axes.set_scale(ax, axis, drawn[name], scale, is_power_law)
    ax.set(xlabel=_axes.axis_label(x), ylabel=_axes.axis_label(y))
    plot.add_legend([*notes, *_axes.caveats(drawn, x, y)])
    return ax


def meant_column(table: DataFrame, what: str, name: str) -> str:
    """Return the column that a user means by a setting. The key shots is stored under another."""
    if name == "shots" and "shots_per_call" in table and table["shots_per_call"].notna().any():
        return "shots_per_call"
    return check_choice(what, name, list(map(str, table)))


def _choose_columns(table: DataFrame, x: str | None, y: str | None) -> tuple[str, str]:
    if y is None:
        y = next((name for name in _USUAL_Y if name in table and table[name].notna().any()), None)
    x = _grouping.main_sweep(table) if x is None else x
    if x is None or y is None:
        missing = "x" if x is None else "y"
        raise ValueError(f"name the column for {missing}, one of {', '.join(map(str, table))}")
    x, y = meant_column(table, "x", x), check_choice("y", y, list(map(str, table)))
    if not is_numeric(table[y]):
        raise ValueError(f"y must be a column of numbers, and {y!r} holds text")
    return x, y


def _drawable_runs(table: DataFrame, x: str, y: str) -> tuple[DataFrame, DataFrame, list[str]]:
    """Return the runs that have a place, those with a word for x among numbers, and notes."""
    notes = []
    if "barrier" in table and (costs := [name for name in (x, y) if name in _axes.ORACLE_COSTS]):
        idle = table["barrier"].eq("log") & table[costs[0]].eq(0)
        notes += ["not drawn: the log barrier, which calls no oracle"] * bool(idle.any())
        table = table[~idle]
    drawn = table[(table[[x, y]].notna() & ~table[[x, y]].isin([np.inf, -np.inf])).all(axis=1)]
    if drawn.empty:
        raise ValueError(". ".join([f"no run has finite values of both {x} and {y}", *notes]))
    if len(drawn) < len(table):
        notes.append(f"{_axes.runs(len(table) - len(drawn))} with no value")
    numbers = to_numeric(drawn[x], errors="coerce")
    if is_numeric(drawn[x]) or numbers.nunique() < 2:
        return drawn, drawn[:0], notes
    return drawn.assign(**{x: numbers})[numbers.notna()], drawn[numbers.isna()], notes


class Band(NamedTuple):
    """A kind of band, ``"quantiles"`` or ``"confidence"``, at a level such as 0.95."""

    kind: str
    level: float

    def of(self, runs: Series) -> tuple[float, float, float]:
        """Return the middle and the band's ends, which are NaN if the runs are too few."""
        if runs.dtype == bool:  # a share, with its Clopper–Pearson interval
            return runs.mean(), *binomtest(int(runs.sum()), len(runs)).proportion_ci(self.level)
        values, tail = np.sort(runs.to_numpy(float)), (1 - self.level) / 2
        middle, low, high = np.quantile(values, [0.5, tail, 1 - tail])
        if self.kind == "confidence":
            # The median lies below the k-th run only if fewer than k runs fall below it.
            k = int(binom.ppf(tail, len(values), 0.5))
            low, high = (values[k - 1], values[-k]) if k > 0 else (math.nan, math.nan)
        return middle, low, high

    def label(self, points: list[Series]) -> str:
        """Say what the bands of these points show, or nothing if there are none."""
        share = f"{100 * self.level:g}%"
        if points[0].dtype == bool:
            return f"{share} confidence"
        if self.kind == "confidence":
            lacking = any(math.isnan(self.of(runs)[1]) for runs in points)
            return (
                f"{share} confidence in the median" + ",\nabsent where runs are too few" * lacking
            )
        if max(map(len, points)) == 1:
            return ""
        return "least to greatest run" if self.level == 1 else f"middle {share} of runs"


class _Plot:
    """Runs sorted into lines and points, and the axes on which they are drawn.

    Attributes:
        lines: The label and the runs of each line.
        groups: The columns whose values each get a line.
        along: The setting that tells a line's points apart. It is x, unless x was measured.
        pooled: The settings that vary within a line, besides ``along``.
    """

    def __init__(
        self, ax: Axes, runs: DataFrame, x: str, y: str, named: Sequence[str] | None, band: Band
    ) -> None:
        self.ax, self.x, self.y, self.band = ax, x, y, band
        settings = _grouping.settings(runs)
        is_measured = settings and x not in (*settings, *_grouping.REPEAT_COLUMNS)
        self.along = _grouping.main_sweep(runs) if is_measured and is_numeric(runs[x]) else x
        runs = _grouping.apart_from(runs, self.along)
        self.groups = list(dict.fromkeys(meant_column(runs, "group", name) for name in named or ()))
        self.pooled = _grouping.other_settings(runs, self.along, self.groups)
        if named is None:
            self.groups, self.pooled = self.pooled, []
        if "code" in self.pooled:
            warnings.warn(
                "rows from before and after an edit of your oracle or method are pooled: add code "
                "to group, or select the rows of one code",
                stacklevel=3,
            )
        self.lines = _split(runs, self.groups)

    def _points(self, rows: DataFrame) -> list[DataFrame]:
        """Return the runs of each point of a line."""
        key = np.zeros(len(rows)) if self.along is None else self.along
        return [part for _, part in rows.groupby(key, dropna=False, observed=True)]

    def draw_line(self, rows: DataFrame, **style: Any) -> Any:
        """Draw a line and its band, broken where the pooled runs change. Return its colour."""
        points = []
        for part in self._points(rows):
            place = part[self.x].iloc[0] if self.x == self.along else part[self.x].median()
            mixture = {tuple(map(str, run)) for run in part[self.pooled].to_numpy()}
            points.append((mixture, (place, *self.band.of(part[self.y]))))
        points.sort(key=lambda point: point[1][0])
        for _, stretch in itertools.groupby(points, key=lambda point: point[0]):
            places, middle, low, high = zip(*(point for _, point in stretch), strict=True)
            (line,) = self.ax.plot(places, middle, markersize=4, **style)
            style |= {"color": line.get_color(), "label": None}
            if len(places) == 1:
                self.ax.vlines(places, low, high, color=style["color"], alpha=0.4)
            else:
                self.ax.fill_between(places, low, high, color=style["color"], alpha=0.18, lw=0)
        return style["color"]

    def draw_fit(self, rows: DataFrame, colour: Any) -> None:
        """Draw the least-squares line through the logarithms, with its slope's standard error."""
        if not is_numeric(rows[self.x]) or rows[self.y].dtype == bool:
            raise ValueError(f"a slope needs amounts on both axes, unlike {self.x} and {self.y}")
        pairs = rows[[self.x, self.y]].to_numpy(float)
        xs, ys = pairs[(pairs > 0).all(axis=1)].T
        if len(set(xs)) < 2:
            self.ax.plot([], [], ":", color=colour, label="too few points for a slope")
            return
        line = linregress(np.log(xs), np.log(ys))
        ends = np.array([xs.min(), xs.max()])
        label = f"slope {line.slope:.2f}" + f" ± {line.stderr:.2g}" * (len(xs) > 2)
        heights = np.exp(line.intercept) * ends**line.slope
        self.ax.plot(ends, heights, ":", color=colour, label=label)

    def draw_encoding_uses(self, coloured: list[tuple[DataFrame, Any]]) -> None:
        """Row queries alone would flatter an oracle that reads the matrix through a circuit."""
        for rows, colour in coloured:
            uses = rows.assign(row_queries=rows["encoding_uses"])[rows["encoding_uses"] > 0]
            self.draw_line(uses, color=colour, linestyle=":", marker="x")
        if any((rows["encoding_uses"] > 0).any() for rows, _ in coloured):
            self.ax.plot([], [], "kx:", markersize=4, label="block-encoding uses")

    def add_legend(self, notes: list[str]) -> None:
        points = [part[self.y] for _, rows in self.lines for part in self._points(rows)]
        if label := self.band.label(points):
            self.ax.fill_between([], [], [], color="0.3", alpha=0.18, lw=0, label=label)
        if self.pooled:
            notes = [f"pooled over {', '.join(self.pooled)}", *notes]
        if self.along not in (None, self.x):
            notes = [f"a point for each value of {self.along}", *notes]
        for note in notes:
            self.ax.plot([], [], " ", label=note)
        if self.ax.get_legend_handles_labels()[1]:
            self.ax.legend(fontsize="small")


def _split(rows: DataFrame, groups: list[str]) -> list[tuple[str, DataFrame]]:
    """Return the label and the runs of each line."""
    lines = list(rows.groupby(groups, dropna=False, observed=True)) if groups else [((), rows)]
    if len(lines) > _MOST_LINES:
        raise ValueError(
            f"grouping by {', '.join(groups)} gives {len(lines)} lines, and the limit is "
            f"{_MOST_LINES}: name fewer columns in group, or select fewer rows"
        )
    return [
        (", ".join(filter(None, map(_axes.describe, groups, key))), part) for key, part in lines
    ]
