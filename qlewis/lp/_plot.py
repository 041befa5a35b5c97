"""Pictures of a run, drawn on the caller's axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._matrix import dense
from qlewis.lp._problem import Problem
from qlewis.lp._result import LinprogResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 60


def draw_gaps(axes: "Axes", result: LinprogResult) -> None:
    """Draw the gap of each step, and the gap proved at the end."""
    steps = [step.nit for step in result.history]
    axes.plot(steps, [step.gap for step in result.history], ".-", label="on the path")
    if result.success and result.gap:
        axes.plot(result.nit, result.gap, "*", color="C3", markersize=11, label="proved")
    axes.set(xlabel="step", ylabel="duality gap", yscale="log")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(frameon=False)


def draw_objectives(axes: "Axes", result: LinprogResult) -> None:
    """Draw the objective of each step, for a method whose steps have no gap."""
    values = [step.fun for step in result.history]
    axes.plot(range(1, result.nit + 1), values, ".-", label="at each step")
    if result.success and result.fun is not None:
        axes.axhline(result.fun, color="C3", linewidth=0.8, label="optimum")
        # A first step may lie on the artificial box, a million times further out.
        reach = 10 * np.median(abs(np.array(values) - result.fun)) + abs(result.fun)
        if 0 < reach < np.ptp(values):
            axes.set_ylim(result.fun - reach, result.fun + reach)
    axes.set(xlabel="step", ylabel="objective")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(frameon=False)


def draw_queries(axes: "Axes", result: LinprogResult, rows: int) -> None:
    """Draw the row queries made up to each step, beside the number of rows."""
    spent = np.cumsum([0, *(step.cost.row_queries for step in result.history)])
    axes.plot(spent, ".-", label="made so far")
    axes.axhline(rows, color="k", linestyle=":", label="every row once")
    axes.set(xlabel="step", ylabel="row queries", ylim=(0, 1.1 * max(rows, spent[-1], 1)))
    axes.locator_params(integer=True)
    axes.legend(frameon=False)


def draw_polytope(
    axes: "Axes", problem: Problem, points: Sequence[Floats], optimum: Floats | None
) -> None:
    """Draw the feasible set of a problem in two variables, and the steps along its path."""
    G, h = _half_planes(problem)
    path = np.array([*points, *([] if optimum is None else [optimum])]).reshape(-1, 2)
    low, high = _window(G, h, path if optimum is not None else _with_broken_lines(G, h, path[:5]))
    corners = _clip(low, high, G, h)
    if len(corners):
        axes.fill(*corners.T, color="C0", alpha=0.25, linewidth=2, label="feasible")
    if len(h) <= _MOST_LINES:
        for normal, limit in zip(G[G.any(axis=1)], h[G.any(axis=1)], strict=True):
            foot = low + normal * (limit - normal @ low) / (normal @ normal)
            along = np.array([-normal[1], normal[0]]) / np.hypot(*normal) * np.hypot(*(high - low))
            axes.plot(*np.array([foot - along, foot + along]).T, color="0.6", linewidth=0.6)
    axes.plot(*path.T, ".-", color="C1", label="steps")
    if optimum is not None:
        axes.plot(*optimum, "*", color="C3", markersize=11, label="optimum")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.legend(fontsize="small")


def _half_planes(problem: Problem) -> tuple[Floats, Floats]:
    equalities = dense(problem.A_eq)
    G = np.vstack([dense(problem.A_ub), equalities, -equalities, np.eye(2), -np.eye(2)])
    limits = [problem.b, -problem.b[problem.inequalities :], problem.upper, -problem.lower]
    h = np.concatenate(limits)
    return G[np.isfinite(h)], h[np.isfinite(h)]


def _with_broken_lines(G: Floats, h: Floats, path: Floats) -> Floats:
    """Return the path, after the point nearest to its end on each line that the end breaks."""
    path = path if len(path) else np.zeros((1, 2))
    excess = G @ path[-1] - h
    broken = (excess > 0) & G.any(axis=1)
    distances = excess[broken] / np.sum(G[broken] ** 2, axis=1)
    return np.vstack([path[-1] - distances[:, None] * G[broken], path])


def _window(G: Floats, h: Floats, path: Floats) -> tuple[Floats, Floats]:
    """Return corners of a view that holds the path, and the polygon's vertices if they are near."""
    size, moved = abs(path).max(), np.ptp(path, axis=0).max()
    # A point that equalities pin moves only by rounding error, which is no scale for a view.
    reach = 10 * (moved if moved > 1e-6 * size else size or 1.0)
    corners = _clip(path[-1] - reach, path[-1] + reach, G, h)
    shown = np.vstack([path, corners[(abs(corners - path[-1]) < 0.999 * reach).all(axis=1)]])
    span = np.ptp(shown, axis=0)
    margin = 0.15 * np.where(span > 1e-6 * reach, span, reach / 10)
    return shown.min(axis=0) - margin, shown.max(axis=0) + margin


def _clip(low: Floats, high: Floats, G: Floats, h: Floats) -> Floats:
    """Return the corners of a box after cutting it by G·x ≤ h, the deepest cut first."""
    corners = np.array([low, [high[0], low[1]], high, [low[0], high[1]]])
    size = np.maximum(abs(G) @ (high - low), np.finfo(float).tiny)
    G, h = G / size[:, None], h / size
    while len(corners):
        depth = np.max([G @ corner for corner in corners], axis=0) - h
        cutting = depth > 1e-4
        if not cutting.any():
            break
        deepest = depth.argmax()
        corners = _cut(corners, corners @ G[deepest] - h[deepest] - 1e-9)
        G, h = G[cutting], h[cutting]
    return corners


def _cut(corners: Floats, excess: Floats) -> Floats:
    kept = []
    for i in range(len(corners)):
        if (excess[i - 1] > 0) != (excess[i] > 0):
            share = excess[i - 1] / (excess[i - 1] - excess[i])
            kept.append(corners[i - 1] + share * (corners[i] - corners[i - 1]))
        if excess[i] <= 0:
            kept.append(corners[i])
    return np.array(kept).reshape(-1, 2)
