"""One run: its settings, the rows found, their span, and the draws that find more."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.access._access import Access
from qlewis.access._row_test import RowTest
from qlewis.access._subset import Among, among_sorted
from qlewis.lewis._judge import History, Miss
from qlewis.lewis._result import LewisStatus
from qlewis.lewis.implicit._draw_test import DrawTest, draw_test
from qlewis.lewis.implicit._formula import Formula
from qlewis.lewis.implicit._plan import READ_SHARE, share_of
from qlewis.lewis.implicit._result import ImplicitStep
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._span import Span, span_of

# A draw is cut short at this many times the rows that good weights would give.
_OVERFLOW = 2.5


class Settings(NamedTuple):
    """The checked arguments of ``implicit_weights`` that steer a method."""

    p: float
    method: str
    tol: float
    eps: float | None
    rounds: int | None

    def blame(self, otherwise: Miss) -> Miss:
        """Return the miss to report: the user's ``rounds`` and ``eps`` if given, or this one."""
        given = [f"rounds = {self.rounds:,}"] if self.rounds else []
        given += [f"eps = {self.eps:g}"] if self.eps else []
        status = LewisStatus.ROUNDS if self.rounds else LewisStatus.ORACLE_ERROR
        return Miss(status, f"the run was set to {' and '.join(given)}") if given else otherwise


class ProvedWeights(NamedTuple):
    """A method's weights, the error proved, and why it stopped short if it did."""

    formula: Formula
    proved: float = math.inf
    miss: Miss | None = None


class DrawnRows(NamedTuple):
    """The rows of one draw, none of them zero.

    Attributes:
        indices: Which rows.
        rows: The rows, with all their columns.
        log_chances: The logarithm of the chance that each had.
        test: What drew them; None if they were read.
        complete: Whether the search ended with its proof that no row is left.
        rate: The chance of a row over its weight; inf if the rows were read.
    """

    indices: Indices
    rows: Floats
    log_chances: Floats
    test: DrawTest | None
    complete: bool
    rate: float = math.inf


class ImplicitRun:
    """The state that every implicit method shares. It sees the matrix only through ``access``.

    Attributes:
        span: The row space of the rows found so far.
        basis: Rows that span it. Every sample has them, so that none is singular.
        missed_direction: Whether a row has turned up outside a span that was taken as proved.
    """

    span: Span
    basis: Indices

    def __init__(
        self,
        access: Access,
        dtype: np.dtype[Any],
        rng: np.random.Generator,
        callback: Callable[[ImplicitStep], object] | None,
    ) -> None:
        self.access, self.rng, self.n = access, rng, access.shape[0]
        self.history = History(callback)
        self.missed_direction = self._span_is_proved = False
        # The rank test judges rounding by the type that the entries came in.
        self._dtype = dtype if dtype.kind == "f" else np.dtype(float)
        self._everything: DrawnRows | None = None
        self._queries = 0

    @property
    def rank(self) -> int:
        return len(self.span.columns)

    @property
    def stopped(self) -> bool:
        return self.history.stopped

    @property
    def has_read_all(self) -> bool:
        return self._everything is not None

    @property
    def can_prove(self) -> bool:
        """Whether the run may claim a proof."""
        return (self.access.can_prove or self.has_read_all) and not self.missed_direction

    def kept_matrix(self) -> TallMatrix:
        """Return every row found so far, for the rank test."""
        return TallMatrix(self.access.kept.values.astype(self._dtype, copy=False))

    def reading_is_cheaper(self, rate: float, rows: int) -> bool:
        """Whether a draw at this rate would cost more than reading so many rows."""
        return self.has_read_all or rate * max(self.rank, 1) >= READ_SHARE * rows

    def read(self, among: Among | None = None) -> DrawnRows:
        """Read some rows, or all, and return those that are not zero."""
        if self._everything is not None:
            return self._everything
        if among is None:
            indices, rows = self.access.read_all()
        else:
            indices, rows = among[:], self.access.read(among[:])
        self._update_span(rows)
        nonzero = self.span.coordinates(rows).any(axis=1)
        sample = DrawnRows(indices[nonzero], rows[nonzero], np.zeros(nonzero.sum()), None, True)
        if among is None:
            self._everything = sample
        return sample

    def draw(
        self,
        formula: Formula,
        rate: float,
        failure: float | None,
        among: Among | None = None,
    ) -> DrawnRows:
        """Return a fresh sample, in which a row has the chance min(1, rate × weight)."""
        if self.reading_is_cheaper(rate, self.n if among is None else len(among)):
            return self.read(among)
        test = draw_test(formula, self.span, self.access.uniforms(self.rng), math.log(rate))
        known = self.access.kept.indices
        # Rows that are kept already cost nothing, and do not count against the limit.
        limit = _OVERFLOW * rate * max(self.rank, 1) + len(self.access.kept_that_pass(test))
        found = self.access.find_all(test, failure, among, limit)
        complete = failure is not None and len(found.indices) < limit
        indices, rows = found
        log_chances = test.log_chances(indices, rows)
        new = ~among_sorted(indices, known)
        if not complete and new.any():
            log_chances[new] -= math.log1p(self.access.likely_left / new.sum())
        sample = self.with_basis(DrawnRows(indices, rows, log_chances, test, complete, rate))
        self._update_span(rows)
        return sample

    def prove_span(self, failure: float) -> None:
        """Widen the span until a search proves, but for this chance, that no row is outside it."""
        for attempt in itertools.count(1):
            if self.span.is_full or self.has_read_all:
                break
            outside = RowTest(span=self.span)
            found = self.access.find_new(outside, share_of(failure, attempt), count=4)
            if not len(found.indices):
                break
            self._update_span(found.values)
        self._span_is_proved = True

    def with_basis(self, sample: DrawnRows) -> DrawnRows:
        """Add the rows of the basis to a sample, as rows that were certain to be kept."""
        others = ~among_sorted(sample.indices, self.basis)
        indices = np.append(self.basis, sample.indices[others])
        log_chances = np.append(np.zeros(self.rank), sample.log_chances[others])
        rows = self.access.read(indices)
        return sample._replace(indices=indices, rows=rows, log_chances=log_chances)

    def record(self, sample: DrawnRows, proved: float = math.inf, rows: int | None = None) -> None:
        """Add a draw to the history, and show it to the callback."""
        spent = self.access.cost.row_queries - self._queries
        self._queries += spent
        call, kept = len(self.history) + 1, len(sample.indices)
        proved = proved if self.can_prove else math.inf
        self.history.record(ImplicitStep(call, rows or self.n, kept, spent, proved))

    def _update_span(self, rows: Floats) -> None:
        """Recompute the span if these are the first rows, or any of them is outside it."""
        if hasattr(self, "span") and not self.span.outside(rows).any():
            return
        if self._span_is_proved:
            self.missed_direction = True
        else:
            self.span, basis = span_of(self.kept_matrix())
            self.basis = self.access.kept.indices[basis]
