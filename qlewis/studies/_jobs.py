"""What a study can run: its jobs and their keys. A new job or key is one entry here."""

import functools
import itertools
import math
import time
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from qlewis._checks import check_choice, check_count, check_fraction, check_real
from qlewis._limits import EXACT_INTEGERS
from qlewis._results import ConvergenceWarning, format_error
from qlewis._types import Floats, MatrixLike
from qlewis.lewis._certificate import certify, check_p, to_two_sided
from qlewis.lewis._driver import METHODS, lewis_weights
from qlewis.lewis._result import LewisResult
from qlewis.lewis.implicit import _driver as implicit
from qlewis.linalg._input import as_matrix
from qlewis.lp._linprog import METHODS as LP_METHODS
from qlewis.lp._linprog import linprog
from qlewis.lp.path._barrier import BARRIERS
from qlewis.oracles._grover import GroverOracle
from qlewis.resources import _runtime as runtime
from qlewis.resources._machine import Machine, check_machine_field
from qlewis.studies._choices import configured_oracle
from qlewis.sweeps._identity import task_seed
from qlewis.sweeps._tasks import Row, Task

# Past this many entries, the exact weights would cost far more than a run that searches.
_MOST_ENTRIES = 2**22
_MOST_CALLS = 5000
# Runs come in order of their matrix, so only the last one's exact weights are kept, by p.
_last: tuple[Any, dict[float, LewisResult]] = None, {}


class StudyJob(NamedTuple):
    """One kind of run.

    Attributes:
        run: ``run(A, oracle=, rng=, **keys)`` returns the outcome. It gets only keys that are set.
            If it finds weights, the outcome's ``log_weights`` is a function that lists them.
        keys: The keys that it takes, besides ``oracle``.
        defaults: Values for keys that the study leaves unset. They are hashed, so those of a
            released job never change. A key added later has none, and the hash leaves it out.
        methods: The names that it takes as ``method``.
        own_methods: Whether ``method`` may also be a user's step.
        columns: Outcomes that only this job has.
        unused: Given a run's settings, the keys that cannot change it.
    """

    run: Callable[..., Row]
    keys: tuple[str, ...]
    defaults: Mapping[str, object] = {}
    methods: Collection[str] = ()
    own_methods: bool = False
    columns: tuple[str, ...] = ()
    unused: Callable[[dict[str, Any]], Collection[str]] = lambda settings: ()

    def takes(self, method: object) -> bool:
        """Say whether a name or a step is one of this job's methods."""
        return method in self.methods if isinstance(method, str) else self.own_methods


def _weights(A: MatrixLike, **options: Any) -> Row:
    result = lewis_weights(A, **options)
    return _judged(result) | {"log_weights": lambda: result.log_weights}


def _two_sided(A: MatrixLike, p: float, tol: float = 0.1, **options: Any) -> Row:
    """Apply the paper's map, with exact scores, to the weights that a method returns."""
    result = lewis_weights(A, p, tol=tol, **options)
    mapped = to_two_sided(A, result.log_weights, p, log=True)
    after = certify(A, mapped, p, log=True)
    success = bool(after.two_sided + after.rounding <= tol)
    verdict = f"{'Met' if success else 'Missed'} tol = {tol:g}"
    finding = f"{verdict}: after the map, the two-sided error is {format_error(after.two_sided)}."
    return {
        **asdict(result.cost),
        **asdict(after),
        "rank": result.rank,
        "log_weights": lambda: mapped,
        "one_sided_before": result.certificate and result.certificate.one_sided,
        "success": success,
        "message": f"{finding} {after.message}".strip(),
    }


def _implicit(A: MatrixLike, **options: Any) -> Row:
    found = implicit.implicit_weights(A, **options)
    return _judged(found) | {"proved": found.proved, "log_weights": lambda: found.of(A, log=True)}


def _linprog(A: MatrixLike, objective: Floats | None = None, **options: Any) -> Row:
    """Minimise an objective subject to A·x ≤ 1, or without one make a minimax fit."""
    program = _minimax_fit(A) if objective is None else (objective, A, np.ones(np.shape(A)[0]))
    c, A_ub, b_ub = program
    result = linprog(c, A_ub, b_ub, bounds=(None, None), **options)
    mus = [step.mu for step in result.history if step.mu is not None]
    changes = sum(new != old for old, new in itertools.pairwise(mus)) if mus else None
    outcome = {"steps": result.nit, "gap": result.gap, "objective": result.fun}
    return _common(result) | outcome | {"mu_changes": changes}


def _minimax_fit(A: MatrixLike) -> tuple[Floats, Floats, Floats]:
    """Return c, A_ub and b_ub for the least t with |Xβ − y| ≤ t, where A is [X, y]."""
    dense = as_matrix(A).to_dense()
    both_signs = np.vstack([dense, -dense])
    b_ub = both_signs[:, -1].copy()
    both_signs[:, -1] = -1
    return np.eye(dense.shape[1])[-1], both_signs, b_ub


def _unused_by_linprog(settings: dict[str, Any]) -> list[str]:
    method = settings["method"].value if "method" in settings else "path"
    if method == "cutting-plane":
        return ["eps", "barrier"]
    return ["oracle"] if settings["barrier"] == "log" and method != "sampled" else []


