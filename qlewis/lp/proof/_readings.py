"""Decides between the status of the floats as they stand and that of a nearby program."""

from dataclasses import replace

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.lp._noise import without_noise
from qlewis.lp._problem import Problem
from qlewis.lp._result import INFEASIBLE, STATUS_NAMES, Outcome
from qlewis.lp._units import Units, natural_units
from qlewis.lp.proof._uncertainty import (
    column_uncertainty,
    is_blurred_zero,
    looks_printed,
    row_uncertainty,
)

#: A proof that amplifies errors in the data by no more than this cannot rest on them.
STABLE = 1e5
# The nearby program is the one meant if its proof amplifies errors this many times less.
_DECISIVE = 1e3
# Two readings are worth a warning if they differ by this much, and errors explain this share of it.
_LOOSELY, _SUSPICIOUS = 1e-6, 1e-3
# For that warning, the fractions of a table that seems to have been printed get this error.
_PRINTED = 1e-9
_SAMPLE, _MODEST = 100, 300
_UNCONFIRMED = (
    "Some exact rows or columns are all but dependent, so the last digits may matter, "
    "and exact arithmetic did not finish."
)


class Amplification:
    """Estimates the factor by which a proof amplifies relative errors in a problem's data.

    That is the largest entry of its point or its multipliers, in natural units. A ray is scaled to
    gain one unit. The factor is infinite if nothing is proved, or only a contradiction by rounding.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._units: dict[tuple[bytes, bytes], Units] = {}

    def __call__(self, outcome: Outcome) -> float:
        if not outcome.is_settled or outcome.closest is not None:
            return np.inf
        point, y, descent = outcome.claim
        x: Floats = np.zeros(len(self._problem.c)) if point is None else point
        rows, columns = _sample(len(self._problem.b), y), _sample(len(x), x, descent)
        sample = self._problem.restricted(rows, columns)
        if y is not None and outcome.solution:
            # As a rule no row or column has large terms, which spares working out the units.
            A = abs(sample.rows(np.arange(len(rows))))
            terms = max(_ratio(A @ abs(x[columns]), sample.b), _ratio(abs(y[rows]) @ A, sample.c))
            if terms < _MODEST:
                return terms + 1
        if (key := (rows.tobytes(), columns.tobytes())) not in self._units:
            self._units[key] = natural_units(without_noise(sample))
        units = self._units[key]
        sizes = [abs(x[columns]) / units.x]
        if y is not None:
            gain = units.objective if outcome.solution else outcome.margin
            sizes.append(abs(y[rows]) * units.row / gain)
        if descent is not None:
            sizes.append(abs(descent[columns]) * units.cost / outcome.margin)
        return float(np.nan_to_num(np.concatenate(sizes).max(), nan=np.inf))


def choose_reading(
    problem: Problem, literal: Outcome, nearby: Outcome, amplification: Amplification, tol: float
) -> Outcome:
    """Return the outcome for the program that was meant, and give the other's value too."""
    if not literal.is_settled:
        return _warned(nearby, _UNCONFIRMED) if nearby.recheck == 1 else nearby
    if amplification(literal) <= STABLE:
        return literal
    is_decisive = _DECISIVE * amplification(nearby) < amplification(literal)
    if _agree(literal, nearby, tol):
        return nearby if nearby.is_proved and (is_decisive or not literal.is_proved) else literal
    if not (is_decisive and _explained_share(problem, literal, nearby) > 1):
        return questioned(problem, literal, nearby)
    remark = (
        " Some rows or columns are redundant but for rounding, and were taken as redundant. "
        f"Taken to the last bit, the floats would give {_described(literal)}."
    )
    return replace(nearby, message=nearby.message + remark)


