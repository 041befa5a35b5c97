"""What ``linprog`` returns."""

from dataclasses import dataclass, field

from qlewis._types import Floats
from qlewis.oracles._contract import Cost

OPTIMAL, STOPPED, INFEASIBLE, UNBOUNDED, TROUBLE = range(5)
STATUS_NAMES = ("optimal", "stopped", "infeasible", "unbounded", "numerical trouble")


@dataclass(frozen=True, eq=False)
class Constraints:
    """One kind of constraint at the optimum. Both fields are None if there is no optimum.

    Attributes:
        residual: The room that each constraint has left.
        marginals: The derivative of the optimum in each right-hand side or bound.
    """

    residual: Floats | None = None
    marginals: Floats | None = None


@dataclass(frozen=True)
class LinprogStep:
    """One Newton step.

    Attributes:
        nit: Its number, from 1.
        fun: The objective at the point, which may not be feasible yet.
        gap: μ·Σv, the gap of the central point that the step was near. It is no proof.
        cost: What the step's oracle call used.
        x: The point. A callback gets it; the history does not keep it.
    """

    nit: int
    fun: float
    gap: float
    cost: Cost = field(repr=False)
    x: Floats | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class LinprogResult:
    """The outcome of ``linprog``, under SciPy's names.

    Attributes:
        x: The optimal point. With status 1 or 4 it is the last estimate; with 2 or 3, None.
        fun: cᵀx, or None.
        status: 0 optimal, 1 stopped early, 2 infeasible, 3 unbounded, 4 numerical trouble.
        success: Whether the status is 0.
        message: The status in words.
        nit: Newton steps taken.
        gap: The distance from ``fun`` to the dual bound, plus what the residuals of x and of the
            marginals are worth; or None.
        slack: b_ub − A_ub·x.
        con: b_eq − A_eq·x.
        ineqlin: Residuals and marginals of the inequalities.
        eqlin: The same for the equalities.
        lower: The same for the lower bounds.
        upper: The same for the upper bounds.
        cost: The total over all oracle calls.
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
