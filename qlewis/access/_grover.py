"""Finding rows by Grover search."""

import numpy as np

from qlewis._types import Indices
from qlewis.access._access import Access, Test
from qlewis.linalg._matrix import TallMatrix
from qlewis.quantum.grover._search import Engine, Search


class GroverAccess(Access):
    """Finds k of n rows in about 3√(nk) queries, and proves that none is left in about 10√n.

    A quantum computer would run the test in superposition. A simulator has to run it on every row
    to build the phase oracle, which is not charged: the search learns only what it measures.
    """

    def __init__(
        self, matrix: TallMatrix, engine: Engine, rng: np.random.Generator, can_prove: bool = True
    ) -> None:
        super().__init__(matrix)
        self.can_prove = can_prove
        self._engine, self._rng = engine, rng

    def _find_all(
        self, test: Test, failure: float | None, among: Indices | None, limit: float
    ) -> tuple[Indices, float]:
        marked = self._marked(test, among)
        if among is None:
            search = self._search(marked, self.shape[0])
        else:
            search = self._search(np.searchsorted(among, marked), len(among))
        found = search.find_all(failure, limit)
        return found if among is None else among[found], search.likely_left()

    def _find_some(self, test: Test, failure: float | None, count: int) -> Indices:
        return self._search(self._marked(test, None), self.shape[0]).find_some(failure, count)

    def _search(self, marked: Indices, rows: int) -> Search:
        return Search(marked, rows, self._engine, self._rng, self.usage)
