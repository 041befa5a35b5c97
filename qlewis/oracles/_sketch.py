"""Scores from a sparse random embedding and a Gaussian projection."""

import bisect
import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.special import chdtr, chdtrc, chndtr

from qlewis._limits import require_memory
from qlewis._types import Floats
from qlewis.linalg._gram import ROUNDOFF, gram, whiten
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._scores import log_scores_through
from qlewis.linalg._threads import map_threads
from qlewis.oracles._contract import Answer, Cost, Oracle, Request
from qlewis.oracles._exact import ExactOracle

_ROUNDING_SHARE = 0.01
_CHUNK_DRAWS = 2**21
# A multiply-add in a sparse product takes about as long as this many in a dense one.
_SPARSE_SLOWDOWN = 25
_LARGEST = 2**40


class Plan(NamedTuple):
    """The sizes of one call. A size of 0 means that the stage is done exactly."""

    #: Rows of the sparse embedding, which stands in for the Gram pass.
    rows: int
    #: Non-zeros in each column of the embedding.
    copies: int
    #: Columns of the Gaussian projection, which shortens the second pass.
    probes: int


@dataclass(frozen=True)
class SketchOracle(Oracle):
    """Factorises a sparse embedding S·B in place of B, and projects rows before taking norms.

    An answer's ``details`` give the ``embedding_rows`` and ``probes`` used; 0 marks an exact stage.

    Attributes:
        fallback: Whether to do a stage exactly where that is cheaper, as it is for all but wide
            matrices. False always embeds, for studies of the embedding's error.
    """

    fallback: bool = True
    _reads_all = True

    def __post_init__(self) -> None:
        if not isinstance(self.fallback, bool):
            raise TypeError(f"fallback must be true or false, not {self.fallback!r}")

    def answer(self, request: Request) -> Answer:
        n, d = request.matrix.shape
        eps = request.eps * (1 - 2 * _ROUNDING_SHARE)
        if self.fallback:
            plan = _cheapest_plan(n, d, request.matrix.stored_entries, eps, request.failure)
        else:
            plan = _embedding_plan(n, d, eps, request.failure)
        with np.errstate(all="ignore"):
            log_scores = _sketched_log_scores(request, plan) if any(plan) else None
        if log_scores is None:
            return replace(ExactOracle().answer(request), details=_details(Plan(0, 0, 0)))
        return Answer(log_scores, request.eps, Cost(calls=1, row_queries=n), details=_details(plan))


def _details(plan: Plan) -> dict[str, float]:
    return {"embedding_rows": plan.rows, "probes": plan.probes}


def _sketched_log_scores(request: Request, plan: Plan) -> Floats | None:
    """Return the log scores, or None if the matrix is too ill conditioned for one factorisation."""
    matrix, rng = request.matrix, request.rng
    d = matrix.shape[1]
    log_scale = None if request.log_scale is None else request.log_scale - request.log_scale.max()
    scale = None if log_scale is None else np.exp(log_scale)
    if plan.rows:
        # Inverting a sketch inflates scores by m/(m − d + 1), which this takes back.
        embedded = _embed(matrix, scale, plan, rng)
        whitener = whiten(embedded.T @ embedded / (plan.copies * (1 - (d - 1) / plan.rows)))
    else:
        whitener = whiten(gram(matrix, scale))
    if whitener is None or 16 * ROUNDOFF * whitener.inflation > _ROUNDING_SHARE * request.eps:
        return None
    transform = whitener.transform
    if plan.probes:
        transform = transform @ rng.normal(0, 1 / math.sqrt(plan.probes), (d, plan.probes))
    return log_scores_through(matrix, transform, log_scale)


