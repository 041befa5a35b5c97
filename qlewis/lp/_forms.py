"""The two ways to make a problem tall: as it stands, or through its dual."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import scipy.sparse

from qlewis._types import Floats
from qlewis.linalg._matrix import dense
from qlewis.lp._problem import Problem
from qlewis.lp._reduction import Reduction
from qlewis.lp._tall import TallForm, stack_rows
from qlewis.lp._units import Units

MAX_DIMENSION = 1000
MAX_UNKNOWNS = 3000
# Past this many unknowns, the work of a step is limited too.
_THIN = 200
_MAX_WORK = 3e10
# A second form is tried only if it costs this little, or not much more than the first.
_SMALL_WORK = 3e8


class Form(ABC):
    """A tall problem with equalities, and the way back from it to the user's problem."""

    is_dual: ClassVar[bool]
    reduction: Reduction

    @abstractmethod
    def __init__(self, problem: Problem, units: Units) -> None: ...

    @staticmethod
    @abstractmethod
    def size(problem: Problem) -> tuple[int, int, int]:
        """Return the numbers of inequalities, unknowns and equalities."""

    @abstractmethod
    def from_multipliers(self, y: Floats, w: Floats, *, ray: bool = False) -> Floats:
        """Translate the multipliers of its inequalities and its equalities."""

    def solution(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the user's point and marginals for a solution of the reduced problem."""
        first = self.reduction.point(x)
        second = self.from_multipliers(y, self.reduction.multipliers(y))
        return (second, first) if self.is_dual else (first, second)


class PrimalForm(Form):
    """The problem as it stands, with a row for each finite bound."""

    is_dual = False

    def __init__(self, problem: Problem, units: Units) -> None:
        self._inequalities = split = problem.inequalities
        self._equalities = len(problem.b) - split
        moving = problem.lower < problem.upper
        below = np.flatnonzero(np.isfinite(problem.lower) & moving)
        above = np.flatnonzero(np.isfinite(problem.upper) & moving)
        bounded = np.append(below, above)
        tall = TallForm(
            stack_rows(problem.A_ub, bounded, np.repeat([-1.0, 1.0], [len(below), len(above)])),
            np.concatenate([problem.b[:split], -problem.lower[below], problem.upper[above]]),
            problem.c,
            None,
            np.append(units.row[:split], units.x[bounded]),
            units.objective,
        )
        E = np.vstack([dense(problem.A_eq), np.eye(len(moving))[~moving]])
        f = np.append(problem.b[split:], problem.lower[~moving])
        self.reduction = Reduction(tall, E, f, units.x)

    @staticmethod
    def size(problem: Problem) -> tuple[int, int, int]:
        moving = problem.lower < problem.upper
        bounds = np.isfinite([problem.lower, problem.upper])[:, moving].sum()
        equalities = problem.A_eq.shape[0] + np.sum(~moving)
        return problem.inequalities + int(bounds), len(moving), int(equalities)

    def from_multipliers(self, y: Floats, w: Floats, *, ray: bool = False) -> Floats:
        return -np.append(y[: self._inequalities], w[: self._equalities])


class DualForm(Form):
    """The dual, whose unknowns are the marginals and whose multipliers are the user's variables.

    A variable with one bound gives a row, one with two a capped row, and a free one an equality.
    Each is measured from its bound nearer to 0.
    """

    is_dual = True

    def __init__(self, problem: Problem, units: Units) -> None:
        lower, upper, split = problem.lower, problem.upper, problem.inequalities
        self._free = np.isinf(lower) & np.isinf(upper)
        self._bounded = ~self._free & (lower < upper)
        from_lower = abs(lower) <= abs(upper)
        self._anchor = np.where(self._free, 0, np.where(from_lower, lower, upper))
        self._signs = np.where(from_lower, 1.0, -1.0)[self._bounded]
        if scipy.sparse.issparse(problem.A_ub) or scipy.sparse.issparse(problem.A_eq):
            parts = [scipy.sparse.csr_array(A.T) for A in (problem.A_ub, problem.A_eq)]
            columns = scipy.sparse.hstack(parts, format="csr")
        else:
            columns = np.hstack([problem.A_ub.T, problem.A_eq.T])
        rows = scipy.sparse.diags_array(self._signs) @ columns[self._bounded]
        cap = np.append((upper - lower)[self._bounded], np.full(split, np.inf))
        tall = TallForm(
            stack_rows(rows, np.arange(split), np.ones(split)),
            np.append(self._signs * problem.c[self._bounded], np.zeros(split)),
            problem.times(self._anchor) - problem.b,
            cap if np.isfinite(cap).any() else None,
            np.append(units.cost[self._bounded], units.marginal[:split]),
            units.objective,
        )
        E, f = dense(columns[self._free]), problem.c[self._free]
        self.reduction = Reduction(tall, E, f, units.marginal)

    @staticmethod
    def size(problem: Problem) -> tuple[int, int, int]:
        free = int(np.sum(np.isinf(problem.lower) & np.isinf(problem.upper)))
        moving = int(np.sum(problem.lower < problem.upper))
        return moving - free + problem.inequalities, len(problem.b), free

    def from_multipliers(self, y: Floats, w: Floats, *, ray: bool = False) -> Floats:
        x = np.zeros(len(self._anchor)) if ray else self._anchor.copy()
        x[self._bounded] += self._signs * y[: len(self._signs)]
        x[self._free] = w
        return x


def choose_forms(problem: Problem) -> list[type[Form]]:
    """Return the forms to try, best first, or refuse a problem that neither makes tall."""
    forms: list[type[Form]] = [PrimalForm, DualForm]
    primal, dual = (_dimension(form, problem) for form in forms)
    if primal > max(2 * dual, 10):
        forms.reverse()
    affordable = [form for form in forms if _is_affordable(form, problem)]
    if not affordable:
        raise ValueError(
            f"the problem has {len(problem.b):,} constraints and {len(problem.c):,} variables, "
            "which is large both ways: qlewis factorises dense matrices as wide as the smaller "
            "side. Use a sparse solver such as HiGHS, which scipy.optimize.linprog calls"
        )
    limit = max(10 * _work(affordable[0], problem), _SMALL_WORK)
    return [form for form in affordable if _work(form, problem) <= limit]


def _dimension(form: type[Form], problem: Problem) -> int:
    _, unknowns, equalities = form.size(problem)
    return max(unknowns - equalities, 0)


def _work(form: type[Form], problem: Problem) -> int:
    rows, unknowns, equalities = form.size(problem)
    return rows * _dimension(form, problem) ** 2 + equalities * unknowns**2


def _is_affordable(form: type[Form], problem: Problem) -> bool:
    unknowns = form.size(problem)[1]
    return (
        unknowns <= MAX_UNKNOWNS
        and _dimension(form, problem) <= MAX_DIMENSION
        and (unknowns <= _THIN or _work(form, problem) <= _MAX_WORK)
    )
