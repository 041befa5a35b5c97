"""What the paper proves, drawn beside what a study measured."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qlewis._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def sufficient_eps(alpha: Floats, p: float, d: float) -> Floats:
    """Return the oracle error that Algorithm 1 asks for, to reach two-sided error alpha."""
    return alpha / (400 * p * d)


def two_sided_bound(one_sided: Floats, p: float, d: float) -> Floats:
    """Return the two-sided error proved for the map of weights with this one-sided error."""
    return 3 * one_sided * (p / 2 - 1) * (1 + one_sided) ** (p / 2 - 1) * d


def draw_paper_bound(ax: "Axes", lines: Sequence[tuple["DataFrame", Any]], x: str, y: str) -> None:
    """Add a dashed bound for each p and rank among the lines, given as rows and a colour."""
    if y != "two_sided" or x not in _CURVES or not {"p", "rank"} <= set(lines[0][0].columns):
        return
    label, curve = _CURVES[x]
    users: dict[tuple[float, float], list[tuple[DataFrame, Any]]] = {}
    for rows, colour in lines:
        for (p, rank), part in rows[(rows["p"] >= 2) & (rows["p"] < np.inf)].groupby(["p", "rank"]):
            users.setdefault((p, rank), []).append((part, colour))
    for (p, rank), parts in users.items():
        xs, ys = (np.concatenate([part[name] for part, _ in parts]) for name in (x, y))
        points = curve(xs, ys, p, rank)
        if points is not None:
            colour = parts[0][1] if len(parts) == 1 < len(users) else "0.3"
            ax.plot(*points, "--", color=colour, linewidth=1, label=label)
            ax.set(xscale="log", yscale="log")
            label = "_nolegend_"


def _precision_curve(xs: Floats, ys: Floats, p: float, d: float) -> tuple[Floats, Floats] | None:
    # The theorem is for errors below 1; drawn over those reached, the gap reads off sideways.
    reached = ys[(ys > 1e-12) & (ys < 1)]
    if not reached.size:
        return None
    alpha = np.array([reached.min() / 2, min(2 * reached.max(), 1)])
    return sufficient_eps(alpha, p, d), alpha


def _map_curve(xs: Floats, ys: Floats, p: float, d: float) -> tuple[Floats, Floats] | None:
    given = xs[(xs > 0) & (xs < 1)]
    if p == 2 or not given.size:
        return None
    one_sided = np.geomspace(given.min(), given.max())
    return one_sided, two_sided_bound(one_sided, p, d)


_CURVES = {
    "eps": ("proved for ags: eps = α/(400pd)", _precision_curve),
    "one_sided_before": ("proved bound for the map", _map_curve),
}
