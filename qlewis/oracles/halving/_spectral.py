"""A few scaled rows that stand in for a whole matrix."""

import math
from dataclasses import dataclass, field

import numpy as np

from qlewis._checks import check_count, check_fraction
from qlewis._results import format_error
from qlewis._spec import code_name
from qlewis._types import Floats, Indices, MatrixLike, Seed
from qlewis.linalg._form import QuadraticForm
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import full_rank_view
from qlewis.oracles._contract import Cost, Request
from qlewis.oracles._registry import OracleLike
from qlewis.oracles._scores import verdict
from qlewis.oracles._session import RUN_FAILURE, OracleSession
from qlewis.oracles.halving._access import as_searching, warn_of_unused_answer


@dataclass(frozen=True, eq=False)
class SpectralApproximation:
    """What :func:`spectral_approximation` returns.

    With ``S = scales[:, None] * A[indices]``, (1 − eps)·SᵀS ⪯ AᵀA ⪯ (1 + eps)·SᵀS.

    Attributes:
        indices: The rows kept, in order.
        scales: The factor of each, at least 1.
        eps: The error vouched for; inf if the oracle cannot vouch.
        cost: What finding the rows took, apart from checking A and its rank.
        message: The outcome, and the cause of a miss.

    Examples:
        >>> import qlewis
        >>> found = qlewis.spectral_approximation([[1], [2]], oracle="halving")
        >>> found.indices.tolist(), round(found.score(1), 3)
        ([0, 1], 0.8)
    """

    indices: Indices
    scales: Floats
    eps: float
    cost: Cost
    message: str
    _matrix: TallMatrix = field(repr=False)
    _form: QuadraticForm = field(repr=False)

    def score(self, index: int) -> float:
        """Return the leverage score of row ``index`` of A to relative error ``eps``.

        It reads that one row of A, which must not have changed.
        """
        n = self._matrix.shape[0]
        index = check_count("index", index, least=0)
        if index >= n:
            raise ValueError(f"index must be below the number of rows, {n}, not {index}")
        log_score = self._form.log_scores(self._matrix.take(np.array([index])))[0]
        return math.exp(min(log_score, 0))

    def __repr__(self) -> str:
        return (
            f"SpectralApproximation(rows_kept={len(self.indices)}, n={self._matrix.shape[0]}, "
            f"eps={format_error(self.eps)})"
        )


def spectral_approximation(
    A: MatrixLike, *, oracle: OracleLike = "grover", eps: float = 0.1, rng: Seed = None
) -> SpectralApproximation:
    """Find scaled rows S of A with (1 − eps)·SᵀS ⪯ AᵀA ⪯ (1 + eps)·SᵀS, with probability 99%.

    Args:
        A: An n × d array, DataFrame, SciPy sparse matrix or Dask array. It is never modified.
        oracle: ``grover`` or ``halving``, as an object or in string form.
        eps: The error wanted.
        rng: A seed or a Generator.

    Returns:
        The rows and their scales, and a way to score any one row.

    Warns:
        ConvergenceWarning: The oracle cannot vouch for ``eps``.

    Examples:
        >>> import numpy as np, qlewis
        >>> A = np.random.default_rng(0).standard_normal((20_000, 2))
        >>> found = qlewis.spectral_approximation(A, oracle="halving", eps=0.5, rng=0)
        >>> len(found.indices) < 2000, found.eps
        (True, 0.5)
    """
    eps = check_fraction("eps", eps)
    finder = as_searching(oracle, "spectral_approximation")
    warn_of_unused_answer(finder, "spectral_approximation")
    session = OracleSession(finder, rng)
    matrix = full_rank_view(as_matrix(A))
    if matrix.shape[1] == 0:
        raise ValueError("A is all zeros, so it has no rows to keep")
    with session.meter.active():
        sample = finder._sample(Request(matrix, None, eps, RUN_FAILURE, session.rng))
    session.cost += sample.cost
    error = sample.error(eps, matrix.shape[0]) if sample.can_prove else math.inf
    claim = f"The oracle vouches for a spectral error of {format_error(error)}."
    if search := getattr(finder, "search", None):
        claim = f"{claim[:-1]}, on the word of the search {code_name(search)}."
    message = verdict(session, matrix, eps, claim, sample.caveat(error, eps))
    scales = np.exp(-sample.log_chances / 2)
    return SpectralApproximation(
        sample.indices, scales, error, sample.cost, message, matrix, sample.form
    )
