"""A second candidate, from HiGHS, whose tolerances make it blind to the last digits of the data."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import scipy.sparse

from qlewis._types import Indices
from qlewis.lp._problem import Problem
from qlewis.lp._result import OPTIMAL, Claim, Outcome, estimate
from qlewis.lp._run import Budget
from qlewis.lp._units import Units
from qlewis.lp.proof._nearby import prove_nearby
from qlewis.lp.proof._uncertainty import looks_printed

# A tighter one gives a better candidate, and a looser one overlooks more. The last is only for
# data that seem to have been printed.
_TOLERANCES = (1e-9, 1e-7, 1e-5)
_FIRST_ROWS, _MOST_ROUNDS = 2000, 50
_PIVOTS_PER_ROW = 50


def second_opinions(
    problem: Problem, budget: Budget
) -> Iterator[tuple[Outcome | None, Outcome | None]]:
    """Yield, at each tolerance, what is proved from HiGHS's answer, and its unproved optimum."""
    tolerances = _TOLERANCES if looks_printed(problem, _first_rows(problem)) else _TOLERANCES[:-1]
    for tolerance in np.add(tolerances, 10 * problem.roundoff).tolist():
        if claim := problem.units and _solve(problem, problem.units, tolerance, budget.deadline):
            if proved := prove_nearby(problem, claim, budget):
                proved = replace(proved, message=f"{proved.message} HiGHS suggested this answer.")
            x, y, _ = claim
            optimum = None if x is None or y is None else estimate(problem, x, y)
            yield proved, Outcome(OPTIMAL, "", optimum) if optimum else None


def _solve(problem: Problem, units: Units, tolerance: float, deadline: float) -> Claim | None:
    """Solve in natural units, on some of the rows and then on those that the answer breaks."""
    highs: Any = highspy.Highs()
    d = len(problem.c)
    options: dict[str, Any] = {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12}
    options |= {f"{side}_feasibility_tolerance": tolerance for side in ("primal", "dual")}
    options["time_limit"] = max(deadline - time.monotonic(), 0.0)
    options["simplex_iteration_limit"] = _PIVOTS_PER_ROW * (_FIRST_ROWS + d)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(d, problem.lower / units.x, problem.upper / units.x)
    highs.changeColsCost(d, np.arange(d), problem.c / units.cost)
    rows = new = _first_rows(problem)
    for _ in range(_MOST_ROUNDS):
        _add_rows(highs, problem, units, new)
        is_whole = (highs.getNumRow(), highs.getNumCol()) == (len(rows), d)
        if not is_whole or highs.run() == highspy.HighsStatus.kError:
            return None
        status, solution = highs.getModelStatus(), highs.getSolution()
        x, y, ray = units.x * solution.col_value, np.zeros(len(problem.b)), None
        if status == highspy.HighsModelStatus.kInfeasible:
            y[rows] = highs.getDualRay()[2] / units.row[rows]
            return Claim(y=y)
        if status == highspy.HighsModelStatus.kUnbounded:
            ray = units.x * highs.getPrimalRay()[2]
        elif status != highspy.HighsModelStatus.kOptimal:
            return None
        excess = problem.violation(-problem.residual(x))
        if ray is not None:
            excess = np.maximum(excess, problem.violation(problem.times(ray)))
        excess[rows] = 0
        new = np.flatnonzero(excess > tolerance * units.row)
        if not len(new):
            if ray is not None:
                return Claim(x, ray=ray)
            y[rows] = solution.row_dual * units.marginal[rows]
            return Claim(np.clip(x, problem.lower, problem.upper), y)
        new = new[:: 1 + len(new) // _FIRST_ROWS]
        rows = np.append(rows, new)
    return None


def _first_rows(problem: Problem) -> Indices:
    return np.arange(0, len(problem.b), 1 + len(problem.b) // _FIRST_ROWS)


def _add_rows(highs: highspy.Highs, problem: Problem, units: Units, rows: Indices) -> None:
    scaled = scipy.sparse.csr_array(problem.rows(rows)) * units.x / units.row[rows, None]
    A, upper = scaled.tocsr(), problem.b[rows] / units.row[rows]
    lower = np.where(rows < problem.inequalities, -np.inf, upper)
    highs.addRows(len(rows), lower, upper, A.nnz, A.indptr[:-1], A.indices, A.data)
