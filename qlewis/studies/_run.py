"""Running a study: what is missing from its results file, on whichever workers there are."""

import contextlib
import pickle
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

from pandas import DataFrame

from qlewis._checks import check_count
from qlewis.io._atomic import PathLike
from qlewis.studies._choices import Choice
from qlewis.studies._columns import REQUIRED_COLUMNS, SETTINGS_OF_A_TASK, columns, describe
from qlewis.studies._grid import expand
from qlewis.studies._jobs import run_task
from qlewis.studies._study import Study, load_study
from qlewis.sweeps._cluster import on_cluster
from qlewis.sweeps._frame import read_results
from qlewis.sweeps._progress import check_callback, follow
from qlewis.sweeps._store import ResultStore
from qlewis.sweeps._tasks import Task
from qlewis.sweeps._workers import Backlog, Outcomes, in_this_process, on_processes

MAX_WORKERS = 1024


def run_study(
    study: PathLike | Mapping[str, object],
    results: PathLike,
    *,
    workers: int = 1,
    scheduler: Any = None,
    callback: Callable[[int, int], object] | None = None,
) -> DataFrame:
    """Run a grid of experiments, and append a row for each to a CSV file.

    Runs that the file already holds are skipped, so calling this again resumes or extends a
    study. A run's seed comes from what defines it: the rows are the same, apart from
    ``seconds``, in any order and on any workers. A run that fails is recorded as a row.

    Args:
        study: A TOML study file, or a mapping with the same keys. All of it is checked first.
            An ``oracle`` or ``method`` may be an object, or ``{"name": object}``. A dotted name
            such as ``"package.module.Mine"`` imports and runs that code. ``options``, such as
            ``{"outliers": [0, 0.02]}``, sweeps options of the oracles, and gives each a column.
        results: The CSV file to create or add to.
        workers: Local processes to run on, each with one thread.
        scheduler: The address of a Dask scheduler, or a ``distributed.Client``, to run on instead.
        callback: Called with the number of runs done and the total, before the first run and
            as rows are saved. It may raise ``StopIteration`` to stop the study there.

    Returns:
        The rows of this study, in the order of its grid.

    Raises:
        ValueError: The study is not valid, or ``results`` holds something else.
        OSError: A file cannot be read or written, or the workers cannot be reached.

    Examples:
        >>> import qlewis
        >>> study = {"matrix": "gaussian:n=20,d=2", "p": [3, 4], "oracle": "noisy", "repeats": 2}
        >>> table = qlewis.run_study(study, "rows.csv")
        >>> table["p"].tolist(), bool(table["success"].all())
        ([3, 4, 3, 4], True)
    """
    workers = _check_workers(workers, scheduler)
    check_callback(callback)
    checked = load_study(study)
    tasks = expand(checked)
    if workers > 1 or scheduler is not None:
        pickle.dumps(_choices_of(tasks))  # Refuse what cannot be sent before the file is made.
    names = columns(tasks)
    store = ResultStore(results, names, optional=set(names) - REQUIRED_COLUMNS)
    follow(_progress(checked, tasks, store, workers, scheduler), callback, len(tasks))
    return _rows(tasks, store)


def _choices_of(tasks: Iterable[Task]) -> list[Choice]:
    used = (value for task in tasks for value in task.settings.values())
    return list(dict.fromkeys(value for value in used if isinstance(value, Choice)))


def _stored_as(task: Task, store: ResultStore) -> str | None:
    """Return the hash under which the file holds a run, if it does."""
    return next((name for name in (task.name, *task.former_names) if name in store), None)


def _rows(tasks: list[Task], store: ResultStore) -> DataFrame:
    stored = {name: task for task in tasks if (name := _stored_as(task, store))}
    table = read_results(store.path).set_index("task", drop=False).loc[list(stored)]
    # A row under a former hash is labelled with keys that had no effect on it.
    former = {name: describe(task) for name, task in stored.items() if name != task.name}
    for column in table.columns.intersection(SETTINGS_OF_A_TASK) if former else ():
        unused = [name for name, row in former.items() if row.get(column) is None]
        table[column] = table[column].mask(table.index.isin(unused))
    return table.reset_index(drop=True)


def _check_workers(workers: object, scheduler: Any) -> int:
    count = check_count("workers", workers, most=MAX_WORKERS)
    if scheduler is not None and count > 1:
        raise ValueError("give workers or scheduler, not both: a cluster has its own workers")
    if not isinstance(scheduler, str | None) and not hasattr(scheduler, "nthreads"):
        raise TypeError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
    return count


def _progress(
    study: Study, tasks: list[Task], store: ResultStore, workers: int, scheduler: Any
) -> Generator[int, None, None]:
    """Run and save the missing tasks, and yield how many are done as that grows."""
    missing = [task for task in tasks if not _stored_as(task, store)]
    done = len(tasks) - len(missing)
    _warn_of_unseen([task for task in tasks if _stored_as(task, store)], store)
    yield done
    if not missing:
        return
    about = [source.columns for source in study.sources]
    backlog, workers = Backlog(missing, store.__contains__), min(workers, len(missing))
    with contextlib.closing(_outcomes(study, backlog, workers, scheduler)) as batches:
        for outcomes in filter(None, batches):
            store.append(*(about[task.source] | describe(task) | row for task, row in outcomes))
            done += len(outcomes)
            yield done
    if done < len(tasks):  # another process ran the rest
        yield len(tasks)


def _warn_of_unseen(stored: list[Task], store: ResultStore) -> None:
    """Say so if rows are kept whose code may have changed without changing its digest."""
    for name, unseen in {one.name: one.unseen for one in _choices_of(stored) if one.unseen}.items():
        warnings.warn(
            f"{store.path} has rows for {name}, which count as done. Their hash cannot cover what "
            f"that code gets from {', '.join(unseen)}: if that has changed, use a new file",
            stacklevel=2,
        )


def _outcomes(study: Study, backlog: Backlog, workers: int, scheduler: Any) -> Outcomes:
    matrices = {index: source.content for index, source in enumerate(study.sources)}
    if scheduler is not None:
        return on_cluster(run_task, matrices, backlog, scheduler)
    if workers > 1:
        return on_processes(run_task, matrices, backlog, workers)
    return in_this_process(run_task, matrices, backlog)
