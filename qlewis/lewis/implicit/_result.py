"""What an implicit run returns."""

from dataclasses import dataclass, field

import numpy as np

from qlewis._results import format_error
from qlewis._types import Floats, MatrixLike
from qlewis.lewis._certificate import Certificate
from qlewis.lewis._result import LewisStatus
from qlewis.lewis.implicit._formula import Formula
from qlewis.linalg._input import as_matrix
from qlewis.linalg._matrix import Block
from qlewis.linalg._span import Span
from qlewis.oracles._contract import Cost


@dataclass(frozen=True, slots=True)
class ImplicitStep:
    """One sample of a run of :func:`implicit_weights`.

    Attributes:
        call: Its number, from 1.
        rows: The rows that it was drawn from: a random subset at first, then all.
        kept: The rows in it.
        row_queries: The queries made since the step before.
        proved: The error that it proves, or inf.

    Examples:
        >>> import qlewis
        >>> step = qlewis.implicit_weights([[1], [2]], 4).history[0]
        >>> step.rows, step.kept, step.row_queries
        (2, 2, 2)
    """

    call: int
    rows: int
    kept: int
    row_queries: int
    proved: float


@dataclass(frozen=True, eq=False)
class ImplicitResult:
    """What :func:`implicit_weights` returns. It holds d × d matrices, and no row of A.

    Attributes:
        proved: The error proved with probability 99%, or inf. It is one-sided for ``"lee"``.
        rank: The rank of the rows found, which a proof shows to be that of A.
        success: Whether the certificate, or without one ``proved``, meets ``tol``.
        message: The outcome, the cause of a miss, and whether queries were saved.
        certificate: The errors, computed from all rows after the run; None if ``verify=False``.
        cost: Every query of the run. The certificate is not charged.
        history: One entry per sample.
        tol: The tolerance that the run was held to.
        status: How the run ended, for a program to test.

    Examples:
        >>> import qlewis
        >>> found = qlewis.implicit_weights([[1], [2]], 4)
        >>> found.success, found.rank, found.cost.row_queries
        (True, 1, 2)
    """

    proved: float
    rank: int
    success: bool
    message: str
    certificate: Certificate | None
    cost: Cost
    history: tuple[ImplicitStep, ...]
    tol: float
    status: LewisStatus
    _span: Span = field(repr=False)
    _formula: Formula = field(repr=False)
    _shape: tuple[int, int] = field(repr=False)

    @property
    def M(self) -> Floats | None:
        """The d × d matrix that gives row a the weight (aᵀM⁺a)^(p/2), where M⁺ is ``pinv(M)``.

        It is zero in the rows and columns of a dependent column, and None for ``"fixed-point"``
        and ``"lee"``, whose weights need a list of matrices. It has the square of the condition
        number, so :meth:`of` is the more accurate.
        """
        formula, d = self._formula, self._shape[1]
        if formula.form is None:
            return None if self.rank else np.zeros((d, d))
        factor = formula.form.on_columns(self._span.columns, d).factor
        with np.errstate(over="ignore"):
            factor = factor * np.exp(formula.form.log_size - formula.log_factor / formula.p)
            return factor.T @ factor

    def of(self, rows: MatrixLike, *, log: bool = False) -> Floats:
        """Return the weights of any rows, each from that row alone.

        Args:
            rows: A k × d array, DataFrame or sparse matrix, such as ``A[:10]``.
            log: Whether to return logarithms, which stay finite where a weight underflows.

        Returns:
            k weights. A zero row has weight 0, and a row outside the row space of A has 1.

        Examples:
            >>> import qlewis
            >>> found = qlewis.implicit_weights([[1], [2]], 4, tol=1e-6)
            >>> found.of([[2], [0]]).round(3).tolist()
            [0.941, 0.0]
        """
        d, shape = self._shape[1], getattr(rows, "shape", None)
        if shape == (0, d):
            return np.empty(0)
        if shape == (d,):
            raise ValueError("rows must be 2-D: for one row pass A[[i]], not A[i]")
        matrix = as_matrix(rows, "rows", vectors=1)
        if matrix.shape[1] != d:
            raise ValueError(
                f"rows must have the {d} columns that the weights are for, not {matrix.shape[1]}"
            )
        logs = matrix.map(self._log_weights)
        with np.errstate(over="ignore"):
            return logs if log else np.exp(logs)

    def _log_weights(self, block: Block) -> Floats:
        return self._formula.in_span(self._span, block)

    def __repr__(self) -> str:
        return (
            f"ImplicitResult(rank={self.rank}, success={self.success}, "
            f"proved={format_error(self.proved)}, row_queries={self.cost.row_queries})"
        )
