"""Finding rows by Grover search."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qlewis._types import Indices
from qlewis.access._access import Access
from qlewis.access._box import Engine, SearchBox
from qlewis.access._row_test import Test
from qlewis.access._search import Search, find_all, find_some
from qlewis.access._subset import Among, places_in


@dataclass(eq=False)
class GroverAccess(Access):
    """Finds k of n rows in about 3√(nk) queries, and proves that none is left in about 10√n.

    A quantum computer would run the test in superposition. A simulator has to run it on every row
    to build the phase oracle, which is not charged: the search learns only what it measures.
    """

    _engine: Engine
    _rng: np.random.Generator

    def _find_all(
        self, test: Test, failure: float | None, among: Among, limit: float
    ) -> tuple[Indices, float]:
        box, wanted = self._box(test, among), math.ceil(limit) if limit < math.inf else limit
        found = self._run(self.search or find_all, box, wanted, failure, among)
        return found, math.sqrt(math.prod(box.left())) / box._hits_per_row

    def _find_some(self, test: Test, failure: float | None, count: int) -> Indices:
        search = find_some if self.search is None else functools.partial(_in_two_steps, self.search)
        box = self._box(test, self._every_row)
        return self._run(search, box, count, failure, self._every_row)[:count]

    def _run(
        self, search: Search, box: SearchBox, wanted: float, failure: float | None, among: Among
    ) -> Indices:
        """Return the rows that a search finds, and keep its false hits, which are paid for too."""
        try:
            with self.meter.active():
                search(box, wanted, failure, self._rng)
        finally:
            self.cost += box.cost  # Even if a failed job or the shot budget cuts it short.
        found, false_hits = box._results()
        self._keep(among[false_hits])
        return among[found]

    def _box(self, test: Test, among: Among) -> SearchBox:
        """Return a box whose marks are the rows that pass and are not kept."""
        marked = places_in(among, self._marked(test, among))
        return SearchBox(marked, len(among), self._engine, self._rng)


def _in_two_steps(
    search: Search, box: SearchBox, wanted: float, failure: float | None, rng: np.random.Generator
) -> None:
    """Run a user's search so that only the first row needs a proof that there is none."""
    search(box, 1, failure, rng)
    if 0 < box.found < wanted:
        search(box, wanted, None, rng)
