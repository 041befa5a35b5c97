"""Proves in floating point how far below a point's objective the optimum can lie."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from qlewis._types import Floats, Indices
from qlewis.lp._problem import Problem
from qlewis.lp.proof._enclosure import enclose
from qlewis.lp.proof._rounding import EPS, UNDERFLOW, precise_residual, sizes

# A reduced cost this small, beside its terms, is not priced at a bound this far off.
_SMALL_COST, _FAR = 1e-9, 1e3


class DualBound(NamedTuple):
    """Every feasible z has cᵀz ≥ cᵀx − deficit, as these marginals and reduced costs show."""

    deficit: float
    marginals: Floats
    reduced: Floats


def dual_bound(problem: Problem, x: Floats, y: Floats) -> DualBound | None:
    """Return the bound that marginals near y prove, for any x within the bounds, or None.

    For y ≤ 0 on the inequalities and r = c − Aᵀy, cᵀx − cᵀz ≤ −yᵀ(b − A·x) + rᵀ(x − z). Each r_j is
    priced by how far z_j can move, so it must have the right sign exactly where that is for ever.
    """
    support = support_of(problem, y)
    A, part = problem.rows(support), y[support]
    columns = A.T.tocsr() if scipy.sparse.issparse(A) else A.T
    down, up = x - problem.lower, problem.upper - x
    idle = abs(problem.c - columns @ part) <= _SMALL_COST * (abs(problem.c) + sizes(columns, part))
    for reach in (down, up):
        reach[idle & (reach > _FAR * (abs(x) + 1))] = np.inf
    dual = _dual(problem, columns, support, np.isinf(down), np.isinf(up))
    found = enclose(dual, part, np.arange(dual.inequalities)) if len(support) else None
    if found:
        part, radius = found.x, found.radius
    elif np.all(dual.b[: dual.inequalities] >= 0) and not dual.b[dual.inequalities :].any():
        part = radius = np.zeros(len(support))
    else:
        return None
    reduced, doubt = precise_residual(columns, part, problem.c)
    doubt += sizes(columns, radius)
    down, up = (np.where(np.isinf(reach), 0, reach) for reach in (down, up))
    slopes, reaches = (2 * doubt + [reduced, -reduced]).clip(0), np.array([down, up])
    moves = (slopes * reaches).max(axis=0)
    residual, error = precise_residual(A, x, problem.b[support])
    unsure = radius * abs(residual) + (abs(part) + radius) * error
    terms = np.concatenate([-part * residual, 2 * unsure, moves])
    marginals = np.zeros(len(y))
    marginals[support] = part
    deficit = terms.sum() + (len(terms) + 4) * EPS * abs(terms).sum()
    # A term is a product, which may have come out as 0 though no factor is.
    factors = (residual, error, radius, np.minimum(slopes, reaches))
    deficit += UNDERFLOW * any(factor.any() for factor in factors)
    return DualBound(float(deficit), marginals, reduced)


def support_of(problem: Problem, y: Floats) -> Indices:
    """Return the rows that can carry a marginal: the equalities, and those where y < 0."""
    split = problem.inequalities
    return np.append(np.flatnonzero(y[:split] < 0), np.arange(split, len(y)))


def _dual(problem: Problem, columns: Any, support: Indices, falls: Any, rises: Any) -> Problem:
    """Return the constraints on y: r_j ≥ 0 if z_j can rise for ever, and r_j ≤ 0 if it can fall."""
    one_way, both = np.flatnonzero(falls != rises), np.flatnonzero(falls & rises)
    signs = np.where(rises[one_way], 1.0, -1.0)
    signed = columns[one_way] * signs[:, None]
    return Problem(
        np.zeros(len(support)),
        signed.tocsr() if scipy.sparse.issparse(signed) else signed,
        columns[both],
        np.append(signs * problem.c[one_way], problem.c[both]),
        np.full(len(support), -np.inf),
        np.where(support < problem.inequalities, 0, np.inf),
    )
