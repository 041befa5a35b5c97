"""Benchmark cases in a worker process, which is stopped at a time or memory limit."""

import math
import pickle
import time
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from qlewis.simulators.bench._backends import Simulator
from qlewis.simulators.bench._case import Case, Row, run_case
from qlewis.sweeps._process import Worker, pickled

FINISHED = ("ok", "wrong")
_POLL_SECONDS = 0.005
# A process seldom gives memory back, so one that has grown by this much is replaced.
_MOST_GROWTH = 2**25


class Watchdog:
    """Runs cases within limits, in seconds and GiB.

    A sampler that cannot be sent to another process runs in this one, where its limits can only
    be checked between stages.
    """

    def __init__(self, time_limit: float, memory_limit: float) -> None:
        self._time_limit, self._memory_limit = time_limit, memory_limit
        self._worker: Worker | None = None

    def run(self, case: Case) -> Row:
        """Return what was measured, with a ``status``."""
        job = portable(case)
        if job is not None:
            (self._worker or self._start()).submit(_run_if_readable, job)
            if self._replies.get()[1]:
                row = self._watch(self._updates(), self._process)
                grown = row.get("peak_mib", 0) * 2**20 > self._fresh_size + _MOST_GROWTH
                if grown or row["status"] not in (*FINISHED, "too large"):
                    self.close()
                return row
            self.close()
        row = self._watch(run_case(case), None)
        return {"message": "ran in the calling process, so memory was not measured"} | row

    def close(self) -> None:
        """End the worker, if there is one."""
        if self._worker is not None:
            self._worker.kill()
            self._worker = None

    def _start(self) -> Worker:
        self._replies: SimpleQueue[Any] = SimpleQueue()
        self._worker = Worker(self._replies)
        self._worker.submit(_warm_up)
        pid = self._replies.get()[1]
        if pid is None or self._replies.get()[1] is None:
            raise ChildProcessError("the benchmark's worker process could not start")
        self._process = psutil.Process(pid)
        self._fresh_size = _resident(self._process)
        return self._worker

    def _updates(self) -> Iterator[Row]:
        """Yield the worker's news, or nothing new after a short wait."""
        died = {"status": "error", "message": "the simulator's process died"}
        while True:
            try:
                yield self._replies.get(timeout=_POLL_SECONDS)[1] or died
            except Empty:
                yield {}

    def _watch(self, updates: Iterator[Row], process: psutil.Process | None) -> Row:
        row: Row = {}
        deadline, peak = math.inf, 0
        while "status" not in row:
            # Comparing the output with the closed form is no part of the simulator's work.
            running = "run_seconds" not in row
            row |= (update := next(updates))
            if "rows" in update:
                deadline = time.perf_counter() + self._time_limit
            if running and process is not None:
                peak = max(peak, _resident(process))
                row["peak_mib"] = round(peak / 2**20, 1)
            if running and peak > self._memory_limit * 2**30:
                row |= {"status": "memory limit", "message": f"over {self._memory_limit:g} GiB"}
            elif running and time.perf_counter() > deadline:
                row |= {"status": "time limit", "message": f"over {self._time_limit:g} s"}
        return row


def portable(value: object) -> bytes | None:
    """Return a pickle, or None if there can be none."""
    try:
        return pickled(value)
    except Exception:
        return None


def _resident(process: psutil.Process) -> int:
    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0


def _warm_up() -> Iterator[bool]:
    """Libraries load parts of themselves on first use, which no case should be charged for."""
    case = Case("sampler", Simulator("statevector"), "flat", 0, None, 4, 0, "gaussian:n=4,d=2")
    list(run_case(case))
    yield True


def _run_if_readable(job: bytes) -> Iterator[bool | Row]:
    """Yield whether the job could be unpickled, and then its news."""
    try:
        case = pickle.loads(job)
    except Exception:  # Such as a class from a module that cannot be imported here.
        yield False
    else:
        yield True
        yield from run_case(case)
