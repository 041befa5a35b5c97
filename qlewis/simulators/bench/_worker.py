"""Benchmark cases in a process of their own, which can be stopped at a time or memory limit."""

import contextlib
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import IO, Any

import dill
import psutil

from qlewis.simulators.bench._case import Case, Row, run_case

_POLL_SECONDS = 0.005
# A process seldom gives memory back, so one that has grown by this much is replaced.
_MOST_GROWTH = 2**25
_START = "from qlewis.simulators.bench._worker import serve; serve()"


class Worker:
    """Runs cases within limits, in seconds and GiB.

    A sampler that cannot be sent to another process runs in this one, where its limits can only
    be checked between stages.
    """

    def __init__(self, time_limit: float, memory_limit: float) -> None:
        self._time_limit, self._memory_limit = time_limit, memory_limit
        self._process: Any = None
        self._messages: queue.Queue[Row | None] = queue.Queue()
        self._fresh_size = 0

    def run(self, case: Case, sampler: Any, pass_manager: Any) -> Row:
        """Return what was measured, with a ``status``."""
        job = portable((case, sampler, pass_manager))
        if job is not None:
            self._start()
            _send(self._process.stdin, job)
            if self._messages.get() == {"accepted": True}:
                return self._run_there()
        row = self._watch(run_case(case, sampler, pass_manager), None)
        return {"message": "ran in the calling process, so memory was not measured"} | row

    def close(self) -> None:
        """End the process, if there is one."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            self._process = None

    def _start(self) -> None:
        if self._process is not None and self._process.poll() is None:
            return
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        self._messages = queue.Queue()
        arguments = self._process.stdout, self._messages
        threading.Thread(target=_forward, args=arguments, daemon=True).start()
        if self._messages.get() is None:
            raise ChildProcessError("the benchmark's worker process could not start")
        self._fresh_size = _resident(psutil.Process(self._process.pid))

    def _run_there(self) -> Row:
        row = self._watch(self._updates(), psutil.Process(self._process.pid))
        if row["status"] != "ok" or row["peak_mib"] * 2**20 > self._fresh_size + _MOST_GROWTH:
            self.close()
        return row

    def _updates(self) -> Iterator[Row]:
        """Yield the worker's news, or nothing new after a short wait."""
        died = {"status": "error", "message": "the simulator's process died"}
        while True:
            try:
                yield self._messages.get(timeout=_POLL_SECONDS) or died
            except queue.Empty:
                yield {}

    def _watch(self, updates: Iterator[Row], process: psutil.Process | None) -> Row:
        row: Row = {}
        deadline, peak = time.perf_counter() + self._time_limit, 0
        while "status" not in row:
            # Comparing the output with the closed form is no part of the simulator's work.
            running = "run_seconds" not in row
            row |= next(updates)
            if running and process is not None:
                peak = max(peak, _resident(process))
                row["peak_mib"] = round(peak / 2**20, 1)
            if running and peak > self._memory_limit * 2**30:
                row |= {"status": "memory limit", "message": f"over {self._memory_limit:g} GiB"}
            elif running and time.perf_counter() > deadline:
                row |= {"status": "time limit", "message": f"over {self._time_limit:g} s"}
        return row


class _Pickler(dill.Pickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, io.IOBase):
            raise pickle.PicklingError("dill would open this file again, which may empty it")
        return NotImplemented


def portable(value: object) -> bytes | None:
    """Return a pickle, or None if there can be none. It holds any class that a script defines."""
    stream = io.BytesIO()
    try:
        _Pickler(stream, recurse=True).dump(value)
    except Exception:
        return None
    return stream.getvalue()


def _resident(process: psutil.Process) -> int:
    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _received(stream: IO[bytes]) -> Iterator[Any]:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _forward(stream: IO[bytes], messages: "queue.Queue[Row | None]") -> None:
    for message in _received(stream):
        messages.put(message)
    messages.put(None)


def serve() -> None:
    """Be the worker: run each job that comes in, and end as soon as the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its worker itself.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A simulator that prints must not corrupt the replies.
    # Libraries load parts of themselves on first use, which no case should be charged for.
    list(run_case(Case("sampler", "statevector", "flat", 0, None, 4, 0)))
    _send(replies, {"ready": True})
    for job in _received(sys.stdin.buffer):
        threading.Thread(target=_reply, args=(job, replies), daemon=True).start()
    os._exit(0)


def _reply(job: bytes, replies: IO[bytes]) -> None:
    try:
        arguments = dill.loads(job)
    except Exception:  # Such as a class from a module that cannot be imported here.
        _send(replies, {"accepted": False})
        return
    _send(replies, {"accepted": True})
    for update in run_case(*arguments):
        _send(replies, update)
