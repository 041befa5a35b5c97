"""Leverage scores from any oracle."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qlewis._checks import check_fraction
from qlewis._results import ConvergenceWarning, format_error
from qlewis._types import Floats, MatrixLike, Seed
from qlewis.access._cost import with_false_hits
from qlewis.linalg._caveat import with_rank_caveat
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import full_rank_view
from qlewis.oracles._contract import Answer, Cost
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._session import RUN_FAILURE, OracleSession, describe_run


@dataclass(frozen=True, eq=False)
class ScoresResult:
    """What :func:`leverage_scores` returns.

    Attributes:
        scores: One score per row; 0 on zero rows.
        log_scores: Their logarithms, which stay finite where a score underflows.
        eps: The relative error vouched for on every row; inf if the oracle cannot vouch.
        rank: The numerical rank, which the true scores sum to.
        success: Whether ``eps`` is within what was asked.
        message: The outcome, and the cause of a miss.
        cost: What the oracle used.
        details: Facts that are particular to the oracle, such as the rows that it kept.
    """

    scores: Floats
    log_scores: Floats
    eps: float
    rank: int
    success: bool
    message: str
    cost: Cost
    details: Mapping[str, float | str]

    def __repr__(self) -> str:
        return (
            f"ScoresResult(n={len(self.scores)}, rank={self.rank}, "
            f"eps={format_error(self.eps)}, success={self.success})"
        )


def leverage_scores(
    A: MatrixLike, *, oracle: OracleLike = "exact", eps: float = 0.1, rng: Seed = None
) -> ScoresResult:
    """Compute the leverage scores σ_i = a_iᵀ(AᵀA)⁺a_i.

    Args:
        A: An n × d array, DataFrame, SciPy sparse matrix or Dask array. It is never modified.
        oracle: An oracle, its string form, or a function ``f(B, eps, rng) -> scores``.
        eps: The error wanted, |scores_i − σ_i| ≤ eps·σ_i on every row, with probability 99%.
        rng: A seed or a Generator.

    Returns:
        The scores, the error that the oracle vouches for, and their cost.

    Warns:
        ConvergenceWarning: The oracle cannot vouch for ``eps``.

    Examples:
        >>> import qlewis
        >>> qlewis.leverage_scores([[1, 0], [2, 0], [0, 5]]).scores.round(3).tolist()
        [0.2, 0.8, 1.0]
    """
    eps = check_fraction("eps", eps)
    session = OracleSession(oracle, rng)
    matrix = full_rank_view(as_matrix(A))
    n, rank = matrix.shape
    describe_run(session.oracle, matrix, eps=eps)
    if rank == 0:
        answer = Answer(np.full(n, -np.inf), 0.0, Cost())
    else:
        answer = session.ask(matrix, None, eps, failure=RUN_FAILURE)
    success = bool(answer.eps <= eps)
    claim = f"The oracle vouches for a relative error of {format_error(answer.eps)}."
    cause = "" if success else answer.caveat or f"it vouches for {format_error(answer.eps)}"
    message = verdict(session, matrix, eps, claim, cause)
    return ScoresResult(
        scores=np.exp(answer.log_scores),
        log_scores=answer.log_scores,
        eps=float(answer.eps),
        rank=rank,
        success=success,
        message=message,
        cost=answer.cost,
        details=answer.details,
    )


def verdict(session: OracleSession, matrix: TallMatrix, eps: float, claim: str, cause: str) -> str:
    """Return the claim with its caveats. Given the cause of a miss, warn of that and return it."""
    message = f"The oracle cannot vouch for eps = {eps:g}: {cause}." if cause else claim
    message = with_false_hits(message, session.cost)
    message = with_rank_caveat(session.meter.with_caveat(message), matrix)
    if cause:
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return message
