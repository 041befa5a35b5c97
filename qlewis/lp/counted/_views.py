"""A program seen as many rows on few unknowns: as it stands, or through its dual.

Making a view reads none of the many rows. Row i comes with its right-hand side, and in a wide
program with the bounds of its variable.
"""

from typing import Any

import numpy as np

from qlewis._types import Floats, Indices, Mask
from qlewis.access._access import IndexedRows
from qlewis.linalg._matrix import TallMatrix, dense
from qlewis.lp._arguments import INFINITE
from qlewis.lp._forms import MAX_DIMENSION, MAX_UNKNOWNS, choose_forms
from qlewis.lp._problem import Problem, transposed
from qlewis.lp._result import Claim
from qlewis.lp.counted._constraints import ConstraintSet, constraints, join


class View:
    """Minimise cᵀx over the ``few`` constraints and the rows of ``matrix``.

    Here ``matrix`` holds the inequalities, and ``few`` the equalities and the bounds.

    Attributes:
        c: The cost of each unknown.
        matrix: The many rows a, signed so that a·x > h is a violation. Only an access reads it.
        h: Their right-hand sides.
        few: The constraints in every subproblem. The first ``few_reads`` are the user's rows.
    """

    is_dual = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self.c, self.matrix = problem, problem.c, TallMatrix(problem.A_ub)
        self.h, self._f = np.split(problem.b, [problem.inequalities])
        self.few_reads = len(self._f)
        lower, upper, eye = problem.lower, problem.upper, np.eye(len(problem.c))
        self.few = join(
            constraints(dense(problem.A_eq).astype(float), self._f, -np.inf, np.inf),
            constraints(eye, lower, -np.inf, np.inf).take(lower == upper),
            constraints(eye, lower, -np.inf, 0).take(np.isfinite(lower) & (lower < upper)),
            constraints(eye, upper, 0, np.inf).take(np.isfinite(upper) & (lower < upper)),
        )

    def constraints(self, rows: IndexedRows) -> ConstraintSet:
        """Return the constraints of these rows."""
        return constraints(rows.values, self.h[rows.indices], 0, np.inf)

    def is_hard(self, indices: Indices) -> Mask:
        """Return which rows are hard constraints, and not penalty terms."""
        return self.constraints(IndexedRows(indices, np.empty((len(indices), 0)))).side != 0

    def subproblem(self, rows: IndexedRows) -> Problem:
        """Return the user's problem, restricted to these rows of ``matrix``."""
        whole, b = self.problem, np.append(self.h[rows.indices], self._f)
        return Problem(
            whole.c, rows.values, self.few.G[: len(self._f)], b, whole.lower, whole.upper
        )

    def answer(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the user's point and marginals, from the view's unknowns and multipliers."""
        return x, -np.append(y[len(self.few.h) :], y[: len(self._f)])

    def unknowns(self, claim: Claim) -> list[tuple[Floats, bool]]:
        """Return the vectors of a claim that must satisfy every row, and whether each is a ray."""
        x, y, ray = claim
        vectors = [(y, x is None)] if self.is_dual else [(ray, True), (x, False)]
        return [(vector, is_ray) for vector, is_ray in vectors if vector is not None]

    def point(self, indices: Indices, x: Floats) -> Floats:
        """Return a point or a ray of the subproblem on these rows, for the whole program."""
        return _scattered(x, indices, len(self.h)) if self.is_dual else x

    def marginals(self, indices: Indices, y: Floats) -> Floats:
        """Return multipliers of the subproblem on these rows, for the whole program."""
        return y if self.is_dual else _scattered(y, indices, len(self.h))

    def extend(self, indices: Indices, claim: Claim) -> Claim:
        """Return the same claim about the whole program."""
        x, ray = (None if v is None else self.point(indices, v) for v in (claim.x, claim.ray))
        return Claim(x, None if claim.y is None else self.marginals(indices, claim.y), ray)


class DualView(View):
    """The rows are the user's columns, the unknowns the marginals, and the multipliers the point.

    A variable whose row has not been found is 0.
    """

    is_dual = True

    def __init__(self, problem: Problem) -> None:
        self.problem, self.few_reads = problem, 0
        # A huge right-hand side would swamp the others. Its marginal is fixed at 0, and if it does
        # bind, the check of a subproblem finds that.
        huge = (problem.b >= INFINITE) & (np.arange(len(problem.b)) < problem.inequalities)
        # A variable that can only fall from 0 gives the row −g, and one fixed at 0 a row of zeros.
        self._signs = np.where(problem.upper > 0, 1.0, np.sign(problem.lower))
        self.c, self.h = np.where(huge, 0, -problem.b), self._signs * problem.c
        parts = [transposed(A) for A in (problem.A_ub, problem.A_eq) if A.shape[0]]
        is_plain = len(parts) == 1 and np.all(self._signs == 1)
        self.matrix = TallMatrix(parts[0] if is_plain else _SignedColumns(parts, self._signs))
        least = np.where(huge[: problem.inequalities], -np.inf, 0)
        self.few = constraints(np.eye(problem.inequalities, len(self.c)), 0, least, np.inf)

    def constraints(self, rows: IndexedRows) -> ConstraintSet:
        at, whole = rows.indices, self.problem
        G = rows.values * self._signs[at, None]
        return ConstraintSet(G, whole.c[at], whole.lower[at], whole.upper[at])

    def subproblem(self, rows: IndexedRows) -> Problem:
        G, h, least, most = self.constraints(rows)
        A_ub, A_eq = np.split(G.T, [self.problem.inequalities])
        return Problem(h, A_ub, A_eq, self.problem.b, least, most)

    def answer(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return y[len(self.few.h) :], x


def view_of(problem: Problem) -> View:
    """Choose a view by the shape alone, since anything more would read the rows."""
    if min(len(problem.b), len(problem.c)) > MAX_DIMENSION:
        choose_forms(problem)  # Refuses a problem that is large both ways.
    return DualView(problem) if _is_wide(problem) else View(problem)


def many_rows(problem: Problem) -> int:
    """Return the queries that reading the whole problem takes."""
    return len(problem.c) if _is_wide(problem) else len(problem.b)


def _scattered(values: Floats, indices: Indices, count: int) -> Floats:
    """Put the first values at these indices, among ``count`` zeros, and any others after them."""
    whole = np.zeros(count + len(values) - len(indices))
    whole[indices], whole[count:] = np.split(values, [len(indices)])
    return whole


def _is_wide(problem: Problem) -> bool:
    return len(problem.c) > min(max(2 * len(problem.b), 10), MAX_UNKNOWNS)


class _SignedColumns:
    """Matrices side by side, with a sign on each row. Rows are joined only as they are read."""

    dtype = np.dtype(float)

    def __init__(self, parts: list[Any], signs: Floats) -> None:
        self._parts, self._signs = parts or [np.empty((len(signs), 0))], signs
        self.shape = (len(signs), sum(part.shape[1] for part in parts))

    def __getitem__(self, rows: Indices | slice) -> Floats:
        return np.hstack([dense(part[rows]) for part in self._parts]) * self._signs[rows, None]
