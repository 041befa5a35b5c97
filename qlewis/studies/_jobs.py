"""One run of a study, and the row that records it."""

import dataclasses
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from qlewis._results import ConvergenceWarning, format_error
from qlewis._spec import parse_spec
from qlewis._types import MatrixLike
from qlewis.lewis._certificate import certify, to_two_sided
from qlewis.lewis._driver import lewis_weights
from qlewis.lp._linprog import linprog
from qlewis.oracles._contract import Oracle
from qlewis.oracles._registry import as_oracle
from qlewis.sweeps._identity import task_seed
from qlewis.sweeps._tasks import Row, Task

COLUMNS = (
    *("job", "matrix", "family", "n", "d", "p", "method", "barrier", "oracle", "shots_per_call"),
    *("noise", "tol", "eps", "rounds", "max_calls", "seed", "repeat", "task", "success", "rank"),
    *("one_sided", "two_sided", "estimate", "rounding", "one_sided_before"),
    *("steps", "gap", "objective"),
    *("calls", "row_queries", "listing_reads", "shots", "encoding_uses", "circuits", "qubits"),
    *("seconds", "error", "message"),
)


def _weights(A: MatrixLike, **options: Any) -> Row:
    result = lewis_weights(A, **options)
    return _fields(result.certificate) | _common(result) | {"rank": result.rank}


def _two_sided(A: MatrixLike, p: float, tol: float = 0.1, **options: Any) -> Row:
    """Apply the paper's map, with exact scores, to the weights that a method returns."""
    result = lewis_weights(A, p, tol=tol, **options)
    after = certify(A, to_two_sided(A, result.log_weights, p, log=True), p, log=True)
    return {
        **_fields(result.cost),
        **_fields(after),
        "rank": result.rank,
        "one_sided_before": _fields(result.certificate)["one_sided"],
        "success": bool(after.two_sided + after.rounding <= tol),
        "message": (
            f"After the map, the two-sided error is {format_error(after.two_sided)}. "
            + after.message
        ).strip(),
    }


def _minimax_fit(A: MatrixLike, **options: Any) -> Row:
    """Minimise t subject to |Xβ − y| ≤ t, where y is the last column of A and X the rest."""
    dense = A.toarray() if scipy.sparse.issparse(A) else np.asarray(A, dtype=float)
    both_signs = np.vstack([dense, -dense])
    b_ub = both_signs[:, -1].copy()
    both_signs[:, -1] = -1
    objective = np.eye(dense.shape[1])[-1]
    result = linprog(objective, both_signs, b_ub, bounds=(None, None), **options)
    return _common(result) | {"steps": result.nit, "gap": result.gap, "objective": result.fun}


def _common(result: Any) -> Row:
    return _fields(result.cost) | {"success": bool(result.success), "message": result.message}


def _fields(record: Any) -> Row:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


class _Job(NamedTuple):
    run: Callable[..., Row]
    keys: tuple[str, ...]


_WEIGHT_KEYS = ("p", "method", "tol", "eps", "rounds", "max_calls")
JOBS = {
    "weights": _Job(_weights, _WEIGHT_KEYS),
    "two-sided": _Job(_two_sided, _WEIGHT_KEYS),
    "linprog": _Job(_minimax_fit, ("barrier", "tol", "eps")),
}


def configured_oracle(text: str, shots: int | None, noise: float | None) -> Oracle:
    """Build an oracle from its string and a study's ``shots`` and ``noise`` keys."""
    keys = {key: value for key, value in (("shots", shots), ("noise", noise)) if value is not None}
    for key in keys.keys() & parse_spec("oracle", text)[1].keys():
        raise ValueError(f"{key} is given twice: as a key of the study, and in oracle {text!r}")
    oracle: Any = as_oracle(text)
    return dataclasses.replace(oracle, **keys)


def run_task(task: Task, A: MatrixLike) -> Row:
    """Make one run, and return its outcome."""
    settings = task.settings
    job = JOBS[settings["job"]]
    options = {key: settings[key] for key in job.keys if key in settings}
    oracle = configured_oracle(settings["oracle"], settings.get("shots"), settings.get("noise"))
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        row = job.run(A, oracle=oracle, rng=task_seed(task.name), **options)
    return row | {"seconds": round(time.perf_counter() - start, 6)}


def describe(task: Task) -> Row:
    """Return the columns that say what was run, other than those of the matrix."""
    name, options = parse_spec("oracle", task.settings["oracle"])
    row = task.settings | {"repeat": task.repeat, "task": task.name}
    # The column `shots` is the cost: the total over all calls.
    row["shots_per_call"] = options.pop("shots", None) or row.pop("shots", None)
    row["noise"] = options.pop("noise", row.get("noise"))
    rest = ",".join(f"{key}={value}" for key, value in sorted(options.items()))
    return row | {"oracle": f"{name}:{rest}" if rest else name}
