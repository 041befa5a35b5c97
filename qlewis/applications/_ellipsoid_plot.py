"""A picture of a polygon and its John ellipse."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import ConvexHull

from qlewis._types import Floats, MatrixLike
from qlewis.applications._ellipsoid import EllipsoidResult
from qlewis.linalg._input import as_matrix
from qlewis.linalg._rank import independent_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def check_drawable(A: MatrixLike) -> None:
    """Refuse a matrix whose polytope is not a bounded polygon."""
    matrix = as_matrix(A)
    if matrix.shape[1] != 2:
        raise ValueError(f"--plot needs two columns, not {matrix.shape[1]}: choose with --columns")
    if len(independent_columns(matrix)) < 2:
        raise ValueError("--plot needs independent columns: these give an unbounded strip")


def draw_ellipsoid(
    axes: "Axes", A: MatrixLike, result: EllipsoidResult, names: Sequence[str]
) -> None:
    """Draw the polygon {x : ‖Ax‖∞ ≤ 1} between its John ellipse E and √2·E."""
    rows = as_matrix(A).take(slice(None))
    # The geometry is done where E is the unit disc, and mapped back.
    back = np.linalg.inv(np.linalg.qr(np.sqrt(result.weights)[:, None] * rows, mode="r")).T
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
