"""The three things that an algorithm may do with the rows of a matrix."""

import functools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import Block, TallMatrix, dense
from qlewis.quantum.grover._search import Usage

# (indices, their rows) -> one value per row. A row passes if its value is true or positive.
# A test sees blocks of rows in any order, on several threads, and must not keep what it sees.
Test: TypeAlias = Callable[[Indices, Block], Any]


class Rows(NamedTuple):
    """Some rows of the matrix, dense, and where they stand in it."""

    indices: Indices
    values: Floats


class Access(ABC):
    """Reads and finds rows, and charges for it. Rows that it returns are kept, and then free.

    Attributes:
        shape: That of the matrix.
        usage: What has been spent so far.
        can_prove: Whether a search that ends with a proof can be believed. Not so under noise.
        sparse_tests: Set it if tests take CSR blocks too, so that a sparse matrix stays sparse.
        likely_left: An estimate of the rows that passed the last ``find_all`` and were not found.
    """

    def __init__(self, matrix: TallMatrix) -> None:
        self._matrix = matrix
        self.shape = matrix.shape
        self.usage = Usage()
        self.can_prove = True
        self.sparse_tests = False
        self.likely_left = 0.0
        self.forget()

    @property
    def has_all(self) -> bool:
        """Whether every row is kept, so that nothing is left to find."""
        return len(self.kept.indices) == self.shape[0]

    def forget(self) -> None:
        """Let go of the rows kept."""
        #: Every row read or found so far, in order.
        self.kept = Rows(np.empty(0, dtype=np.int64), np.empty((0, self.shape[1])))

    def read(self, indices: Indices) -> Floats:
        """Return the given rows, at one query for each that is not kept yet."""
        new = np.unique(indices)
        new = new[~among_sorted(new, self.kept.indices)]
        self.usage.queries += len(new)
        self._keep(new)
        return self._rows(indices).values

    def kept_that_pass(self, test: Test) -> Indices:
        """Return the kept rows that pass, which takes no query."""
        return self._passing(test, *self.kept)[0]

    def find_all(
        self,
        test: Test,
        failure: float | None,
        among: Indices | None = None,
        limit: float = math.inf,
    ) -> Rows:
        """Return the rows that pass, in order.

        Args:
            test: Says which rows pass.
            failure: The chance allowed that one is missed. With None the search is cheaper, proves
                nothing, and may leave about a tenth of them.
            among: The sorted indices of the rows to look at, if not all.
            limit: The search gives up when it has this many rows, kept ones included. A result
                of that size or more proves nothing.
        """
        known = self.kept_that_pass(test)
        if among is not None:
            known = known[among_sorted(known, among)]
        new, self.likely_left = self._find_all(test, failure, among, max(limit - len(known), 1))
        self._keep(new)
        return self._rows(np.sort(np.concatenate([known, new])))

    def find_some(self, test: Test, failure: float | None, count: int = 1) -> Rows:
        """Return from 1 to ``count`` rows that pass, or none if there are none.

        Kept rows are tried first, and if any of them pass nothing is searched. Where there is a
        choice, the rows with the largest values of the test are taken.

        Args:
            test: Says which rows pass.
            failure: The chance allowed of returning none although one passes. With None the
                search gives up sooner, and proves nothing.
            count: The most rows wanted.
        """
        known = self.find_kept(test, count)
        if len(known.indices):
            return known
        found = self._find_some(test, failure, count)
        self._keep(found)
        return self._rows(np.sort(found))

    def find_kept(self, test: Test, count: int) -> Rows:
        """Return up to ``count`` kept rows that pass, those of largest value. It costs nothing."""
        return self._rows(np.sort(largest(*self._passing(test, *self.kept), count)))

    @abstractmethod
    def _find_all(
        self, test: Test, failure: float | None, among: Indices | None, limit: float
    ) -> tuple[Indices, float]:
        """Find and charge for the rows that pass and are not kept. Estimate how many are left."""

    @abstractmethod
    def _find_some(self, test: Test, failure: float | None, count: int) -> Indices:
        """Find and charge for some rows that pass, given that no kept row does."""

    def _marked(self, test: Test, among: Indices | None) -> Indices:
        """Test every row, free of charge, and return in order those that pass and are not kept."""
        if among is None:
            on_block = functools.partial(_passing_in_range, test, self.sparse_tests)
            parts = self._matrix.reduce(on_block, operator.add, range(self.shape[0]))
        else:
            size = self._matrix.block_rows
            chunks = np.split(among, range(size, len(among), size))
            parts = [self._passing(test, chunk, self._matrix.take(chunk))[0] for chunk in chunks]
        marked = np.concatenate(parts)
        return marked[~among_sorted(marked, self.kept.indices)]

    def _passing(self, test: Test, indices: Indices, block: Block) -> tuple[Indices, Floats]:
        return _passing(test, self.sparse_tests, indices, block)

    def _keep(self, new: Indices) -> None:
        if len(new):
            new = np.sort(new)
            places = np.searchsorted(self.kept.indices, new)
            self.kept = Rows(
                np.insert(self.kept.indices, places, new),
                np.insert(self.kept.values, places, self._matrix.take(new), axis=0),
            )

    def _rows(self, indices: Indices) -> Rows:
        return Rows(indices, self.kept.values[np.searchsorted(self.kept.indices, indices)])


def among_sorted(indices: Indices, ordered: Indices) -> Any:
    """Return which of the indices occur in a sorted array."""
    return np.searchsorted(ordered, indices, side="right") > np.searchsorted(ordered, indices)


def largest(indices: Indices, values: Floats, count: int) -> Indices:
    """Return the indices with the ``count`` largest values."""
    return indices if len(indices) <= count else indices[np.argpartition(values, -count)[-count:]]


def _passing(test: Test, sparse: bool, indices: Indices, block: Block) -> tuple[Indices, Floats]:
    if not len(indices):
        return indices, np.empty(0)
    with np.errstate(all="ignore"):
        values = test(indices, block if sparse else dense(block))
    passes = np.flatnonzero(values > 0)
    return indices[passes], values[passes]


def _passing_in_range(test: Test, sparse: bool, block: Block, rows: range) -> list[Indices]:
    return [_passing(test, sparse, np.arange(rows.start, rows.stop), block)[0]]
