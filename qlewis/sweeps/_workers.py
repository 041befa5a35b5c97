"""Handing batches of tasks to workers, and carrying on when one dies."""

import contextlib
import functools
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

from qlewis.sweeps._process import Worker
from qlewis.sweeps._tasks import Row, Task, Work, failed_row, run_batch

_LARGEST_BATCH = 128
_ONE_THREAD = dict.fromkeys(
    [
        *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "RAYON")),
        "VECLIB_MAXIMUM_THREADS",
    ],
    "1",
)
#: Tasks with their rows, a batch at a time. Closing it releases the workers.
Outcomes: TypeAlias = Generator[list[tuple[Task, Row]], None, None]


class Backlog:
    """The tasks that are still to run, without those that were done meanwhile.

    The tasks of a batch whose worker died are run again one by one. A task that loses its worker
    a second time is recorded as failed.
    """

    def __init__(self, tasks: Sequence[Task], is_done: Callable[[str], bool]) -> None:
        self._waiting, self._suspects = deque(tasks), deque[Task]()
        self._lost_once: set[str] = set()
        self._is_done = is_done

    def take(self, capacity: int) -> list[Task]:
        """Return the next batch, when so many may be under way at once. It is empty at the end."""
        while queue := self._suspects or self._waiting:
            size = 1 if self._suspects else min(_LARGEST_BATCH, len(queue) // (2 * capacity) + 1)
            taken = [queue.popleft() for _ in range(size)]
            if batch := [task for task in taken if not self._is_done(task.name)]:
                return batch
        return []

    def settle(self, batch: list[Task], rows: list[Row] | None) -> list[tuple[Task, Row]]:
        """Pair a batch with its rows (None if the worker died), and take back the tasks left."""
        if rows is not None:
            self._waiting.extendleft(reversed(batch[len(rows) :]))
            return list(zip(batch, rows, strict=False))
        if batch[0].name in self._lost_once:
            message = "the worker died each time that it ran this, perhaps for lack of memory"
            return [(batch[0], failed_row("WorkerDied", message))]
        self._lost_once.update(task.name for task in batch)
        self._suspects.extend(batch)
        return []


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


def in_this_process(work: Work, matrices: Mapping[int, Any], backlog: Backlog) -> Outcomes:
    """Run the batches here. One thread keeps the rounding the same as a worker's."""
    with _limit_loaded_libraries():
        while batch := backlog.take(1):
            yield backlog.settle(batch, run_batch(work, batch, matrices))


def on_processes(work: Work, matrices: Mapping[int, Any], backlog: Backlog, count: int) -> Outcomes:
    """Run the batches on processes with one thread each. A death is traced to its batch."""
    replies: SimpleQueue[Any] = SimpleQueue()
    started: set[Worker] = set()
    idle: list[Worker] = []
    running: dict[Worker, list[Task]] = {}
    try:
        while True:
            while len(running) < count and (batch := backlog.take(count)):
                if not idle:
                    idle = [Worker(replies, _ONE_THREAD) for _ in range(count - len(running))]
                    for worker in idle:
                        worker.submit(_keep_matrices, matrices)
                worker = idle.pop()
                running[worker] = batch
                worker.submit(_run_on_kept, work, batch)
            if not running:
                return
            try:
                # On Windows, a wait without a timeout is deaf to Ctrl+C.
                worker, rows = replies.get(timeout=1)
            except Empty:
                continue
            if worker not in started:
                if rows is None:
                    raise ChildProcessError("a worker process could not start")
                started.add(worker)
                continue
            if rows is None:
                worker.kill()
                idle = [other for other in idle if other is not worker]
            else:
                idle.append(worker)
            if worker in running:
                yield backlog.settle(running.pop(worker), rows)
    finally:
        for worker in (*idle, *running):
            worker.kill()


# In a worker, the matrices of its study, which are sent only once.
_kept: dict[int, Any] = {}


def _keep_matrices(matrices: Mapping[int, Any]) -> list[Row]:
    _kept.update(matrices)
    return []


def _run_on_kept(work: Work, batch: list[Task]) -> Iterator[list[Row]]:
    yield run_batch(work, batch, _kept)
