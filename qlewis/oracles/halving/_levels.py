"""Repeated halving. The halving and grover oracles differ only in how they find marked rows."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from qlewis._types import Floats, Indices, Mask
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Answer, Cost, Oracle, Request
from qlewis.oracles.halving._form import Form, sample_form
from qlewis.oracles.halving._plan import SAMPLING_SHARE, Level, plan_levels

_CHUNK_ENTRIES = 2**18


@dataclass(frozen=True)
class Sample:
    """The rows kept at the top level.

    Attributes:
        indices: Which rows, in order.
        log_chances: The logarithm of the chance that each had of being kept.
        form: Scores any row against the sample.
        cost: What finding them took.
        levels: The number of levels searched.
    """

    indices: Indices
    log_chances: Floats
    form: Form
    cost: Cost
    levels: int

    def error(self, eps: float, rows: int) -> float:
        """Return the error that holds, given the one asked and the number of non-zero rows."""
        if len(self.indices) == rows and not self.log_chances.any():
            return self.form.rounding
        return max(eps, SAMPLING_SHARE * eps + 2 * self.form.rounding)


class HalvingBase(Oracle):
    """An oracle that scores every row against a sample found by repeated halving."""

    @abstractmethod
    def _find(self, marked: Mask, level: Level, rng: np.random.Generator) -> tuple[Indices, Cost]:
        """Return the positions of the marked rows of a level, and the cost of finding them."""

    @property
    def _is_noisy(self) -> bool:
        return False

    @property
    def _details(self) -> dict[str, float | str]:
        return {}

    def _sample(self, request: Request) -> Sample:
        """Climb from the smallest level to the whole matrix."""
        matrix, rng = request.matrix, request.rng
        n, d = matrix.shape
        log_scale = _relative_log_scale(request)
        base, levels = plan_levels(n, d, request.eps, request.failure)
        order = rng.permutation(n)
        kept = np.sort(order[:base])
        form = sample_form(matrix.take(kept), log_scale[kept])
        cost = Cost(calls=1, row_queries=base)
        for level in levels:
            rows = np.sort(order[: level.rows]) if level.rows < n else np.arange(n)
            # A scan reads these scores. For a search they only define the phase oracle.
            log_scores = score_rows(form, matrix, log_scale, rows)
            log_chances = np.minimum(log_scores + math.log(level.rate), 0)
            found, spent = self._find(rng.random(len(rows)) < np.exp(log_chances), level, rng)
            kept, log_chances, cost = rows[found], log_chances[found], cost + spent
            form = sample_form(matrix.take(kept), log_scale[kept] - log_chances / 2)
        return Sample(kept, log_chances, form, cost, len(levels))

    def answer(self, request: Request) -> Answer:
        sample = self._sample(request)
        n = request.matrix.shape[0]
        with np.errstate(all="ignore"):
            log_scores = request.matrix.map(sample.form.log_scores, _relative_log_scale(request))
        log_scores = np.minimum(log_scores, 0)
        nonzero = log_scores > -math.inf
        # Far below the sample, a score is only as good as its stored logarithm.
        stored = 4 * np.spacing(-log_scores.min(where=nonzero, initial=0))
        error = max(sample.error(request.eps, int(nonzero.sum())), float(stored))
        answer = Answer(
            log_scores,
            error,
            sample.cost + Cost(listing_reads=n),
            caveat=self._caveat(error, request.eps),
            details={"rows_kept": len(sample.indices), "levels": sample.levels, **self._details},
        )
        if self._is_noisy:
            return replace(answer, eps=math.inf, statistical_eps=min(error, 1.0))
        return answer

    def _caveat(self, error: float, eps: float) -> str:
        if self._is_noisy:
            return "gate noise can hide a marked row from the search"
        if error == math.inf:
            return "the rows kept do not span the row space to working precision"
        return f"rounding limits the error to {error:.1e}" if error > eps else ""


def score_rows(form: Form, matrix: TallMatrix, log_scale: Floats, rows: Indices) -> Floats:
    """Return the log scores of some rows against a sample, reading no other rows."""
    with np.errstate(all="ignore"):
        if len(rows) == matrix.shape[0]:
            return matrix.map(form.log_scores, log_scale)
        chunks = np.array_split(rows, math.ceil(len(rows) * matrix.shape[1] / _CHUNK_ENTRIES))
        return np.concatenate(
            [form.log_scores(matrix.take(chunk), log_scale[chunk]) for chunk in chunks]
        )


def _relative_log_scale(request: Request) -> Floats:
    if request.log_scale is None:
        return np.zeros(request.matrix.shape[0])
    return request.log_scale - request.log_scale.max()
