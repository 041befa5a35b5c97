"""Linear programs from files, and results in the files' own terms."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from qlewis._limits import require_memory
from qlewis._types import Floats
from qlewis.io._atomic import PathLike
from qlewis.io._read import naming
from qlewis.io._source import check_expansion, first_bytes, plain_file, refusing_damage
from qlewis.io.formats._arrays import npz_headers
from qlewis.io.programs._model import read_model
from qlewis.lp._problem import Problem, as_problem
from qlewis.lp._result import Constraints, LinprogResult

_ARGUMENTS = ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds")


@dataclass(frozen=True)
class LinearProgram:
    """A file's problem as a minimisation, and what it takes to translate a result back.

    Attributes:
        problem: The minimisation.
        variables: The names of the variables.
        inequalities: The name of each row of A_ub, if named. A range gives two rows, upper first.
        equalities: The name of each row of A_eq, if named.
        row_signs: −1 for each row of A_ub that the file states with ≥, and otherwise 1.
        sense: −1 if the file maximises, and otherwise 1.
        constant: The objective's constant term.
    """

    problem: Problem
    variables: list[str]
    inequalities: list[str] | None = None
    equalities: list[str] | None = None
    row_signs: Floats | float = 1.0
    sense: float = 1.0
    constant: float = 0.0

    def arguments(self) -> dict[str, Any]:
        """Return the problem as the arguments of ``linprog``."""
        problem = self.problem
        b_ub, b_eq = np.split(problem.b, [problem.inequalities])
        bounds = np.column_stack([problem.lower, problem.upper])
        values = (problem.c, problem.A_ub, b_ub, problem.A_eq, b_eq, bounds)
        return dict(zip(_ARGUMENTS, values, strict=True))

    def restate(self, result: LinprogResult) -> LinprogResult:
        """Give values and marginals for the objective and the rows as they are written."""

        def objective(fun: float) -> float:
            return self.sense * fun + self.constant

        def signed(part: Constraints, signs: Floats | float = 1.0) -> Constraints:
            if part.marginals is None:
                return part
            return replace(part, marginals=self.sense * signs * part.marginals + 0.0)

        return replace(
            result,
            fun=None if result.fun is None else objective(result.fun),
            ineqlin=signed(result.ineqlin, self.row_signs),
            eqlin=signed(result.eqlin),
            lower=signed(result.lower),
            upper=signed(result.upper),
            history=tuple(replace(step, fun=objective(step.fun)) for step in result.history),
        )


def read_lp(path: PathLike, notes: list[str]) -> LinearProgram:
    """Read an MPS, LP or .npz file, which may be compressed, and add remarks to ``notes``."""
    with naming(path), plain_file(path) as file:
        if first_bytes(file).startswith(b"PK"):
            return _read_arrays(file)
        return _from_model(read_model(file, notes))


def _read_arrays(file: Path) -> LinearProgram:
    headers = npz_headers(file)
    if "integrality" in headers:
        raise ValueError("it has an integrality array, and qlewis solves continuous problems only")
    if "c" not in headers or not headers.keys() <= set(_ARGUMENTS):
        raise ValueError(
            f"its arrays must be c and any of {', '.join(_ARGUMENTS[1:])}, "
            f"but are {', '.join(map(repr, list(headers)[:10]))}"
        )
    for name, (_, dtype) in headers.items():
        if dtype.kind not in "biuf":
            what = "pickled objects, which are never loaded" if dtype.hasobject else dtype
            raise ValueError(
                f"{name} must hold real numbers, not {what}. "
                "Save dense arrays, with inf in place of None"
            )
    check_expansion(
        file.stat().st_size,
        sum(math.prod(shape) * kind.itemsize for shape, kind in headers.values()),
    )
    entries = sum(math.prod(shape) for shape, _ in headers.values())
    require_memory(16 * entries, "unpacking it", "Use fewer constraints.")
    with refusing_damage(".npz"), np.load(file, allow_pickle=False) as archive:
        arrays = {name: archive[name] for name in headers}
    problem = as_problem(**arrays)
    return LinearProgram(problem, [f"x{j + 1}" for j in range(len(problem.c))])


def _from_model(model: Any) -> LinearProgram:
    """Split the rows lower ≤ A·x ≤ upper of a HiGHS model into equalities and inequalities."""
    stored = model.a_matrix_
    shape = (model.num_row_, model.num_col_)
    A = scipy.sparse.csc_array((stored.value_, stored.index_, stored.start_), shape).tocsr()
    limits = np.column_stack([model.row_upper_, model.row_lower_])
    equal = np.flatnonzero(limits[:, 0] == limits[:, 1])
    rows, sides = np.nonzero(np.isfinite(limits) & (limits[:, :1] != limits[:, 1:]))
    signs = 1.0 - 2 * sides
    sense = -1.0 if model.sense_.name == "kMaximize" else 1.0
    problem = as_problem(
        sense * np.asarray(model.col_cost_),
        A[rows] * signs[:, None],
        signs * limits[rows, sides],
        A[equal],
        limits[equal, 0],
        np.column_stack([model.col_lower_, model.col_upper_]),
    )
    names = model.row_names_ or [f"r{i + 1}" for i in range(model.num_row_)]
    inequalities, equalities = ([names[i] for i in part] for part in (rows, equal))
    return LinearProgram(
        problem, model.col_names_, inequalities, equalities, signs, sense, model.offset_
    )
