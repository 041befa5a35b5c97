"""Equalities that outnumber the variables. Once rounded, they seldom have a solution at all."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import dense
from qlewis.lp._factor import most_independent
from qlewis.lp._problem import Problem
from qlewis.lp._result import Solution
from qlewis.lp.proof._integers import split_floats
from qlewis.lp.proof._rounding import DATA_ROUNDING, EPS, sizes

_BITS = 31
_PRIME = 2**_BITS - 1
_EXTRA_ROWS = 8


def has_surplus(problem: Problem) -> bool:
    """Return whether there are more equalities than variables."""
    return problem.A_eq.shape[0] > len(problem.c)


def leading_equalities(problem: Problem, unit: Floats) -> Indices:
    """Return the equalities, or the most independent of them if there is a surplus."""
    rows = np.arange(problem.inequalities, len(problem.b))
    return rows[most_independent(dense(problem.A_eq) * unit)] if has_surplus(problem) else rows


def are_inconsistent(problem: Problem, rows: Indices) -> bool:
    """Return True only if the equalities have no solution, going by these and a few others.

    That is so if [A b] has full column rank, and a rank modulo a prime is at most the true one.
    """
    split = problem.inequalities
    others = np.linspace(split, len(problem.b) - 1, _EXTRA_ROWS).astype(int)
    rows = np.union1d(rows[rows >= split], others)
    digits, powers = split_floats(np.column_stack([dense(problem.rows(rows)), problem.b[rows]]))
    rest = (digits % _PRIME << powers % _BITS) % _PRIME
    while rest.shape[1]:
        if not rest[:, 0].any():
            return False
        pivot = rest[rest[:, 0].argmax()]
        rest = (rest[:, 1:] * pivot[0] - rest[:, :1] * pivot[1:]) % _PRIME
    return True


class Slabs:
    """Each equality as two inequalities, loosened by what rounding explains at a point.

    Attributes:
        problem: The loosened problem.
    """

    def __init__(self, original: Problem, x: Floats, tol: float) -> None:
        self._original, split = original, original.inequalities
        E, f = original.A_eq, original.b[split:]
        share = DATA_ROUNDING + len(x) * EPS
        give = np.minimum(share * sizes(E, x), tol * (1 + abs(f)))
        above, below = f + give, f - give
        self._given = np.maximum(above - f, f - below)
        if isinstance(original.A_ub, np.ndarray):
            A = np.vstack([original.A_ub, dense(E), -dense(E)])
        else:
            E = scipy.sparse.csr_array(E)
            A = scipy.sparse.vstack([original.A_ub, E, -E], format="csr")
        b = np.concatenate([original.b[:split], above, -below])
        self.problem = replace(original, A_ub=A, A_eq=np.empty((0, len(x))), b=b, row_names=None)

    def sided(self, y: Floats) -> Floats:
        """Put each equality's marginal on the side that it presses."""
        return np.append(y, -y[self._original.inequalities :]).clip(max=0)

    def merged(self, y: Floats) -> Floats:
        """Undo ``sided``."""
        rows, split = len(self._original.b), self._original.inequalities
        return y[:rows] - np.append(np.zeros(split), y[rows:])

    def solution(self, found: Solution) -> Solution:
        """Put a solution in terms of the original rows."""
        residual = self._original.residual(found.x)
        return replace(found, residual=residual, marginals=self.merged(found.marginals))

    def loosened(self, further: dict[int, float]) -> dict[int, float]:
        """Return what each original row was given, if the new ones were given this much more."""
        more = np.zeros(len(self.problem.b))
        more[list(further)] = list(further.values())
        rows, split = len(self._original.b), self._original.inequalities
        given = np.append(more[:split], self._given + np.maximum(more[split:rows], more[rows:]))
        return {i: amount for i, amount in enumerate(given.tolist()) if amount}
