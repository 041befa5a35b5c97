"""The tall inequality problem that path following solves, and how equalities are taken out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from qlewis._limits import require_memory
from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import TallMatrix, dense
from qlewis.linalg._rank import independent_columns
from qlewis.lp._factor import Factor, qr_factor

_DEPENDENT = 1e-11  # Relative size below which a row, or what is left of it, is rounding error.
_SMALL_ENTRIES = 2_000_000


@dataclass(frozen=True)
class TallForm:
    """Minimise cᵀx + Σ cap_i·max(0, g_iᵀx − h_i): a row of infinite cap means g_iᵀx ≤ h_i.

    The multipliers y satisfy c + Gᵀy = 0 and 0 ≤ y ≤ cap. ``cap`` is None if all are infinite.
    """

    G: TallMatrix
    h: Floats
    c: Floats
    cap: Floats | None
    row_unit: Floats
    objective_unit: float

    def times(self, x: Floats) -> Floats:
        """Return G·x."""
        return self.G.map(lambda block: block @ x)

    def transposed_times(self, y: Floats) -> Floats:
        """Return Gᵀy."""
        return self.G.reduce(lambda block, part: part @ block, np.add, y)


class Stack:
    """Two matrices, one above the other, that are read like one and never copied."""

    def __init__(self, top: Any, bottom: Any) -> None:
        self._top, self._bottom = top, bottom
        self.shape = (top.shape[0] + bottom.shape[0], top.shape[1])

    def __getitem__(self, rows: Indices | slice) -> Floats:
        split = self._top.shape[0]
        if isinstance(rows, slice):
            if rows.stop is not None and rows.stop <= split:
                return dense(self._top[rows])
            rows = np.arange(*rows.indices(self.shape[0]))
        above = rows < split
        block = np.empty((len(rows), self.shape[1]))
        block[above] = dense(self._top[rows[above]])
        block[~above] = dense(self._bottom[rows[~above] - split])
        return block


class Reduction:
    """Restricts a tall problem to E·x = f, and drops the directions that no row sees.

    Attributes:
        form: The problem in the remaining variables, whose matrix has full column rank.
        contradiction: Multipliers that show E·x = f to have no solution, if that is so.
        free_descent: A direction that lowers the objective and changes no row, if there is one.
    """

    def __init__(self, full: TallForm, E: Floats, f: Floats, x_unit: Floats) -> None:
        self._full, self._x_unit = full, x_unit
        self._eliminate(E, f)
        G, c = self._restricted_rows(), self._to_reduced(full.c)
        self._kept = self._independent_columns(G)
        self._width = len(c)
        if len(self._kept) == G.shape[1]:
            self.free_descent = np.zeros(len(x_unit))
            independent = G
        else:
            independent = G.select_columns(self._kept)
        h = full.h - full.times(self._origin) if self._origin.any() else full.h
        self.form = TallForm(
            independent, h, c[self._kept], full.cap, full.row_unit, full.objective_unit
        )
        if len(self._kept) < G.shape[1]:
            self.free_descent = self._from_reduced(self._unseen_descent(G, c))

    def point(self, x: Floats, *, ray: bool = False) -> Floats:
        """Return a point, or a direction, in the original variables."""
        reduced = np.zeros(self._width)
        reduced[self._kept] = x
        return self._from_reduced(reduced) + (0 if ray else self._origin)

    def multipliers(self, y: Floats, *, ray: bool = False) -> Floats:
        """Return the w with c + Gᵀy + Eᵀw = 0, where a ray has no c."""
        if not len(self._inverse.T):
            return np.empty(0)
        gradient = self._full.transposed_times(y) + (0 if ray else self._full.c)
        return -(gradient * self._x_unit) @ self._inverse

    def _eliminate(self, E: Floats, f: Floats) -> None:
        """Find the least solution of E·x = f, and a basis of the null space of E."""
        self._basis = None
        self._inverse = np.zeros((E.shape[1], len(E)))
        self._origin, self.contradiction = np.zeros(E.shape[1]), -f
        if not E.any():
            return
        norms = np.linalg.norm(E * self._x_unit, axis=1)
        norms[norms == 0] = 1
        scaled = E * self._x_unit / norms[:, None]
        Q, R, order = scipy.linalg.qr(scaled.T, pivoting=True)
        rank = np.count_nonzero(abs(np.diag(R)) > _DEPENDENT)
        inverse = scipy.linalg.solve_triangular(R[:rank, :rank], Q[:, :rank].T).T
        self._inverse[:, order[:rank]] = inverse / norms[order[:rank]]
        self._basis = self._x_unit[:, None] * Q[:, rank:]
        for _ in range(2):
            self._origin += self._x_unit * (self._inverse @ (f - E @ self._origin))
        missed = (E @ self._origin - f) / norms**2
        missed[order[:rank]] = 0
        self.contradiction = missed - (missed @ E * self._x_unit) @ self._inverse

    def _restricted_rows(self) -> TallMatrix:
        G, basis = self._full.G, self._basis
        if basis is None:
            return G
        require_memory(
            8 * G.shape[0] * basis.shape[1], "Eliminating the equalities", "Use fewer constraints."
        )
        rows = np.empty((G.shape[0], basis.shape[1]))

        def restrict(block: Any, out: Floats) -> Floats:
            out[:] = block @ basis
            return np.linalg.norm(out, axis=1) / (abs(block) @ self._x_unit)

        # A row that the equalities fix is left as noise, which would pass for a constraint.
        rows[G.map(restrict, rows) < _DEPENDENT / 100] = 0
        return TallMatrix(rows)

    def _independent_columns(self, G: TallMatrix) -> Indices:
        if not min(G.shape):
            return np.arange(0)
        if self._basis is None:
            return independent_columns(G)
        # These columns are in natural units already, and scaling one up could promote noise.
        R = qr_factor(G, 1 / self._full.row_unit)
        R, order = scipy.linalg.qr(R, mode="r", pivoting=True)
        pivots = abs(np.diag(R))
        return np.sort(order[: np.count_nonzero(pivots > _DEPENDENT * max(pivots[0], 1) / 10)])

    def _unseen_descent(self, G: TallMatrix, c: Floats) -> Floats:
        """Move the dropped variables downhill, and the kept ones so that no row changes."""
        unit = self._x_unit if self._basis is None else np.ones(len(c))
        scale = 1 / self.form.row_unit
        factor = Factor(self.form.G, scale)
        y = scale**2 * self.form.times(factor.solve(self.form.c))
        direction = unit**2 * (G.reduce(lambda block, part: part @ block, np.add, y) - c)
        direction[self._kept] = 0
        for _ in range(3):
            change = scale**2 * G.map(lambda block: block @ direction)
            direction[self._kept] -= factor.solve(self.form.transposed_times(change))
        return direction

    def _to_reduced(self, gradient: Floats) -> Floats:
        return gradient if self._basis is None else gradient @ self._basis

    def _from_reduced(self, x: Floats) -> Floats:
        return x if self._basis is None else self._basis @ x


def stack_rows(top: Any, columns: Indices, signs: Floats) -> TallMatrix:
    """Return a matrix followed by a row ±e_j for each of the columns, copying only if small."""
    shape = (len(columns), top.shape[1])
    bottom = scipy.sparse.csr_array((signs, columns, np.arange(len(columns) + 1)), shape)
    stack = Stack(top, bottom)
    return TallMatrix(stack[:] if np.prod(stack.shape) <= _SMALL_ENTRIES else stack)
