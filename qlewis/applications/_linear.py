"""Regression at p = 1 and p = ∞, as linear programs."""

import warnings
from typing import Any

import numpy as np
import scipy.linalg

from qlewis._results import ConvergenceWarning
from qlewis._types import Floats
from qlewis.applications._duality import norm
from qlewis.lp._linprog import linprog
from qlewis.lp._result import LinprogResult
from qlewis.oracles._session import OracleSession

_TOL = 1e-9


def least_absolute_fit(
    basis: Floats, target: Floats, session: OracleSession
) -> tuple[Floats, Floats]:
    """Minimise ‖target − basis·z‖₁. Return z and the dual solution.

    The dual, max targetᵀy over basisᵀy = 0 and −1 ≤ y ≤ 1, has only d constraints, and z is
    their marginals.
    """
    n, d = basis.shape
    found = _solve(session, -target, A_eq=_denoised(basis).T, b_eq=np.zeros(d), bounds=(-1, 1))
    if found.x is None or found.eqlin.marginals is None:
        return np.zeros(d), np.zeros(n)
    z = -found.eqlin.marginals
    closeness = 1 / (np.abs(target - basis @ z) + 1e-12)
    return _better(basis, target, 1, _vertex(basis, target, closeness), z), found.x


def minimax_fit(basis: Floats, target: Floats, session: OracleSession) -> tuple[Floats, Floats]:
    """Minimise ‖target − basis·z‖∞, as the least t that bounds it. Return z and the dual."""
    n, d = basis.shape
    above = _denoised(basis)
    rows = np.column_stack([np.vstack([above, -above]), -np.ones(2 * n)])
    sides = np.append(target, -target)
    found = _solve(session, np.eye(d + 1)[d], A_ub=rows, b_ub=sides, bounds=(None, None))
    if found.x is None or found.ineqlin.marginals is None:
        return np.zeros(d), np.zeros(n)
    marginals = found.ineqlin.marginals
    vertex = _vertex(rows, sides, np.abs(marginals))
    return _better(basis, target, np.inf, vertex[:d], found.x[:d]), marginals[:n] - marginals[n:]


def _denoised(basis: Floats) -> Floats:
    """Restore the zeros that QR blurred, which would mislead the program's choice of units."""
    return np.where(np.abs(basis) > 1e-14, basis, 0)


def _solve(session: OracleSession, c: Floats, **constraints: Any) -> LinprogResult:
    # The regression's own duality gap decides whether there is anything to warn of.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=ConvergenceWarning, module=__name__)
        found = linprog(c, **constraints, oracle=session.oracle, tol=_TOL, rng=session.rng)
    session.cost += found.cost
    return found


def _vertex(rows: Floats, sides: Floats, priority: Floats) -> Floats:
    """Solve as equalities the independent rows of highest priority: the last digits of a fit."""
    d = rows.shape[1]
    likely = np.argsort(-priority)[: 50 * d]
    _, order = scipy.linalg.qr(rows[likely].T * priority[likely], mode="r", pivoting=True)
    active = likely[order[:d]]
    return np.linalg.lstsq(rows[active], sides[active])[0]


def _better(basis: Floats, target: Floats, p: float, *candidates: Floats) -> Floats:
    return min(candidates, key=lambda z: norm(target - basis @ z, p))
