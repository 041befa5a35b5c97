"""Timing simulators on circuits of growing width whose output is known."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

from qiskit.primitives import BaseSamplerV2

from qlewis._checks import check_real
from qlewis.io._atomic import PathLike
from qlewis.simulators.bench._case import Case, Row
from qlewis.simulators.bench._grid import Series, expand, simulators
from qlewis.simulators.bench._worker import Worker
from qlewis.sweeps._store import ResultStore, read_results

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = [
    *(field.name for field in fields(Case)),
    *("task", "status", "rows", "depth", "two_qubit_gates"),
    *("build_seconds", "transpile_seconds", "run_seconds", "peak_mib", "threads"),
    *("fidelity", "rescaled_fidelity", "ideal_fidelity", "score_error"),
    *("time_limit", "memory_limit", "message"),
]


def bench_simulators(
    results: PathLike,
    *,
    widths: int | Iterable[int] = range(5, 11),
    family: str | Iterable[str] = "sampler",
    method: str | Iterable[str] | None = None,
    form: str | Iterable[str] = ("native", "flat"),
    noise: float | Iterable[float] = 0.0,
    seed: int | Iterable[int] = 0,
    shots: int | None = None,
    sampler: BaseSamplerV2 | Mapping[str, BaseSamplerV2] | None = None,
    pass_manager: Any = None,
    time_limit: float = 60.0,
    memory_limit: float = 4.0,
    callback: Callable[[int, int], object] | None = None,
) -> "DataFrame":
    """Run every combination of the settings, and append a row for each to a CSV file.

    Cases that the file holds are skipped, so calling this again resumes. A case that fails or
    passes a limit is a row whose ``status`` says so, and wider cases of its series are recorded
    as skipped. With other limits those are tried again.

    Args:
        results: The CSV file to create or add to.
        widths: Numbers of qubits.
        family: ``"sampler"``, ``"amplitude"`` or ``"grover"``.
        method: Aer's ``"statevector"``, ``"statevector-single"``, ``"density-matrix"`` or
            ``"mps"``. By default all four, or none if there is a ``sampler``.
        form: ``"native"`` keeps the diagonal gates; ``"flat"`` uses rz, sx, x and cx. Noise and
            samplers run only flat.
        noise: Depolarising rates of each CX, for Aer's methods.
        seed: Seeds of the Gaussian matrix and of the shots.
        shots: By default Aer's exact output distribution is used, or 1000 shots where that cannot
            be had: for samplers, and under noise but for the density matrix.
        sampler: Any ``BaseSamplerV2``, or several by name. Only named ones are sure to resume.
        pass_manager: Prepares each flattened circuit for the samplers.
        time_limit: Seconds for one case to build, transpile and run.
        memory_limit: GiB for the process that runs it.
        callback: Called with the number of cases done and the total, before the first case and
            after each. It may raise ``StopIteration`` to stop there.

    Returns:
        The rows of these cases.
    """
    grid = expand(
        simulators(method, sampler, pass_manager), widths, family, form, noise, shots, seed
    )
    limits = {
        "time_limit": _check_limit("time_limit", time_limit),
        "memory_limit": _check_limit("memory_limit", memory_limit),
    }
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of (done, total), not {callback!r}")
    store = ResultStore(results, COLUMNS)
    total = sum(len(series.cases) for series in grid)
    with contextlib.closing(_progress(grid, store, limits, pass_manager)) as counts:
        for done in counts:
            try:
                if callback is not None:
                    callback(done, total)
            except StopIteration:
                break
    tasks = [task for task in _stored_tasks(grid, store, limits) if task is not None]
    table = read_results(results)
    return table.set_index("task", drop=False).loc[tasks].reset_index(drop=True)


def _check_limit(name: str, value: object) -> float:
    limit = check_real(name, value)
    if limit <= 0:
        raise ValueError(f"{name} must be above 0, not {limit:g}")
    return limit


def _stored(series: Series, case: Case, store: ResultStore, limits: Row) -> str | None:
    """Return the task of a case's row: a success, or else a failure under these limits."""
    tasks = (series.task(case), series.task(case, **limits))
    return next((task for task in tasks if task in store), None)


def _stored_tasks(grid: list[Series], store: ResultStore, limits: Row) -> list[str | None]:
    return [_stored(series, case, store, limits) for series in grid for case in series.cases]


def _progress(
    grid: list[Series], store: ResultStore, limits: Row, pass_manager: Any
) -> Generator[int, None, None]:
    """Run and save the missing cases, and yield how many are done as that grows."""
    done = sum(task is not None for task in _stored_tasks(grid, store, limits))
    yield done
    with contextlib.closing(Worker(**limits)) as worker:
        for series in grid:
            sampler = series.simulator.sampler
            failed_at = None
            for case in series.cases:
                if _stored(series, case, store, limits) is None:
                    if failed_at is None:
                        row = worker.run(case, sampler, None if sampler is None else pass_manager)
                    else:
                        row = {"status": "skipped", "message": f"width {failed_at} did not finish"}
                    task = series.task(case, **({} if row["status"] == "ok" else limits))
                    store.append(asdict(case) | limits | row | {"task": task})
                    done += 1
                    yield done
                if failed_at is None and series.task(case) not in store:
                    failed_at = case.width
