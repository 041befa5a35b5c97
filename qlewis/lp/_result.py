"""What ``linprog`` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qlewis._types import Floats
from qlewis.lp._problem import Problem
from qlewis.oracles._contract import Cost

OPTIMAL, STOPPED, INFEASIBLE, UNBOUNDED, TROUBLE = range(5)
STATUS_NAMES = ("optimal", "stopped", "infeasible", "unbounded", "numerical trouble")


@dataclass(frozen=True)
class Solution:
    """A point and marginals, with SciPy's signs.

    Attributes:
        residual: b − A·x, inequalities first.
        marginals: One for each row.
        lower: The marginals of the lower bounds.
        upper: The marginals of the upper bounds.
        gap: With status 0, a proved bound on the distance from ``fun`` to the optimum.
    """

    x: Floats
    residual: Floats
    marginals: Floats
    lower: Floats
    upper: Floats
    fun: float
    gap: float


def estimate(problem: Problem, x: Floats, y: Floats) -> Solution:
    """Return a point and its rows' marginals as a solution of which nothing is proved."""
    x, reduced = np.clip(x, problem.lower, problem.upper), problem.c - problem.transposed_times(y)
    marginals = bound_marginals(problem, reduced)
    return Solution(x, problem.residual(x), y, *marginals, problem.objective(x), np.inf)


def bound_marginals(problem: Problem, reduced: Floats) -> tuple[Floats, Floats]:
    """Return the marginals of the lower and the upper bounds, from the reduced costs."""
    lower = np.where(np.isfinite(problem.lower), reduced.clip(min=0), 0)
    return lower, np.where(np.isfinite(problem.upper), reduced.clip(max=0), 0)


class Claim(NamedTuple):
    """The vectors that show a status. The rows' multipliers y have SciPy's signs.

    A point x with y shows an optimum, y alone a contradiction (Farkas's lemma), and x with a ray of
    descent an unbounded program. With none of them, nothing is claimed.
    """

    x: Floats | None = None
    y: Floats | None = None
    ray: Floats | None = None


@dataclass(frozen=True)
class Outcome:
    """What a method returns: a status, the reason for it, and the best solution seen.

    Attributes:
        pivots: The exact simplex pivots that the final check made from the candidate.
        no_optimum: What shows status 2 or 3, rounded from the exact vectors.
        margin: The size of that contradiction, or how far the objective falls along that ray.
        closest: With status 2, a point at which errors in the data explain the contradiction.
        recheck: The share of its effort that exact arithmetic should spend on confirming this.
        warning: What to warn of, although the status is proved.
    """

    status: int
    message: str
    solution: Solution | None = None
    pivots: int = 0
    no_optimum: Claim = field(default_factory=Claim)
    margin: float = 0.0
    closest: Floats | None = None
    recheck: float = 0.0
    warning: str = ""

    @property
    def claim(self) -> Claim:
        """The vectors behind the status."""
        return Claim(self.solution.x, self.solution.marginals) if self.solution else self.no_optimum

    @property
    def is_proved(self) -> bool:
        """Whether the status is 0, 2 or 3."""
        return self.status in (OPTIMAL, INFEASIBLE, UNBOUNDED)

    @property
    def is_settled(self) -> bool:
        """Whether a proof came to an end, if only with an optimum that floats cannot hold."""
        return self.is_proved or self.solution is not None


def unproved(status: int, cause: str, solution: Solution | None = None) -> Outcome:
    """Return an outcome of status 1 or 4."""
    heading = "Stopped" if status == STOPPED else "Numerical trouble"
    return Outcome(status, f"{heading} with no status proved: {cause}.", solution)


@dataclass(frozen=True, eq=False)
class _Indexed:
    """Lets attributes be read as the items of a dictionary, as SciPy's results do."""

    _DERIVED: ClassVar[tuple[str, ...]] = ()

    def keys(self) -> list[str]:
        """Return the names of the attributes."""
        return [f.name for f in fields(self) if not f.name.startswith("_")] + list(self._DERIVED)

    def values(self) -> list[Any]:
        """Return the attributes."""
        return [self[key] for key in self]

    def items(self) -> list[tuple[str, Any]]:
        """Return the attributes with their names."""
        return [(key, self[key]) for key in self]

    def get(self, key: str, default: Any = None) -> Any:
        """Return an attribute, or the default if there is none of that name."""
        return getattr(self, key) if key in self else default

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise KeyError(key)
        return getattr(self, key)


