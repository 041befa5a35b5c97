"""The pictures behind ``--plot`` of ``weights``, ``scores``, ``ellipsoid`` and ``runtime``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.spatial import ConvexHull

from qlewis._types import Floats, MatrixLike
from qlewis.io._table import Table, file_rows
from qlewis.lewis._result import LewisResult
from qlewis.linalg._input import as_matrix
from qlewis.linalg._rank import independent_columns

if TYPE_CHECKING:
    from qlewis.resources._runtime import Race

_MOST_STEMS = 2000
_MOST_MARKERS = 100
# The Toffolis of a computed row in a plot, unless the user gave a number.
_COMPUTED_ROW = 100_000


def draw_rows(axes: Axes, table: Table, values: Floats, name: str) -> None:
    """Draw a value per row. Of a long table, draw the largest in each stretch of rows."""
    stretch = -(-len(values) // _MOST_STEMS)
    starts = range(0, len(values), stretch)
    shown = np.array([start + np.argmax(values[start : start + stretch]) for start in starts])
    rows = file_rows(table, shown) + 1
    axes.vlines(rows, 0, values[shown], linewidth=1)
    if len(rows) <= _MOST_MARKERS:
        axes.plot(rows, values[shown], "o", markersize=4)
    axes.axhline(float(values.mean()), color="0.3", linestyle="--", linewidth=1, label="mean")
    axes.set(xlabel="row" if stretch == 1 else f"row (the largest of every {stretch:,})")
    axes.set(ylabel=name, ylim=(0, None))
    _finish(axes)


def draw_errors(axes: Axes, result: LewisResult, p: float, *, one_sided: bool) -> None:
    """Draw the error that each answer showed, and the certified error of the result."""
    calls = [step.call for step in result.history]
    errors = np.array([step.error for step in result.history])
    side = "one-sided" if p == np.inf else "two-sided"
    style = ".-" if len(calls) <= _MOST_MARKERS else "-"
    axes.plot(calls, np.where(errors > 0, errors, np.nan), style, label=f"{side}, by the oracle")
    if (certificate := result.certificate) is not None:
        error = certificate.one_sided if one_sided else certificate.two_sided
        label = f"{'one' if one_sided else 'two'}-sided, certified"
        axes.plot(len(calls), error + certificate.rounding, "*", markersize=11, label=label)
    axes.axhline(result.tol, color="0.3", linestyle="--", linewidth=1, label="tolerance")
    axes.set(xlabel="oracle call", ylabel="error", yscale="log")
    _finish(axes)


def draw_queries(axes: Axes, spent: list[int], n: int) -> None:
    """Draw the queries spent up to each sample, beside those of reading the matrix."""
    style = ".-" if len(spent) <= _MOST_MARKERS else "-"
    axes.plot(range(1, len(spent) + 1), np.cumsum(spent), style, label="spent so far")
    axes.axhline(n, color="0.3", linestyle="--", linewidth=1, label="reading every row")
    axes.set(xlabel="sample", ylabel="row queries", ylim=(0, None))
    _finish(axes)


def draw_race(axes: Axes, race: "Race") -> None:
    """Draw time against rows for the classical run and each kind of memory, and mark crossings."""
    price = race.memory if isinstance(race.memory, int) else _COMPUTED_ROW
    labels: dict[str | int, str] = {
        "table": "stored table",
        price: f"rows of {price:,} Toffolis",
        "qram": "QRAM",
    }
    races = {label: race._replace(memory=memory) for memory, label in labels.items()}
    crossings = {label: each.break_even() for label, each in races.items()}
    last = max([race.n, 1e12, *(rows for rows, _ in crossings.values() if rows < np.inf)])
    sizes = 2.0 ** np.linspace(np.log2(min(race.n, 2**20)), np.log2(last) + 10, 16).round()
    classical = [race.at(int(size)).classical_seconds for size in sizes]
    axes.plot(sizes, classical, color="0.2", linestyle="--", label="classical scan")
    for label, each in races.items():
        rows, seconds = crossings[label]
        label += f": wins from {rows:.1e} rows" if rows < np.inf else ": never wins"
        (line,) = axes.plot(sizes, [each.at(int(size)).seconds for size in sizes], label=label)
        axes.plot(rows, seconds, "o", color=line.get_color())
    axes.set(xscale="log", yscale="log", xlabel="rows", ylabel="predicted seconds")
    title = f"{race.job}, d = {race.d}, {race.machine.toffoli_seconds * 1e6:g} µs a Toffoli"
    axes.set_title(f"{title}, {race.machine.row_seconds * 1e9:g} ns a classical row")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", fontsize="small")


def check_drawable(A: MatrixLike) -> None:
    """Refuse a matrix whose polytope is not a bounded polygon."""
    matrix = as_matrix(A)
    if matrix.shape[1] != 2:
        raise ValueError(f"--plot needs two columns, not {matrix.shape[1]}: choose with --columns")
    if len(independent_columns(matrix)) < 2:
        raise ValueError("--plot needs independent columns: these give an unbounded strip")


def draw_ellipsoid(axes: Axes, A: MatrixLike, weights: Floats, names: Sequence[str]) -> None:
    """Draw the polygon {x : ‖Ax‖∞ ≤ 1} between its John ellipse E and √2·E."""
    rows = as_matrix(A).take(slice(None))
    # The geometry is done where E is the unit disc, and mapped back.
    back = np.linalg.inv(np.linalg.qr(np.sqrt(weights)[:, None] * rows, mode="r")).T
    angles = np.linspace(0, 2 * np.pi, 361)
    ellipse = np.column_stack([np.cos(angles), np.sin(angles)]) @ back
    polygon = _corners(rows @ back.T) @ back
    axes.fill(*polygon.T, facecolor="0.92", edgecolor="0.25", label="‖Ax‖∞ ≤ 1")
    axes.plot(*ellipse.T, color="C0", label="John ellipse E")
    axes.plot(*np.sqrt(2) * ellipse.T, color="C0", linestyle="--", linewidth=1, label="√2·E")
    axes.set_xlabel(f"coefficient of {names[0]}", parse_math=False)
    axes.set_ylabel(f"coefficient of {names[1]}", parse_math=False)
    axes.locator_params(nbins=6)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.02), ncols=3, frameon=False)


def _corners(rows: Floats) -> Floats:
    """Return the polygon's corners in order. Each is polar to an edge of the hull of ±rows."""
    edges = ConvexHull(np.vstack([rows, -rows])).equations
    corners = edges[:, :2] / -edges[:, 2:]
    return corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]


def _finish(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize="small")
