"""What an algorithm may do with the rows of a matrix: read them, or find those that pass a test."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from qlewis._limits import require_memory
from qlewis._types import Floats, Indices
from qlewis.access._cost import Cost
from qlewis.access._row_test import Test
from qlewis.access._search import Search
from qlewis.access._subset import Among, Subset, among_sorted
from qlewis.access._uniforms import Uniforms
from qlewis.linalg._matrix import Block, TallMatrix
from qlewis.linalg._threads import map_threads
from qlewis.quantum._meter import current_meter

# Work on the rows kept makes this many copies of them at a time.
_COPIES = 6


class IndexedRows(NamedTuple):
    """Some rows of the matrix, dense, and where they stand in it."""

    indices: Indices
    values: Floats


@dataclass(eq=False)
class Access(ABC):
    """Reads and finds rows, and charges for it. Rows that it returns are kept, and then free.

    Attributes:
        shape: That of the matrix.
        cost: What has been spent so far.
        meter: Sees the shots of its searches.
        can_prove: Whether a search that ends with a proof can be believed. Not so under noise.
        search: The user's search, on whose word the proofs rest, or None.
        bits: Those of the circuit that marks rows, or None if no such circuit does.
        likely_left: An estimate of the rows that passed the last ``find_all`` and were not found.
    """

    _matrix: TallMatrix
    _: KW_ONLY
    can_prove: bool = True
    search: Search | None = None
    bits: int | str | None = None

    def __post_init__(self) -> None:
        self.shape = self._matrix.shape
        self._every_row = Subset(self.shape[0])
        self.cost = Cost()
        self.meter = current_meter()
        self.likely_left = 0.0
        self.forget()

    @property
    def has_all(self) -> bool:
        """Whether every row is kept, so that nothing is left to find."""
        return len(self.kept.indices) == self.shape[0]

    def forget(self) -> None:
        """Let go of the rows kept."""
        #: Every row read or found so far, in order.
        self.kept = IndexedRows(np.empty(0, dtype=np.int64), np.empty((0, self.shape[1])))

    def uniforms(self, rng: np.random.Generator) -> Callable[[Indices], Floats]:
        """Return a new uniform number for each row, of a kind that this access can search by."""
        return Uniforms(rng)

    def read(self, indices: Indices) -> Floats:
        """Return the given rows, at one query for each that is not kept yet."""
        new = np.unique(indices)
        new = new[~among_sorted(new, self.kept.indices)]
        self.cost += Cost(row_queries=len(new))
        self._keep(new)
        return self._rows(indices).values

    def read_all(self) -> IndexedRows:
        """Return every row, or refuse if they do not fit in memory."""
        self._require_room(self.shape[0])
        self.read(np.arange(self.shape[0]))
        return self.kept

    def kept_that_pass(self, test: Test) -> Indices:
        """Return the kept rows that pass, which takes no query."""
        return passing(test, *self.kept)[0]

    def find_all(
        self,
        test: Test,
        failure: float | None,
        among: Among | None = None,
        limit: float = math.inf,
    ) -> IndexedRows:
        """Return the rows that pass, in order.

        Args:
            test: Says which rows pass.
            failure: The chance allowed that one is missed. With None the search is cheaper, proves
                nothing, and may leave about a tenth of them.
            among: The rows to look at, if not all.
            limit: The search gives up when it has this many rows, kept ones included. A result
                of that size or more proves nothing.
        """
        among = self._every_row if among is None else among
        known = self.kept_that_pass(test)
        known = known[among_sorted(known, among)]
        new, self.likely_left = self._find_all(test, failure, among, max(limit - len(known), 1))
        self._keep(new)
        return self._rows(np.sort(np.concatenate([known, new])))

    def find_new(self, test: Test, failure: float | None, count: int = 1) -> IndexedRows:
        """Return from 1 to ``count`` rows that pass and are not kept, or none if there are none.

        ``failure`` is the chance allowed of returning none although one passes. With None the
        search gives up sooner, and proves nothing. A scan prefers the largest values of the test.
        """
        found = self._find_some(test, failure, count)
        self._keep(found)
        return self._rows(np.sort(found))

    def find_kept(self, test: Test, count: int) -> IndexedRows:
        """Return up to ``count`` kept rows that pass, those of largest value. It costs nothing."""
        return self._rows(np.sort(largest(*passing(test, *self.kept), count)))

    @abstractmethod
    def _find_all(
        self, test: Test, failure: float | None, among: Among, limit: float
    ) -> tuple[Indices, float]:
        """Find and charge for the rows that pass and are not kept. Estimate how many are left."""

    @abstractmethod
    def _find_some(self, test: Test, failure: float | None, count: int) -> Indices:
        """Find and charge for some rows that pass and are not kept."""

    def _marked(self, test: Test, among: Among) -> Indices:
        """Test every row, free of charge, and return in order those that pass and are not kept."""

        def in_range(block: Block, rows: range) -> list[Indices]:
            return [passing(test, np.arange(rows.start, rows.stop), block)[0]]

        def in_chunk(start: int) -> Indices:
            indices = among[start : start + self._matrix.block_rows]
            return passing(test, indices, self._matrix._block(indices))[0]

        if len(among) == self.shape[0]:
            parts = self._matrix.reduce(in_range, operator.add, range(len(among)))
        else:
            parts = list(map_threads(in_chunk, range(0, len(among), self._matrix.block_rows)))
        marked = np.concatenate(parts)
        return marked[~among_sorted(marked, self.kept.indices)]

    def _keep(self, new: Indices) -> None:
        if len(new):
            self._require_room(len(new) + len(self.kept.indices))
            new = np.sort(new)
            places = np.searchsorted(self.kept.indices, new)
            self.kept = IndexedRows(
                np.insert(self.kept.indices, places, new),
                np.insert(self.kept.values, places, self._matrix.take(new), axis=0),
            )

    def _require_room(self, rows: int) -> None:
        d = self.shape[1]
        what = f"Keeping {rows:,} rows of {d:,} columns, as a dense array,"
        advice = "Ask for less accuracy, or use a method that does not search for rows."
        require_memory(8 * _COPIES * rows * (d + 1), what, advice)

    def _rows(self, indices: Indices) -> IndexedRows:
        return IndexedRows(indices, self.kept.values[np.searchsorted(self.kept.indices, indices)])


def largest(indices: Indices, values: Floats, count: int) -> Indices:
    """Return the indices with the ``count`` largest values."""
    return indices if len(indices) <= count else indices[np.argpartition(values, -count)[-count:]]


def passing(test: Test, indices: Indices, block: Block) -> tuple[Indices, Floats]:
    """Return the rows of a block that pass, and their values."""
    if not len(indices):
        return indices, np.empty(0)
    with np.errstate(all="ignore"):
        values = test(indices, block)
    passes = np.flatnonzero(values > 0)
    return indices[passes], values[passes]
