"""Linear programs from files, and results in the files' own terms."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.sparse

from qlewis._limits import require_memory
from qlewis._types import Floats
from qlewis.io._atomic import PathLike
from qlewis.io._cells import printable
from qlewis.io._records import text_blocks
from qlewis.io._source import check_expansion, first_bytes, plain_file
from qlewis.io._table import list_names
from qlewis.io.formats._arrays import npz_array, npz_headers
from qlewis.io.programs._algebra import read_algebra
from qlewis.io.programs._draft import Draft
from qlewis.io.programs._mps import read_mps
from qlewis.lp._arguments import INFINITE
from qlewis.lp._problem import Problem, as_problem
from qlewis.lp._result import Constraints, LinprogResult

_ARGUMENTS = ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds")
_MEMORY_PER_BYTE = 30
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "≤": "<=", "≥": ">="})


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
    """

    problem: Problem
    variables: list[str]
    inequalities: list[str] | None = None
    equalities: list[str] | None = None
    row_signs: Floats | float = 1.0
    sense: float = 1.0

    def restate(self, result: LinprogResult) -> LinprogResult:
        """Give values and marginals for the objective and the rows as they are written."""

        def signed(part: Constraints, signs: Floats | float = 1.0) -> Constraints:
            if part.marginals is None:
                return part
            return replace(part, marginals=self.sense * signs * part.marginals + 0.0)

        return replace(
            result,
            fun=None if result.fun is None else self.sense * result.fun + 0.0,
            ineqlin=signed(result.ineqlin, self.row_signs),
            eqlin=signed(result.eqlin),
            lower=signed(result.lower),
            upper=signed(result.upper),
            history=tuple(replace(step, fun=self.sense * step.fun) for step in result.history),
        )


def read_lp(path: PathLike, notes: list[str]) -> LinearProgram:
    """Read an MPS, LP or .npz file, which may be compressed, and add remarks to ``notes``."""
    with plain_file(path) as file:
        if first_bytes(file).startswith(b"PK"):
            return _read_arrays(file)
        return _from_draft(_read_text(file, notes), notes)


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
    sizes = [(math.prod(shape), dtype.itemsize) for shape, dtype in headers.values()]
    check_expansion(file.stat().st_size, sum(map(math.prod, sizes)))
    require_memory(16 * sum(count for count, _ in sizes), "unpacking it", "Use fewer constraints.")
    problem = as_problem(**{name: npz_array(file, name) for name in headers})
    return LinearProgram(problem, [f"x{j + 1}" for j in range(len(problem.c))])


def _read_text(file: Path, notes: list[str]) -> Draft:
    require_memory(_MEMORY_PER_BYTE * file.stat().st_size, "reading it", "Save it as .npz.")
    binary = re.search(rb"\0{4}|^\x93NUMPY", first_bytes(file))
    text = "" if binary else "".join(text_blocks(file, None, notes)).translate(_TYPOGRAPHY)
    draft = read_algebra(text, notes)
    if draft is None and not re.search(r"(?im)^[ \t]*ROWS\b", text):
        raise ValueError(
            "it is not an MPS file, an LP file or an .npz archive: "
            "it has no ROWS section, and does not open with Minimize or Maximize"
        )
    return draft or read_mps(text, notes)


def _from_draft(draft: Draft, notes: list[str]) -> LinearProgram:
    """Split the rows lower ≤ A·x ≤ upper into equalities and inequalities."""
    places = {name: j for j, name in enumerate(draft.variables)}
    if not places:
        raise ValueError("it has no variables")
    forms = [row.terms for row in draft.rows] + [draft.costs]
    values = np.array([value for terms in forms for value in terms.values()], float)
    columns = np.array([places[name] for terms in forms for name in terms], int)
    starts = np.cumsum([0, *map(len, forms)])
    A = scipy.sparse.csr_array((values, columns, starts), (len(forms), len(places)))
    A.eliminate_zeros()
    limits = np.reshape([(row.upper, -row.lower) for row in draft.rows], (-1, 2))
    bounds = [(own.get("lower", 0), own.get("upper", np.inf)) for own in draft.variables.values()]
    names, variables = [row.name for row in draft.rows], list(places)
    if len(wrong := np.nonzero(~(limits > -INFINITE))[0]):
        raise ValueError(f"row {printable(names[wrong[0]])} has a limit of the wrong infinity")
    if len(wild := A.indices[~(abs(A.data) <= 1e100)]):
        raise ValueError(f"variable {printable(variables[wild[0]])} has a coefficient beyond 1e100")
    if not math.isfinite(draft.constant):
        raise ValueError("the objective's constant is infinite")
    # A misspelt name in the bounds makes a new variable, and leaves the real one unbounded.
    if idle := [variables[j] for j in np.setdiff1d(range(len(places)), A.indices)]:
        notes.append(f"neither the objective nor any row has the {list_names(idle, 'variable')}")
    equal = limits[:, 0] == -limits[:, 1]
    rows, sides = np.nonzero((limits < INFINITE) & ~equal[:, None])
    signs, tied = 1.0 - 2 * sides, np.flatnonzero(equal)
    c = draft.sense * A[[-1]].toarray()
    problem = as_problem(
        c, A[rows] * signs[:, None], limits[rows, sides], A[tied], limits[tied, 0], bounds
    )
    inequalities, equalities = ([names[i] for i in part] for part in (rows, tied))
    problem = replace(
        problem,
        variable_names=variables,
        row_names=inequalities + equalities,
        constant=draft.sense * draft.constant,
    )
    return LinearProgram(problem, variables, inequalities, equalities, signs, draft.sense)
