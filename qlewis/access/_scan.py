"""Finding rows classically."""

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.access._access import Access, largest, passing
from qlewis.access._cost import Cost
from qlewis.access._row_test import Test
from qlewis.access._subset import Among, among_sorted
from qlewis.linalg._matrix import Block


class ScanAccess(Access):
    """Looks at rows in turn, at one query for each that is not kept. It never misses one."""

    _next = 0

    def keep_largest(self, test: Test, count: int) -> None:
        """Look at every row once, and keep the ``count`` that pass with the largest values."""

        def best(indices: Indices, values: Floats) -> tuple[Indices, Floats]:
            places = largest(np.arange(len(indices)), values, count)
            return indices[places], values[places]

        def on_block(block: Block, rows: range) -> tuple[Indices, Floats]:
            return best(*passing(test, np.arange(rows.start, rows.stop), block))

        found, _ = self._matrix.in_long_blocks().reduce(
            on_block, lambda *both: best(*map(np.append, *both)), range(self.shape[0])
        )
        self._charge(self.shape[0] - len(self.kept.indices))
        self._keep(found[~among_sorted(found, self.kept.indices)])

    def _find_all(
        self, test: Test, failure: float | None, among: Among, limit: float
    ) -> tuple[Indices, float]:
        self._charge(len(among) - int(among_sorted(self.kept.indices, among).sum()))
        marked = self._marked(test, among)
        # Past the limit it keeps an even spread, as a search would.
        count = int(min(len(marked), np.ceil(limit)))
        return marked[np.arange(count) * len(marked) // max(count, 1)], len(marked) - count

    def _find_some(self, test: Test, failure: float | None, count: int) -> Indices:
        """Go on from where the last call stopped, since the rows just seen are the least likely."""
        n = left = self.shape[0]
        # It looks at so many rows before it asks whether it has found any.
        stride = min(self._matrix.block_rows, max(n // 16, 64))
        while left:
            start = self._next
            stop = min(start + min(stride, left), n)
            self._next, left = stop % n, left - (stop - start)
            first, last = np.searchsorted(self.kept.indices, [start, stop])
            self._charge(stop - start - int(last - first))
            block = self._matrix._block(slice(start, stop))
            indices, values = passing(test, np.arange(start, stop), block)
            new = ~among_sorted(indices, self.kept.indices)
            if new.any():
                return largest(indices[new], values[new], count)
        return np.empty(0, dtype=np.int64)

    def _charge(self, rows: int) -> None:
        self.cost += Cost(row_queries=rows)
