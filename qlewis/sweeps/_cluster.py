"""Batches of tasks on a Dask cluster, whose workers need not see the user's files."""

import contextlib
import functools
import secrets
import time
import warnings
from asyncio import CancelledError
from collections.abc import Mapping
from queue import Empty, SimpleQueue
from typing import Any

from qlewis.sweeps._tasks import Row, Task, Work, run_batch
from qlewis.sweeps._workers import Backlog, Outcomes, cap_threads

_POLL_SECONDS = 1.0


def on_cluster(
    work: Work, matrices: Mapping[int, Any], backlog: Backlog, scheduler: Any
) -> Outcomes:
    """Submit the batches to a scheduler, which runs them again if their worker is lost."""
    client = _connect(scheduler) if isinstance(scheduler, str) else scheduler
    sent: dict[int, Any] = {}
    running: dict[Any, list[Task]] = {}
    done: SimpleQueue[Any] = SimpleQueue()
    counted_at = -_POLL_SECONDS
    try:
        while client.status == "running":
            # Workers come and go. Two batches for each thread hide the network's delay.
            if time.monotonic() > counted_at + _POLL_SECONDS:
                capacity = 2 * max(sum(client.nthreads().values()), 1)
                counted_at = time.monotonic()
            while len(running) < capacity and (batch := backlog.take(capacity)):
                sources = {task.source for task in batch}
                sent |= {index: _send(client, matrices[index]) for index in sources - sent.keys()}
                # Dask would search plain arguments for tasks of its own.
                run = functools.partial(_run_capped, work, batch)
                future = client.submit(run, {i: sent[i] for i in sources}, key=_key("runs"))
                future.add_done_callback(done.put)
                running[future] = batch
            if not running:
                return
            with contextlib.suppress(Empty):
                future = done.get(timeout=_POLL_SECONDS)
                yield backlog.settle(running.pop(future), _rows_of(future))
        raise ConnectionError(f"the client is {client.status}")
    except (Exception, CancelledError) as error:
        # A Dask client fails in many ways, which come down to two messages.
        resume = "The rows so far are saved: run the study again to resume"
        if client.status != "running" or isinstance(error, OSError):
            lost = "the connection to the Dask scheduler was lost"
            raise ConnectionError(f"{lost}. {resume}") from error
        raise ConnectionError(
            f"the Dask cluster could not run the study ({type(error).__name__}: {error}). "
            "Check that its scheduler is running, and that it and the workers have this "
            f"version of qlewis. {resume}"
        ) from error
    finally:
        # A scheduler that is gone cannot be told, and that must not hide the error which says so.
        with contextlib.suppress(OSError, CancelledError):
            if client is not scheduler:
                client.close()
            elif client.status == "running":
                client.cancel([*running, *sent.values()])


def _rows_of(future: Any) -> list[Row] | None:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return None


def _send(client: Any, matrix: Any) -> Any:
    # Scattered data is lost with its worker; the scheduler can repeat a task.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(functools.partial(_unchanged, matrix), key=_key("matrix"))


def _unchanged(value: Any) -> Any:
    return value


def _run_capped(work: Work, batch: list[Task], matrices: Mapping[int, Any]) -> list[Row]:
    cap_threads()
    return run_batch(work, batch, matrices)


def _key(kind: str) -> str:
    return f"qlewis-{kind}-{secrets.token_hex(16)}"


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("scheduler needs Dask: pip install 'qlewis[cluster]'") from None
    if not address.strip():
        # Dask would start a cluster of its own.
        raise ValueError("scheduler is empty: give an address such as tcp://HOST:8786")
    try:
        return Client(address, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
    except ValueError as error:
        raise ValueError(f"scheduler {address!r} is not a Dask address: {error}") from None
