"""A Dask array as a tall matrix: row blocks stay on the workers; vectors and samples travel."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import Block, Result, TallMatrix


class DaskMatrix(TallMatrix):
    """Runs each pass as one Dask task per chunk of whole rows, on the current scheduler."""

    def map(self, function: Callable[..., Floats], *vectors: Any) -> Floats:
        pieces = self.reduce(lambda *parts: [function(*parts)], list.__add__, *vectors)
        return np.concatenate(pieces)

    def reduce(
        self,
        function: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *vectors: Any,
    ) -> Result:
        import dask

        view = self._columns, self._change  # A task must not carry the whole array with it.

        def on_chunk(chunk: Any, *parts: Any) -> Result:
            with np.errstate(all="ignore"):
                return TallMatrix(_as_rows(chunk), *view).reduce(function, combine, *parts)

        run = dask.delayed(on_chunk)
        edges = np.cumsum([0, *self._data.chunks[0]])
        chunks = self._data.to_delayed().ravel()
        tasks = [
            run(chunk, *(v if callable(v) else v[start:stop] for v in vectors))
            for chunk, start, stop in zip(chunks, edges[:-1], edges[1:], strict=True)
            if stop > start
        ]
        with warnings.catch_warnings():
            # Dask takes the vectors for data that should have been loaded on the workers.
            warnings.filterwarnings("ignore", "Sending large graph")
            return functools.reduce(combine, dask.compute(*tasks))

    def _block(self, rows: Indices | slice) -> Block:
        fetched = _as_rows(self._data[rows].compute())
        return TallMatrix(fetched, self._columns, self._change)._block(slice(None))


def _as_rows(chunk: Any) -> Any:
    return scipy.sparse.csr_array(chunk) if scipy.sparse.issparse(chunk) else chunk
