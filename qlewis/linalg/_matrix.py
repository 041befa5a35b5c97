"""A tall matrix that is read in row blocks and never copied whole."""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
import scipy.sparse

from qlewis._limits import require_memory
from qlewis._types import Floats, Indices, Mask
from qlewis.linalg._threads import map_threads

Result = TypeVar("Result")
# Consecutive rows as float64, dense or CSR. It may be a view of the user's data: never write to it.
Block: TypeAlias = Any
# A number for each row: a vector, or for ``reduce`` a function of the block.
PerRow: TypeAlias = Floats | Callable[[Block], Floats]

# A block stays in cache, and is large enough that threads seldom wait for the interpreter.
_BLOCK_ENTRIES = 2**17
_LEAST_BLOCK_ROWS = 512
_BLOCKS_PER_TASK = 4
# A sparse block that is narrower or fuller than this is faster as a dense one.
_LEAST_SPARSE_COLUMNS = 64
_MOST_SPARSE_DENSITY = 0.1


def dense(block: Block) -> Floats:
    """Return a block as a dense array."""
    return block if isinstance(block, np.ndarray) else block.toarray()


def is_sparse(n: int, d: int, entries: int) -> bool:
    """Whether an n × d matrix with so many non-zero entries is best kept sparse."""
    return d >= _LEAST_SPARSE_COLUMNS and entries <= _MOST_SPARSE_DENSITY * n * d


class TallMatrix:
    """Wraps a real 2-D NumPy array, CSR array or ComputedRows, without checking or copying it.

    Passes run on several threads, in an order of summation that does not depend on how many.
    A view reads only some ``columns``, and then puts each block through a ``change`` of basis.
    """

    def __init__(
        self,
        data: Any,
        columns: Indices | None = None,
        change: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._data, self._columns, self._change = data, columns, change
        n, d = data.shape
        self.shape: tuple[int, int] = (n, d if columns is None else len(columns))
        self.dtype: np.dtype[Any] = data.dtype if change is None else np.dtype(float)
        #: Whether blocks are CSR.
        self.sparse_blocks = (
            change is None and scipy.sparse.issparse(data) and is_sparse(n, d, data.nnz)
        )
        self.block_rows: int = max(_BLOCK_ENTRIES // max(d, 4), _LEAST_BLOCK_ROWS)
        #: Results of passes over the unscaled matrix, kept by the functions that make them.
        self.cache: dict[str, Any] = {}

    @property
    def stored_entries(self) -> int:
        """The entries that a pass reads: n·d if dense."""
        return int(self._data.size) if self.sparse_blocks else self.shape[0] * self.shape[1]

    def select_columns(self, columns: Indices) -> "TallMatrix":
        """Return a view of some columns."""
        assert self._change is None
        return type(self)(self._data, columns if self._columns is None else self._columns[columns])

    def in_basis(self, change: Callable[[Floats], Floats]) -> "TallMatrix":
        """Return a view whose blocks go through a change of basis as they are read."""
        return type(self)(self._data, self._columns, change)

    def in_long_blocks(self) -> "TallMatrix":
        """Return a view for a pass that does little with each row, where the overhead tells."""
        view = copy.copy(self)
        view.block_rows *= 2
        return view

    def take(self, rows: Indices | slice) -> Floats:
        """Return some rows as a new dense array."""
        return np.array(dense(self._block(rows)))

    def to_dense(self) -> Floats:
        """Return the whole matrix as a new dense array."""
        n, d = self.shape
        require_memory(8 * n * d, f"A dense copy of the {n} × {d} matrix", "Use the exact oracle.")
        return self.take(slice(None))

    def nonzero_rows(self) -> Mask:
        """Return which rows have an entry that is not zero."""
        if "nonzero" not in self.cache:
            with np.errstate(over="ignore"):
                sizes = self.map(lambda block: abs(block) @ np.ones(block.shape[1]))
            self.cache["nonzero"] = sizes > 0
        return self.cache["nonzero"]

    def map(self, function: Callable[..., Floats], *vectors: Any) -> Floats:
        """Join ``function(block, *vector_parts)``, a number per row, into one vector."""
        if self.shape[0] <= self.block_rows:
            return function(self._block(slice(None)), *vectors)
        joined = np.empty(self.shape[0])

        def fill(block: Block, joined_part: Floats, *parts: Any) -> None:
            joined_part[:] = function(block, *parts)

        self.reduce(fill, lambda *_: None, joined, *vectors)
        return joined

    def reduce(
        self,
        function: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *vectors: Any,
    ) -> Result:
        """Fold ``function(block, *vector_parts)`` over the blocks with ``combine``.

        In place of a stored vector there may be a function, which computes each part from its
        block. It sees the stored rows, even through a view.
        """
        n, size = self.shape[0], self.block_rows
        if n <= size:
            return self._call(function, slice(None), vectors)
        task_rows = _BLOCKS_PER_TASK * size

        def fold(first: int) -> Result:
            starts = range(first, min(first + task_rows, n), size)
            results = (self._call(function, slice(i, i + size), vectors) for i in starts)
            # Callers test results for overflow, and a thread does not inherit their error state.
            with np.errstate(all="ignore"):
                return functools.reduce(combine, results)

        return functools.reduce(combine, map_threads(fold, range(0, n, task_rows)))

    def _call(self, function: Callable[..., Result], rows: slice, vectors: Any) -> Result:
        block = whole = self._block(rows)
        if (self._columns is not None or self._change) and any(map(callable, vectors)):
            whole = TallMatrix(self._data)._block(rows)
        return function(block, *(v(whole) if callable(v) else v[rows] for v in vectors))

    def _block(self, rows: Indices | slice) -> Block:
        block = self._data[rows]
        if not self.sparse_blocks and scipy.sparse.issparse(block):
            block = block.toarray()
        if self._columns is not None:
            block = block[:, self._columns]
        block = block.astype(np.float64, copy=False)
        return block if self._change is None else self._change(block)
