"""Takes the equalities and the dependent columns out of a tall problem."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from qlewis._limits import require_memory
from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import independent_columns
from qlewis.lp._factor import condition, factorise, qr_factor, solve
from qlewis.lp._tall import TallForm

_DEPENDENT = 1e-12  # Relative size below which what is left of a row or column is rounding error.
_ILL_CONDITIONED = 1e5  # Below this, a better basis is not worth a copy of the matrix.


class Reduction:
    """Restricts a tall problem to E·x = f, in variables that give it full column rank.

    Attributes:
        form: The problem in those variables.
        contradiction: Multipliers that show E·x = f to have no solution, if that is so.
        free_descent: A direction that lowers the objective and changes no row, if there is one.
    """

    def __init__(self, full: TallForm, E: Floats, f: Floats, x_unit: Floats) -> None:
        self._full, self._E, self._f, self._x_unit = full, E, f, x_unit
        self._inverse = np.zeros(E.T.shape)
        self._basis: Floats = np.eye(len(x_unit))
        self._origin: Floats = np.zeros(len(x_unit))
        self.contradiction = -f
        self.free_descent: Floats = np.zeros(len(x_unit))
        self.form = full
        if E.any():
            self._eliminate_equalities()
        self._drop_dependent_columns()
        self._orthonormalise()

    def point(self, x: Floats, *, ray: bool = False) -> Floats:
        """Return a point, or a direction, in the original variables."""
        return self._on_equalities(self._basis @ x + (0 if ray else self._origin), ray)

    def multipliers(self, y: Floats, *, ray: bool = False) -> Floats:
        """Return the w with c + Gᵀy + Eᵀw = 0, where a ray has no c."""
        if not len(self._f):
            return np.empty(0)
        gradient = self._full.transposed_times(y) + (0 if ray else self._full.c)
        w = -gradient @ self._inverse
        return w - (gradient + w @ self._E) @ self._inverse

    def _on_equalities(self, x: Floats, ray: bool = False) -> Floats:
        return x + self._inverse @ ((0 if ray else self._f) - self._E @ x)

    def _eliminate_equalities(self) -> None:
        """Move to the least solution of E·x = f, and to a basis of the null space of E."""
        unit = self._x_unit[:, None]
        norms = np.linalg.norm(unit * self._E.T, axis=0)
        norms[norms == 0] = 1
        Q, R, order = scipy.linalg.qr(unit * self._E.T / norms, pivoting=True)
        rank = np.count_nonzero(abs(np.diag(R)) > _DEPENDENT)
        kept = order[:rank]
        inverse = scipy.linalg.solve_triangular(R[:rank, :rank], Q[:, :rank].T).T
        self._inverse[:, kept] = unit * inverse / norms[kept]
        self._origin = self._on_equalities(self._on_equalities(self._origin))
        missed = (self._E @ self._origin - self._f) / norms**2
        missed[kept] = 0
        for _ in range(2):
            missed -= missed @ self._E @ self._inverse
        self.contradiction = missed
        self.form = replace(self.form, h=self.form.h - self.form.times(self._origin))
        rows = self._change_variables(unit * Q[:, rank:])
        # A row that the equalities fix is left as noise, which would pass for a constraint.
        rows[np.sqrt(np.einsum("ij,ij->i", rows, rows)) < _DEPENDENT * self.form.row_unit / 10] = 0

    def _change_variables(self, basis: Floats) -> Floats:
        """Substitute x = basis·z, and return the new rows."""
        shape = (len(self.form.h), basis.shape[1])
        require_memory(8 * shape[0] * shape[1], "A dense copy of the constraints", "Use fewer.")
        rows = np.empty(shape)

        def fill(block: Any, out: Floats) -> None:
            out[:] = block @ basis

        self.form.G.reduce(fill, lambda *_: None, rows)
        self.form = replace(self.form, G=TallMatrix(rows), c=self.form.c @ basis)
        self._basis = self._basis @ basis
        return rows

    def _drop_dependent_columns(self) -> None:
        """Fix at 0 the variables that others can stand in for."""
        whole, kept = self.form, self._independent_columns()
        if len(kept) == len(whole.c):
            return
        self.form = replace(whole, G=whole.G.select_columns(kept), c=whole.c[kept])
        R = factorise(self.form.G, 1 / whole.row_unit)
        # Move the dropped variables downhill, and the kept ones so that no row changes.
        weight = whole.row_unit**-2
        slope = whole.c - whole.transposed_times(weight * self.form.times(solve(R, self.form.c)))
        direction = -slope * (1 if self._E.any() else self._x_unit**2)
        direction[kept] = 0
        for _ in range(3):
            direction[kept] -= solve(R, self.form.transposed_times(weight * whole.times(direction)))
        self.free_descent = self.point(direction, ray=True)
        self._basis = self._basis[:, kept]

    def _orthonormalise(self) -> None:
        """Move to an orthonormal basis of nearly dependent columns, such as powers of a date."""
        if not len(self.form.c):
            return
        R = factorise(self.form.G, 1 / self.form.row_unit)
        if _ILL_CONDITIONED < condition(R) < np.inf:
            self._change_variables(scipy.linalg.solve_triangular(R, np.eye(len(R))))

    def _independent_columns(self) -> Indices:
        G = self.form.G
        if not min(G.shape):
            return np.arange(0)
        if not self._E.any():
            return independent_columns(G)
        # These columns are in natural units already, and scaling one up could promote noise.
        R, order = scipy.linalg.qr(qr_factor(G, 1 / self.form.row_unit), mode="r", pivoting=True)
        pivots = abs(np.diag(R))
        return np.sort(order[: np.count_nonzero(pivots > _DEPENDENT * max(pivots[0], 1))])
