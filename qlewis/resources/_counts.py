"""What an oracle call and a whole run would take, without building a circuit."""

import dataclasses
import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlewis._checks import check_count, check_fraction, check_real
from qlewis._limits import MAX_COLUMNS
from qlewis._results import quietly
from qlewis._types import Floats, MatrixLike
from qlewis.access._search import longest_search
from qlewis.lewis._driver import lewis_weights
from qlewis.lewis.implicit._driver import check_settings
from qlewis.lewis.methods._ags import schedule
from qlewis.oracles._contract import Cost, Estimate, Oracle
from qlewis.oracles._grover import GroverOracle
from qlewis.oracles._registry import OracleLike, as_oracle
from qlewis.oracles._scores import leverage_scores
from qlewis.oracles._session import RUN_FAILURE
from qlewis.oracles.halving._access import DefaultOracle, as_searching, or_grover
from qlewis.oracles.halving._oracle import HalvingBase
from qlewis.resources._searches import resample_draws

_SAMPLER = DefaultOracle("sampler")
_MOST_ROWS = 10**18
_MOST_P = 1e6
_LEAST_EPS = 1e-15
_LEAST_SCORE = 1e-300
# An estimate, and how many times it is spent.
_Stage = tuple[Estimate, int]
_SUMMED = {field.name for field in dataclasses.fields(Cost)} - {"qubits", "toffolis", "false_hits"}
_WIDEST = ("qubits", "depth", "two_qubit_gates", "margin")
# Where a few rows of large weight escape the samples, so many proofs may be needed.
_MOST_PROOFS = 3
_TABLE_OF_MARKS = "a table of marks, which neither loads a row nor weighs it"


@dataclass(frozen=True)
class Resources:
    """What :func:`estimate_resources` returns. Totals mean what they do in :class:`Cost`.

    Attributes:
        n: Rows.
        d: Independent columns.
        eps: The finest precision asked of the oracle.
        calls: Oracle calls.
        qubits: Width of the widest circuit.
        depth: Depth of the longest circuit, in one-qubit gates and CX between any two qubits.
        two_qubit_gates: CX gates in that circuit.
        circuits: Expected circuits, in all.
        shots: Expected shots, in all.
        encoding_uses: Expected uses of the block-encoding or its inverse, in all.
        row_queries: Expected rows read, in all.
        listing_reads: Rows read only to write out every score, in all.
        run: The same for a whole run; None in that inner result.
        iterations: Expected Grover iterations, in all.
        margin: A harder matrix or an unlucky run may take up to about this many times the expected
            totals. It is inf where a bare shape sets no limit.
        circuit: For a search, says that its qubits and gates are those of a table of marks.

    Examples:
        >>> import qlewis
        >>> call = qlewis.estimate_resources((1000, 4), oracle="exact")
        >>> call.row_queries, call.run.row_queries == 1000 * call.run.calls
        (1000, True)
    """

    n: int
    d: int
    eps: float
    calls: int
    qubits: int
    depth: int
    two_qubit_gates: int
    circuits: int
    shots: int
    encoding_uses: int
    row_queries: int
    listing_reads: int
    run: "Resources | None" = None
    iterations: int = 0
    margin: float = 1.0
    circuit: str | None = None

    def __repr__(self) -> str:
        label = f", circuit={self.circuit!r}" if self.circuit else ""
        return (
            f"Resources(calls={self.calls}, qubits={self.qubits}, depth={self.depth:.3g}, "
            f"shots={self.shots:.3g}, row_queries={self.row_queries:.3g}, "
            f"encoding_uses={self.encoding_uses:.3g}{label})"
        )