def _embed(
    matrix: TallMatrix, scale: Floats | None, plan: Plan, rng: np.random.Generator
) -> Floats:
    """Add each row, with a random sign, to one random row in each of ``copies`` bands."""
    n, d = matrix.shape
    what = f"An embedding of {plan.rows:,} rows"
    require_memory(48 * plan.rows * d, what, "Raise eps, or leave fallback on.")
    band = plan.rows // plan.copies
    chunk_rows = max(min(_CHUNK_DRAWS // plan.copies, max(plan.rows, _CHUNK_DRAWS // d)), 1)

    def embed_chunk(task: tuple[int, int]) -> Floats:
        start, seed = task
        rows = slice(start, min(start + chunk_rows, n))
        count = rows.stop - start
        draws = np.random.default_rng(seed).integers(2 * band, size=(count, plan.copies))
        signs = 1.0 - 2 * (draws & 1)
        if scale is not None:
            signs *= scale[rows, None]
        targets = (draws >> 1) + band * np.arange(plan.copies)
        pointers = plan.copies * np.arange(count + 1)
        embedding = (signs.ravel(), targets.ravel(), pointers)
        return scipy.sparse.csc_array(embedding, shape=(plan.rows, count)) @ matrix.take(rows)

    tasks = [(start, int(rng.integers(2**63))) for start in range(0, n, chunk_rows)]
    return functools.reduce(np.add, map_threads(embed_chunk, tasks))


def _cheapest_plan(n: int, d: int, entries: int, eps: float, failure: float) -> Plan:
    """Share the error between the two stages in the way that is modelled to be fastest."""
    chance = failure / (2 * n)
    plans = [Plan(0, 0, 0), _embedding_plan(n, d, eps, failure), Plan(0, 0, _probes(eps, chance))]
    for share in (0.3, 0.5):
        first = _embedding_plan(n, d, (1 + eps) ** share - 1, failure)
        plans.append(first._replace(probes=_probes((1 + eps) ** (1 - share) - 1, chance)))
    return min(plans, key=lambda plan: _work(plan, n, d, entries))


def _embedding_plan(n: int, d: int, eps: float, failure: float) -> Plan:
    """Size an embedding that leaves every score within eps.

    Under a Gaussian embedding of m rows, a score is off by the factor m/χ²(m − d + 1). The sparse
    one gets twice the freedom that this needs, and enough copies that two heavy rows are unlikely
    to overlap by more than 3/4 of eps.
    """
    chance = failure / (2 * n)
    rows = d + max(2 * _freedom(1 / (1 + eps), 1 / (1 - eps), chance), 3 * d)
    copies = 8
    while copies < rows and _overlap_chance(rows, copies, 0.75 * eps) > chance:
        copies = math.ceil(1.2 * copies)
    copies = min(copies, rows)
    return Plan(copies * math.ceil(rows / copies), copies, 0)


def _overlap_chance(rows: int, copies: int, overlap: float) -> float:
    """Two rows meet in a Poisson number of copies, with random signs: a Skellam tail."""
    meetings = copies**2 / rows
    return 2 * float(chndtr(meetings, 2 * math.ceil(overlap * copies), meetings))


def _probes(eps: float, chance: float) -> int:
    return _freedom(1 - eps, 1 + eps, chance)


def _freedom(low: float, high: float, chance: float) -> int:
    """Return the least k for which χ²(k)/k is between low and high, but for the given chance."""

    def enough(k: int) -> bool:
        return bool(chdtr(k, k * low) + chdtrc(k, k * high) <= chance)

    return bisect.bisect_left(range(_LARGEST), True, lo=1, key=enough)


def _work(plan: Plan, n: int, d: int, entries: int) -> float:
    """Model the time of a call, in dense multiply-adds."""
    per_column = entries * (_SPARSE_SLOWDOWN if entries < n * d else 1)
    if plan.rows:
        first = _SPARSE_SLOWDOWN * plan.copies * (n * d + 8 * n) + plan.rows * d * d / 2
    else:
        first = per_column * entries / n / 2
    second = (per_column + d * d) * plan.probes if plan.probes else per_column * d
    return first + second
