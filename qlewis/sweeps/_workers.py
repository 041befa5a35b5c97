"""Handing batches of tasks to workers, and carrying on when one dies."""

import contextlib
import functools
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from qlewis.sweeps._tasks import Row, Task, Work, failed_row, run_batch

_LARGEST_BATCH = 128
_ONE_THREAD = dict.fromkeys(
    [
        *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "RAYON")),
        "VECLIB_MAXIMUM_THREADS",
    ],
    "1",
)


class Pool(Protocol):
    """Somewhere to run batches."""

    def capacity(self) -> int:
        """Return how many batches may be under way at once."""

    def submit(self, batch: list[Task]) -> Any:
        """Start a batch, and return a handle on it."""

    def finished(self, handles: Collection[Any]) -> tuple[Any, list[Row] | None] | None:
        """Wait for a handle and its rows (None if the worker died), or give up with None."""


def dispatch(
    pool: Pool, tasks: Sequence[Task], is_done: Callable[[str], bool]
) -> Iterator[list[tuple[Task, Row]]]:
    """Yield tasks with their outcomes as batches finish, skipping those done meanwhile.

    The tasks of a batch whose worker died are run again one by one. A task that loses its worker
    a second time is recorded as failed.
    """
    waiting, suspects = deque(tasks), deque[Task]()
    running: dict[Any, tuple[list[Task], bool]] = {}
    while waiting or suspects or running:
        capacity = pool.capacity()
        while (waiting or suspects) and len(running) < capacity:
            retry = bool(suspects)
            size = min(_LARGEST_BATCH, len(waiting) // (2 * capacity) + 1)
            taken = [suspects.popleft()] if retry else [waiting.popleft() for _ in range(size)]
            if batch := [task for task in taken if not is_done(task.name)]:
                running[pool.submit(batch)] = batch, retry
        if not running or (outcome := pool.finished(running)) is None:
            continue
        handle, rows = outcome
        batch, retry = running.pop(handle)
        if rows is not None:
            waiting.extendleft(reversed(batch[len(rows) :]))
            yield list(zip(batch, rows, strict=False))
        elif retry:
            message = "the worker died each time that it ran this, perhaps for lack of memory"
            yield [(batch[0], failed_row("WorkerDied", message))]
        else:
            suspects.extend(batch)


@functools.cache
def cap_threads() -> None:
    """Hold this process's BLAS and OpenMP, which Aer uses, to one thread for good."""
    os.environ.update(_ONE_THREAD)
    _limit_loaded_libraries()


def _limit_loaded_libraries() -> contextlib.ExitStack:
    """Hold BLAS and Aer to one thread, until what is returned is closed."""
    undo = contextlib.ExitStack()
    undo.enter_context(threadpool_limits(1))
    # OpenMP keeps a limit for each thread, and Aer simulates on a thread of its own.
    if aer := getattr(sys.modules.get("qiskit_aer.jobs.utils"), "DEFAULT_EXECUTOR", None):
        limits = aer.submit(threadpool_limits, 1, "openmp").result()
        undo.callback(lambda: aer.submit(limits.restore_original_limits).result())
    return undo


class ThisProcess:
    """Runs batches itself. One thread keeps its rounding the same as a worker's."""

    def __init__(self, work: Work, matrices: Mapping[int, Any]) -> None:
        self._work, self._matrices = work, matrices
        self._batch: list[Task] = []
        self._limits = _limit_loaded_libraries()

    def capacity(self) -> int:
        return 1

    def submit(self, batch: list[Task]) -> None:
        self._batch = batch

    def finished(self, handles: Collection[Any]) -> tuple[None, list[Row]]:
        return None, run_batch(self._work, self._batch, self._matrices)

    def close(self) -> None:
        self._limits.close()


class LocalProcesses:
    """Worker processes with a pipe each, so a death is traced to the batch that was running."""

    def __init__(self, work: Work, matrices: Mapping[int, Any], count: int) -> None:
        self._work, self._matrices = work, matrices
        self._count = count
        self._processes: dict[Any, Any] = {}
        self._idle: list[Any] = []

    def capacity(self) -> int:
        return self._count

    def submit(self, batch: list[Task]) -> Any:
        if not self._idle:
            self._start_missing()
        pipe = self._idle.pop()
        with contextlib.suppress(OSError):  # `finished` finds out that the worker is dead
            pipe.send(batch)
        return pipe

    def finished(self, handles: Collection[Any]) -> tuple[Any, list[Row] | None]:
        pipe: Any = multiprocessing.connection.wait(list(handles))[0]
        try:
            rows = pipe.recv()
        except (EOFError, OSError):
            self._stop(pipe)
            return pipe, None
        self._idle.append(pipe)
        return pipe, rows

    def close(self) -> None:
        for pipe in list(self._processes):
            self._stop(pipe)

    def _start_missing(self) -> None:
        for pipe in [self._spawn() for _ in range(self._count - len(self._processes))]:
            try:
                pipe.recv()
                pipe.send((self._work, self._matrices))
            except (EOFError, OSError):
                raise ChildProcessError(
                    "a worker process could not start. A script that uses workers must call "
                    "run_study under `if __name__ == '__main__':`"
                ) from None
            self._idle.append(pipe)

    def _spawn(self) -> Any:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs, _one_thread_environment():
            process.start()
        self._processes[ours] = process
        return ours

    def _stop(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


@contextlib.contextmanager
def _one_thread_environment() -> Iterator[None]:
    """Libraries read these variables as they load, which is before a worker's own code runs."""
    before = {name: os.environ[name] for name in _ONE_THREAD if name in os.environ}
    os.environ.update(_ONE_THREAD)
    try:
        yield
    finally:
        for name in _ONE_THREAD:
            del os.environ[name]
        os.environ.update(before)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers itself
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        pipe.send("ready")
        work, matrices = pipe.recv()
        while True:
            pipe.send(run_batch(work, pipe.recv(), matrices))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