def questioned(problem: Problem, literal: Outcome, other: Outcome) -> Outcome:
    """Return the literal outcome, with a warning if errors in the data might explain the other."""
    if not literal.is_settled or _agree(literal, other, _LOOSELY):
        return literal
    y = max(literal, other, key=_value).claim.y
    if y is not None and looks_printed(problem, np.flatnonzero(y)):
        problem = replace(problem, roundoff=max(problem.roundoff, _PRINTED))
    if not _explained_share(problem, literal, other) > _SUSPICIOUS:
        return literal
    doubt = (
        f"The answer hangs on the last digits of the data: the floats give {_described(literal)}, "
        f"and numbers very near them give {_described(other)}. "
        "Give more digits, remove redundant rows and columns, or centre the variables."
    )
    return _warned(literal, doubt)


def with_blurred_zeros(problem: Problem, outcome: Outcome) -> Outcome:
    """Return the outcome, with a warning if status 2 or 3 rests on what may be meant as 0."""
    _, y, ray = outcome.no_optimum
    if ray is not None:
        noun, data, factors = "cost", problem.c, ray
    elif y is not None:
        rows = np.flatnonzero(y)
        reduced = y[rows] @ problem.rows(rows)
        bounds = np.where(reduced < 0, problem.lower, problem.upper)
        noun, data = "limit", np.append(problem.b[rows], bounds)
        factors = np.append(y[rows], reduced)
    else:
        return outcome
    terms = np.where(is_blurred_zero(data), abs(factors * data), 0)
    if outcome.warning or not 2 * terms.sum() > outcome.margin:
        return outcome
    doubt = (
        f"The proof rests on a {noun} of {data[terms.argmax()]:.2g}, which looks like the "
        "rounding error of a subtraction. If 0 was meant, set it to 0."
    )
    return _warned(outcome, doubt)


def _warned(outcome: Outcome, doubt: str) -> Outcome:
    return replace(outcome, message=f"{outcome.message} {doubt}", warning=doubt)


def _sample(count: int, *vectors: Floats | None) -> Indices:
    """Return some evenly spaced indices, with those of the vectors' largest entries."""
    chosen = [np.arange(0, count, max(count // _SAMPLE, 1))]
    for vector in vectors:
        if vector is not None:
            support = np.flatnonzero(vector != 0)  # Several times faster than on floats.
            chosen.append(support[np.argsort(-abs(vector[support]))[: 30 * _SAMPLE]])
    return np.unique(np.concatenate(chosen))


def _ratio(terms: Floats, data: Floats) -> float:
    """Return the largest of the terms, over the median of the data that are not 0."""
    return float(terms.max() / np.median(abs(data[data != 0]))) if data.any() else np.inf


def _value(outcome: Outcome) -> float:
    if outcome.solution:
        return outcome.solution.fun
    return np.inf if outcome.status == INFEASIBLE else -np.inf


def _described(outcome: Outcome) -> str:
    if outcome.solution:
        return f"an optimum of {outcome.solution.fun:.10g}"
    return f"an {STATUS_NAMES[outcome.status]} program"


def _agree(first: Outcome, second: Outcome, tol: float) -> bool:
    if not (first.solution and second.solution):
        return first.status == second.status
    one, other = first.solution, second.solution
    gaps = np.nan_to_num([one.gap, other.gap], posinf=0).sum()
    return bool(abs(one.fun - other.fun) <= gaps + tol * abs(one.fun))


def _explained_share(problem: Problem, *outcomes: Outcome) -> float:
    """Return the share of two outcomes' conflict that errors in the data can account for.

    One has a point or a ray whose objective is below the bound from the other's multipliers, in
    breach of weak duality. Exact data have no errors, so there the share is 0.
    """
    low, high = sorted(outcomes, key=_value)
    is_farkas = high.solution is None
    is_ray = low.solution is None and not is_farkas
    x, y = low.claim.ray if is_ray else low.claim.x, high.claim.y
    assert x is not None
    assert y is not None
    breach = high.margin if is_farkas else low.margin if is_ray else _value(high) - _value(low)
    rows = np.flatnonzero(y)
    by_rows = abs(y[rows]) @ row_uncertainty(problem, rows, x, ray=is_ray)
    by_columns = abs(x) @ column_uncertainty(problem, y, ray=is_farkas)
    return float(max(by_rows, by_columns) / breach)
