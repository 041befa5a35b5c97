"""The tall inequality problem that path following solves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import TallMatrix, dense

_SMALL_ENTRIES = 2_000_000


@dataclass(frozen=True)
class TallForm:
    """Minimise cᵀx + Σ cap_i·max(0, g_iᵀx − h_i): a row of infinite cap means g_iᵀx ≤ h_i.

    The multipliers y satisfy c + Gᵀy = 0 and 0 ≤ y ≤ cap. ``cap`` is None if all are infinite.
    """

    G: TallMatrix
    h: Floats
    c: Floats
    cap: Floats | None
    row_unit: Floats
    objective_unit: float

    def on_rows(self, rows: Indices) -> "TallForm":
        """Return the problem with a copy of only these rows."""
        cap = None if self.cap is None else self.cap[rows]
        G = TallMatrix(self.G.take(rows))
        return replace(self, G=G, h=self.h[rows], cap=cap, row_unit=self.row_unit[rows])

    def times(self, x: Floats) -> Floats:
        """Return G·x."""
        return self.G.map(lambda block: block @ x)

    def transposed_times(self, y: Floats) -> Floats:
        """Return Gᵀy."""
        return self.G.reduce(lambda block, part: part @ block, np.add, y)


class _Stack:
    """Two matrices, one above the other, that are read like one and never copied."""

    def __init__(self, top: Any, bottom: Any) -> None:
        self._top, self._bottom = top, bottom
        self.shape = (top.shape[0] + bottom.shape[0], top.shape[1])
        self.dtype = np.dtype(float)
        self.size = self.shape[0] * self.shape[1]

    def __getitem__(self, rows: Indices | slice) -> Floats:
        split = self._top.shape[0]
        if isinstance(rows, slice):
            if rows.stop is not None and rows.stop <= split:
                return dense(self._top[rows])
            rows = np.arange(*rows.indices(self.shape[0]))
        above = rows < split
        block = np.empty((len(rows), self.shape[1]))
        block[above] = dense(self._top[rows[above]])
        block[~above] = dense(self._bottom[rows[~above] - split])
        return block


def stack_rows(top: Any, columns: Indices, signs: Floats) -> TallMatrix:
    """Return a matrix followed by a row ±e_j for each of the columns, copying only if small."""
    if not len(columns) and isinstance(top, np.ndarray):
        return TallMatrix(top)
    shape = (len(columns), top.shape[1])
    bottom = scipy.sparse.csr_array((signs, columns, np.arange(len(columns) + 1)), shape)
    stack = _Stack(top, bottom)
    return TallMatrix(stack[:] if stack.size <= _SMALL_ENTRIES else stack)
