"""Row blocks spread over threads, with BLAS held to one thread in each."""

import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


class _BlasLimit:
    """The BLAS thread count is global to the process, so overlapping users share one limit."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._allowed = 1
        self._limiter: Any = None

    @functools.cached_property
    def _blas(self) -> Any:
        # SciPy brings a BLAS of its own, which is only seen once it is loaded.
        import scipy.linalg  # noqa: F401

        return ThreadpoolController().select(user_api="blas")

    @contextmanager
    def __call__(self) -> Iterator[int]:
        with self._lock:
            if self._users == 0:
                # Aer's BLAS is built without threads, so its count of 1 is not the user's wish.
                counts = [
                    library["num_threads"]
                    for library in self._blas.info()
                    if library.get("threading_layer") != "disabled"
                ]
                self._allowed = min(counts, default=1)
                self._limiter = self._blas.limit(limits=1)
            self._users += 1
        try:
            yield self._allowed
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limiter.restore_original_limits()


#: Holds BLAS to one thread, and yields the number of threads that the user allows.
serial_blas = _BlasLimit()


_role = threading.local()


@functools.lru_cache(maxsize=1)
def _pool(threads: int) -> ThreadPoolExecutor:
    """Keep the threads between passes, since starting them costs a tenth of a short pass."""
    return ThreadPoolExecutor(threads, "qlewis", setattr, (_role, "in_pool", True))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # Threads do not survive a fork.


def map_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Yield results in order, computed on as many threads as the user allows BLAS."""
    with serial_blas() as threads:
        # A pool thread that waited for the pool could wait for ever.
        if threads == 1 or len(items) == 1 or getattr(_role, "in_pool", False):
            yield from map(function, items)
            return
        pool = _pool(threads)
        pending: deque[Future[Result]] = deque()
        try:
            pending.extend(pool.submit(function, item) for item in items)
            while pending:
                yield pending[0].result()
                pending.popleft()
        finally:
            wait([future for future in pending if not future.cancel()])
