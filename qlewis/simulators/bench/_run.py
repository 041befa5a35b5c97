"""Timing simulators on circuits of growing width whose output is known."""

import contextlib
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from qiskit.primitives import BaseSamplerV2

from qlewis._checks import check_real
from qlewis._types import MatrixLike
from qlewis.io._atomic import PathLike
from qlewis.simulators.bench._backends import processor
from qlewis.simulators.bench._case import LATER_SETTINGS, SETTINGS
from qlewis.simulators.bench._grid import Series, expand, has_rows, listed_matrices, simulators
from qlewis.simulators.bench._held import HeldRows, warn_of_former_scores
from qlewis.simulators.bench._watch import FINISHED, Watchdog
from qlewis.sweeps._frame import read_results
from qlewis.sweeps._progress import check_callback, follow
from qlewis.sweeps._store import ResultStore

if TYPE_CHECKING:
    from pandas import DataFrame

USUAL_WIDTHS = range(5, 11)
_ADDED_COLUMNS = (
    *("dead_fidelity", "ideal_score_error", "dead_score_error", "p_value"),
    *("bits", "toffolis", "processor", "simulator_version"),
)
COLUMNS = [
    *SETTINGS,
    *("task", "status", "rows", "depth", "two_qubit_gates"),
    *("build_seconds", "transpile_seconds", "run_seconds", "peak_mib", "threads"),
    *("fidelity", "rescaled_fidelity", "ideal_fidelity", "score_error", *_ADDED_COLUMNS),
    *("time_limit", "memory_limit", "message"),
]


def bench_simulators(
    results: PathLike,
    *,
    widths: int | Iterable[int] = USUAL_WIDTHS,
    family: str | Iterable[str] = "sampler",
    matrix: MatrixLike | str | Iterable[str] = "gaussian",
    d: int | None = None,
    method: str | Iterable[str] | None = None,
    form: str | Iterable[str] = ("native", "flat"),
    noise: float | Iterable[float] = 0.0,
    seed: int | Iterable[int] = 0,
    repeats: int = 1,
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
    as skipped. With other limits those are tried again. A simulator without noise whose output
    would not pass :func:`score_counts` has the status ``wrong``.

    Args:
        results: The CSV file to create or add to.
        widths: Numbers of qubits.
        family: ``"sampler"``, ``"amplitude"``, ``"grover"`` or ``"search"``. A search has 16 rows
            unless ``matrix`` gives them, and as many bits of each entry as the width holds.
        matrix: Generators such as ``"kronecker:mix=4"``, which get as many rows as each width
            holds. An array, or a generator with its rows given, has only its own width.
        d: The columns of a generated matrix; 2 by default.
        method: Aer's ``"statevector"``, ``"statevector-single"``, ``"density-matrix"`` or
            ``"mps"``, also under Aer's own names, or ``"ddsim"``. By default Aer's four, or none
            if there is a ``sampler``.
        form: ``"native"`` keeps diagonal and Toffoli gates; ``"flat"`` uses rz, sx, x and cx. Noise
            and samplers run only flat.
        noise: Depolarising rates of each CX, for Aer's methods.
        seed: Seeds of the matrix and of the shots.
        repeats: How often each case is timed, with the same circuit and new shots.
        shots: By default Aer's exact output distribution is used, or 1000 shots where that cannot
            be had: for samplers, ddsim and Kronecker samplers, and under noise but for the density
            matrix.
        sampler: Any ``BaseSamplerV2``, or several by name. Other options or code give new rows.
        pass_manager: Prepares each flattened circuit for the samplers. Another gives new rows.
        time_limit: Seconds for one case to build, transpile and run.
        memory_limit: GiB for the process that runs it.
        callback: Called with the number of cases done and the total, before the first case and
            after each. It may raise ``StopIteration`` to stop there.

    Returns:
        The rows of these cases. Each ``fidelity`` and ``score_error`` stands beside those of a
        perfect (``ideal_``) and a dead device (``dead_``) with as many shots.

    Examples:
        >>> import qlewis
        >>> table = qlewis.bench_simulators("bench.csv", widths=4, method="mps", form="native")
        >>> (row,) = table.to_dict("records")
        >>> row["status"], round(row["fidelity"], 6), row["dead_fidelity"] < 0.9
        ('ok', 1.0, True)
    """
    chosen, matrices = simulators(method, sampler, pass_manager), listed_matrices(matrix)
    grid = expand(chosen, matrices, d, widths, family, form, noise, shots, seed, repeats)
    searches = any(cases[0].family == "search" for cases in grid)
    if widths is not USUAL_WIDTHS and not searches and all(map(has_rows, matrices)):
        warnings.warn("widths has no effect, since the rows of matrix are given", stacklevel=2)
    limits = {
        "time_limit": _check_limit("time_limit", time_limit),
        "memory_limit": _check_limit("memory_limit", memory_limit),
    }
    check_callback(callback)
    store = ResultStore(results, COLUMNS, optional=(*LATER_SETTINGS, *_ADDED_COLUMNS))
    held = HeldRows(store, grid, limits)
    follow(_progress(grid, held), callback, sum(map(len, grid)))
    cases = held.cases()
    table = read_results(results).set_index("task", drop=False).loc[list(cases)]
    for name in LATER_SETTINGS.keys() & table:  # Rows of earlier releases leave these empty.
        table[name] = [getattr(case, name) for case in cases.values()]
    warn_of_former_scores(table, store)
    return table.reset_index(drop=True)


def _check_limit(name: str, value: object) -> float:
    limit = check_real(name, value)
    if limit <= 0:
        raise ValueError(f"{name} must be above 0, not {limit:g}")
    return limit


def _progress(grid: list[Series], held: HeldRows) -> Generator[int, None, None]:
    """Run and save the missing cases, and yield how many are done as that grows."""
    store, limits, done = held.store, held.limits, len(held.cases())
    yield done
    with contextlib.closing(Watchdog(**limits)) as watchdog:
        for cases in grid:
            machine = {"processor": processor(), "simulator_version": cases[0].simulator.version()}
            failed_at = None
            for case in cases:
                if held.task(case) is None:
                    if failed_at is None:
                        row = watchdog.run(case)
                    else:
                        row = {"status": "skipped", "message": f"width {failed_at} did not finish"}
                    task = case.task(**({} if row["status"] in FINISHED else limits))
                    store.append(case.settings() | limits | machine | row | {"task": task})
                    done += 1
                    yield done
                if failed_at is None and held.task(case, ok=True) is None:
                    failed_at = case.width
