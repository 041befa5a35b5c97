"""Sets aside rows that are too far from the path to matter, so that late steps are cheap."""

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.lp._path import Path
from qlewis.lp._tall import TallForm

_LEAST_ROWS = 5000
_SAMPLE = 500
_FIRST_MARGIN = 1.0
_MOST_KEPT = 0.4  # A copy of more rows than this share is not worth its time and memory.


class Screen:
    """Holds a path on the rows that are near it, and goes back if it runs into another.

    A row is far if it misses the ellipsoid in which the Newton model puts the optimum. Far rows
    have a total leverage below 1, so the others keep full rank. The test uses no oracle, and is
    the same for every barrier.
    """

    def __init__(self, form: TallForm, path: Path) -> None:
        self.path = self._whole_path = path
        self._form = form
        self._kept: Indices | None = None
        self._margin = _FIRST_MARGIN

    def advance(self) -> None:
        """Take a step, then narrow the path or go back to where it was first narrowed."""
        self.path.advance()
        if self._kept is not None and not np.all(self._form.times(self.path.x) <= self._ceiling()):
            self.path, self._kept = self._whole_path, None
            self._margin *= 10
        elif self.path.is_plain and len(self.path.y) >= _LEAST_ROWS:
            self._narrow()

    def centre(self) -> tuple[Floats, Floats]:
        """Return the path's ``centre``, for all the rows."""
        x, y = self.path.centre()
        return x, self.spread(y)

    def limit(self) -> tuple[Floats, Floats]:
        """Return the path's ``limit``, for all the rows."""
        x, y = self.path.limit()
        return x, self.spread(y)

    def spread(self, y: Floats) -> Floats:
        """Return multipliers for all the rows, with 0 for those set aside."""
        if self._kept is None:
            return y
        whole = np.zeros(len(self._form.h))
        whole[self._kept] = y
        return whole

    def _ceiling(self) -> Floats:
        ceiling = self._form.h.copy()
        ceiling[self._kept] = np.inf
        return ceiling

    def _narrow(self) -> None:
        rows = len(self.path.y)
        # The golden ratio spreads a sample evenly, whatever period the rows have.
        sample = (np.arange(_SAMPLE) * 0.6180339887 % 1 * rows).astype(int)
        if np.mean(self.path.clearance(sample) <= self._margin) > _MOST_KEPT:
            return
        near = np.flatnonzero(self.path.clearance() <= self._margin)
        if len(self.path.x) < len(near) < rows / 2:
            self.path = self.path.on_rows(near)
            self._kept = near if self._kept is None else self._kept[near]