def estimate_resources(
    A: MatrixLike | tuple[int, int],
    *,
    oracle: OracleLike = _SAMPLER,
    eps: float = 0.1,
    p: float = 4,
    tol: float = 0.1,
    implicit: bool = False,
) -> Resources:
    """Count what one oracle call takes, and in ``.run`` a whole run of Algorithm 1.

    Shots depend on the smallest scores. Those of a matrix are computed classically; for a bare
    shape all are taken to be d/n, which is the cheapest case. Gate noise is not modelled.

    Args:
        A: A matrix, or only its shape ``(n, d)``.
        oracle: An oracle or its string form.
        eps: The relative error of the single call.
        p: The p of the run, at least 2 for Algorithm 1.
        tol: The two-sided error of the run, the paper's α.
        implicit: Whether ``.run`` is :func:`implicit_weights` with its default method. The oracle
            is then ``grover`` (the default) or ``halving``. Only the shape and rank count.

    Returns:
        The counts of one call. Its ``run`` holds those of the whole run.

    Examples:
        >>> import qlewis
        >>> call = qlewis.estimate_resources((16_384, 8), oracle="sampler:readout=fit")
        >>> call.qubits, call.shots < 10**5, call.run.calls > call.calls
        (20, True, True)
        >>> run = qlewis.estimate_resources((2**30, 4), tol=0.5, implicit=True).run
        >>> run.qubits, round(run.row_queries / 2**30, 3)
        (30, 0.005)
    """
    chosen = as_searching(or_grover(oracle), "implicit=True") if implicit else as_oracle(oracle)
    eps, tol = check_precision("eps", eps), check_precision("tol", tol)
    p = check_real("p", p)
    if isinstance(chosen, GroverOracle) and chosen.bits is not None:
        advice = "these counts are of a table of marks. estimate_runtime counts the circuit"
        warnings.warn(f"bits has no effect here: {advice}", stacklevel=2)
    if implicit:
        assert isinstance(chosen, HalvingBase)
        check_settings(p, "resample", tol)
        shape, scores, _ = _describe(A, 2)
        run = _total(chosen, shape, tol, (_implicit_run(chosen, shape, tol), 1))
    else:
        if not 2 <= p <= _MOST_P:
            raise ValueError(f"p must be from 2 to {_MOST_P:g} for Algorithm 1, not {p:g}")
        shape, scores, weights = _describe(A, p)
        rows = shape[0] if len(scores) == 1 else len(scores)
        rounds, fine, final = schedule(rows, shape[1], p, tol)
        failure = RUN_FAILURE / max(rounds, 1)
        early = _one_call(chosen, shape, weights, fine, failure), max(rounds - 1, 0)
        last = _one_call(chosen, shape, weights, final, failure), min(rounds, 1)
        run = _total(chosen, shape, fine, early, last)
    call = _one_call(chosen, shape, scores, eps, RUN_FAILURE)
    return dataclasses.replace(_total(chosen, shape, eps, (call, 1)), run=run)


def _implicit_run(oracle: HalvingBase, shape: tuple[int, int], tol: float) -> Estimate:
    def total(proofs: int) -> Cost:
        reads, draws = resample_draws(*shape, tol, proofs)
        cost = Cost(calls=1 + max(len(draws), 1), row_queries=reads)
        for rows, size, failure in draws:
            cost += oracle._search_cost(size, rows, failure)
        return cost

    cost = total(1)
    depth, gates = longest_search(cost.qubits) if cost.qubits else (0, 0)
    margin = total(_MOST_PROOFS).row_queries / cost.row_queries
    return Estimate(cost, depth, gates, margin)


def check_precision(name: str, value: float) -> float:
    """Return an error that a prediction can be made for."""
    if check_fraction(name, value) < _LEAST_EPS:
        raise ValueError(f"{name} must be at least {_LEAST_EPS:g}, not {value:g}")
    return float(value)


def bare_shape(A: object, most_rows: float) -> tuple[int, int] | None:
    """Return n and d, if A is a pair of numbers."""
    if not (isinstance(A, tuple) and len(A) == 2 and all(isinstance(x, numbers.Number) for x in A)):
        return None
    return check_count("n", A[0], most=most_rows), check_count("d", A[1], most=MAX_COLUMNS)


def _describe(A: MatrixLike, p: float) -> tuple[tuple[int, int], Floats, Floats]:
    """Return the shape, the scores of one call, and the scores that a run settles at."""
    if shape := bare_shape(A, _MOST_ROWS):
        even = np.array([min(shape) / shape[0]])
        return (shape[0], min(shape)), even, even
    exact = leverage_scores(A)
    if exact.rank == 0:
        raise ValueError("A is zero, so no oracle would be called")
    weights = quietly(lewis_weights, A, p, tol=0.1, verify=False).weights
    nonzero = np.isfinite(exact.log_scores)
    scores, weights = (np.maximum(v[nonzero], _LEAST_SCORE) for v in (exact.scores, weights))
    return (len(nonzero), exact.rank), scores, weights


def _one_call(
    oracle: Oracle, shape: tuple[int, int], scores: Floats, eps: float, failure: float
) -> Estimate:
    if not hasattr(oracle, "expected_cost"):
        return oracle._estimate(*shape, scores, eps, failure)
    if not isinstance(cost := oracle.expected_cost(*shape, eps, failure), Cost):
        raise TypeError(f"{type(oracle).__name__}.expected_cost must return a Cost, not {cost!r}")
    return Estimate(dataclasses.replace(cost, calls=1))


def _total(oracle: Oracle, shape: tuple[int, int], eps: float, *stages: _Stage) -> Resources:
    """Add up the stages of a call or a run."""
    counts = [(dataclasses.asdict(each.cost) | each._asdict(), times) for each, times in stages]
    totals: dict[str, Any] = {}
    for name in _SUMMED:
        totals[name] = sum(count[name] * times for count, times in counts)
    for name in _WIDEST:
        totals[name] = max(count[name] if times else 0 for count, times in counts)
    is_search = isinstance(oracle, GroverOracle) and stages[0][0].two_qubit_gates
    return Resources(*shape, eps, circuit=_TABLE_OF_MARKS if is_search else None, **totals)