@dataclass(frozen=True, eq=False)
class Constraints(_Indexed):
    """One kind of constraint at the optimum. Both fields are None if there is no optimum.

    Attributes:
        residual: The room that each constraint has left.
        marginals: The derivative of the optimum in each right-hand side or bound.
    """

    residual: Floats | None = None
    marginals: Floats | None = None


@dataclass(frozen=True)
class LinprogStep(_Indexed):
    """One step of a method.

    Attributes:
        nit: Its number, from 1.
        fun: The objective at the point, which may not be feasible yet.
        gap: With ``"path"`` and ``"short-step"``, μ·Σv, the gap of the central point that the step
            was near, which is no proof. ``"sampled"`` gives a proved bound on how far ``fun`` is
            above the optimum, or infinity; on a wide program it holds unless a search overlooked
            a variable. Cutting planes give infinity.
        cost: What the step's oracle call or searches used.
        x: The point. A callback gets it, with ``slack`` and ``con``; the history keeps none.
        mu: The μ of the barrier problem, to minimise cᵀx/μ − Σ v·log(slack). None with cutting
            planes.
        decrement: The Newton decrement of that problem where the step began, which is 0 on the
            central path. None with cutting planes.
    """

    nit: int
    fun: float
    gap: float
    cost: Cost = field(repr=False)
    x: Floats | None = field(default=None, repr=False, compare=False)
    mu: float | None = None
    decrement: float | None = None
    _problem: Problem | None = field(default=None, repr=False, compare=False)

    # SciPy gives these to a callback too. They describe a run that has not ended.
    _DERIVED = ("slack", "con", "status", "success", "phase", "message", "complete")
    status, success, phase, message, complete = 0, False, 1, "", False

    @property
    def slack(self) -> Floats | None:
        """b_ub − A_ub·x. It costs a pass over the matrix."""
        problem = self._problem
        return problem.b[: problem.inequalities] - problem.A_ub @ self.x if problem else None

    @property
    def con(self) -> Floats | None:
        """b_eq − A_eq·x."""
        problem = self._problem
        return problem.b[problem.inequalities :] - problem.A_eq @ self.x if problem else None


@dataclass(frozen=True, eq=False)
class LinprogResult(_Indexed):
    """The outcome of ``linprog``, under SciPy's names. ``result["x"]`` is ``result.x``.

    Attributes:
        x: The optimal point. With status 1 or 4 it is the last estimate; with 2 or 3, None.
        fun: cᵀx, before x was rounded to floats; or None.
        status: 0 optimal, 1 stopped early, 2 infeasible, 3 unbounded, 4 numerical trouble.
        success: Whether the status is 0.
        message: The status in words.
        nit: Steps taken.
        gap: With status 0, a proved bound on the distance from ``fun`` to the optimum. With 1 or
            4 it is an estimate; with 2 or 3, None.
        slack: b_ub − A_ub·x.
        con: b_eq − A_eq·x.
        ineqlin: Residuals and marginals of the inequalities.
        eqlin: The same for the equalities.
        lower: The same for the lower bounds.
        upper: The same for the upper bounds.
        cost: The total over all oracle calls. With a method that searches, it covers the solve.
        history: A record of each step.
    """

    x: Floats | None = field(repr=False)
    fun: float | None
    status: int
    success: bool
    message: str
    nit: int
    gap: float | None
    slack: Floats | None = field(repr=False)
    con: Floats | None = field(repr=False)
    ineqlin: Constraints = field(repr=False)
    eqlin: Constraints = field(repr=False)
    lower: Constraints = field(repr=False)
    upper: Constraints = field(repr=False)
    cost: Cost = field(repr=False)
    history: tuple[LinprogStep, ...] = field(repr=False)