def _judged(result: Any) -> Row:
    outcome = {"rank": result.rank, "status": result.status.value}
    return asdict(result.certificate) | _common(result) | outcome


def _runtime(A: Any, method: str, oracle: Any, rng: object, **options: Any) -> Row:
    """Predict a run. Its time is ``quantum_seconds``, since ``seconds`` is that of predicting."""
    if type(oracle) is not GroverOracle or oracle != GroverOracle(bits=oracle.bits):
        raise ValueError("the job runtime takes the oracle grover, with no option but bits")
    machine = Machine(**{key: options.pop(key) for key in _MACHINE if key in options})
    run = runtime.estimate_runtime(
        A, method, bits=oracle.bits or "auto", machine=machine, **options
    )
    row = vars(run) | {"quantum_seconds": run.seconds}
    outcome: Row = {name: row[name] for name in ("iterations", "toffolis", *_PREDICTED)}
    return outcome | {"success": True, "message": " ".join(run.assumptions)}


def _common(result: Any) -> Row:
    return asdict(result.cost) | {"success": bool(result.success), "message": result.message}


_MACHINE = asdict(Machine())
_PREDICTED = (
    *("logical_qubits", "physical_qubits", "code_distance", "quantum_seconds", "classical_seconds"),
    *("break_even_rows", "break_even_seconds"),
)
_WEIGHTS = StudyJob(
    _weights,
    keys=("p", "method", "tol", "eps", "rounds", "max_calls", "votes", "shot_budget"),
    defaults={"method": "adaptive"},
    methods=METHODS,
    own_methods=True,
)
JOBS = {
    "weights": _WEIGHTS,
    "two-sided": _WEIGHTS._replace(run=_two_sided, columns=("one_sided_before",)),
    "implicit": StudyJob(
        _implicit,
        keys=("p", "method", "tol", "eps", "rounds"),
        defaults={"oracle": "grover", "method": "resample"},
        methods=implicit.METHODS,
        columns=("proved",),
    ),
    "linprog": StudyJob(
        _linprog,
        keys=("method", "barrier", "tol", "eps"),
        defaults={"barrier": "lewis"},
        methods=LP_METHODS,
        columns=("steps", "gap", "objective", "mu_changes"),
        unused=_unused_by_linprog,
    ),
    "runtime": StudyJob(
        _runtime,
        keys=("method", "p", "tol", "memory", *_MACHINE),
        defaults={"oracle": "grover", "method": "weights", "p": 4, "memory": "qram", **_MACHINE},
        methods=runtime.JOBS,
        columns=_PREDICTED,
        unused=lambda settings: () if settings["method"].value == "weights" else ("p",),
    ),
}


def _check_p(name: str, value: object) -> float:
    p = check_p(math.inf if value == "inf" else value)
    return int(p) if p.is_integer() and p < EXACT_INTEGERS else p


#: Each key of a study with its check, in the order of the grid. Oracles and methods have none here,
#: as they may be objects.
KEYS: dict[str, Callable[[str, object], object] | None] = {
    "job": functools.partial(check_choice, choices=JOBS),
    "p": _check_p,
    "method": None,
    "barrier": functools.partial(check_choice, choices=BARRIERS),
    "oracle": None,
    "shots": check_count,
    "noise": lambda name, value: value if value == "dead" else check_real(name, value),
    "tol": check_fraction,
    "eps": check_fraction,
    "rounds": check_count,
    "max_calls": check_count,
    "votes": check_count,
    "shot_budget": check_count,
    "memory": runtime.check_memory,
    **dict.fromkeys(_MACHINE, check_machine_field),
    "seed": functools.partial(check_count, least=0),
}


def run_task(task: Task, A: MatrixLike) -> Row:
    """Make one run, and return its outcome."""
    settings = task.settings
    job = JOBS[settings["job"]]
    options = {key: settings[key] for key in (*job.keys, "objective") if key in settings}
    if "method" in options:
        options["method"] = options["method"].value
    if "oracle" in settings:
        options["oracle"] = configured_oracle(settings)
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        row = job.run(A, rng=task_seed(task.name), **options)
        row["seconds"] = round(time.perf_counter() - start, 6)
        if not row.get("toffolis"):  # A table of marks has no gates to count.
            row |= {"toffolis": None, "false_hits": None}
        if callable(log_weights := row.pop("log_weights", None)):
            row["true_error"] = _true_error(A, settings["p"], log_weights)
    return row


def _true_error(A: MatrixLike, p: float, log_weights: Callable[[], Floats]) -> float | None:
    """Return max |w/w_exact − 1|, or None unless it is known to 1% of itself or to 1e-9."""
    global _last
    if p == math.inf or math.prod(np.shape(A)) > _MOST_ENTRIES:
        return None
    matrix, known = _last
    if matrix is not A:
        known = {}
        _last = A, known
    if p not in known:
        known[p] = lewis_weights(A, p, tol=1e-12, max_calls=_MOST_CALLS, rng=0)
    exact = known[p]
    nonzero = exact.log_weights > -math.inf
    with np.errstate(over="ignore"):
        ratios = np.expm1(log_weights()[nonzero] - exact.log_weights[nonzero])
    error = float(abs(ratios).max(initial=0))
    doubt = (1 + error) * exact.certificate.estimate if exact.certificate else math.inf
    return error if doubt <= max(error / 100, 1e-9) else None
