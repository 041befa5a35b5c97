"""Repeated halving. The halving and grover oracles differ only in how they find marked rows."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.access._access import Access
from qlewis.access._row_test import RowTest
from qlewis.access._scan import ScanAccess
from qlewis.access._subset import Among, Subset
from qlewis.linalg._form import QuadraticForm, gram_form, score_form
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._span import span_of
from qlewis.oracles._contract import Answer, Cost, Estimate, Oracle, Request
from qlewis.oracles.halving._plan import SAMPLING_SHARE, plan_levels


@dataclass(frozen=True)
class HalvingSample:
    """The rows kept at the top level.

    Attributes:
        indices: Which rows, in order.
        log_chances: The logarithm of the chance that each had of being kept.
        form: Scores any row against the sample.
        cost: What finding them took.
        levels: The number of levels searched.
        can_prove: Whether the searches can be believed. Not so under noise.
    """

    indices: Indices
    log_chances: Floats
    form: QuadraticForm
    cost: Cost
    levels: int
    can_prove: bool

    def error(self, eps: float, rows: int) -> float:
        """Return the error that holds, given the one asked and the number of non-zero rows."""
        if len(self.indices) == rows and not self.log_chances.any():
            return self.form.rounding
        return max(eps, SAMPLING_SHARE * eps + 2 * self.form.rounding)

    def caveat(self, error: float, eps: float) -> str:
        """Return why the error is above the one asked, or nothing."""
        if not self.can_prove:
            return "gate noise can hide a marked row from the search"
        if error == math.inf:
            return "the rows kept do not span the row space to working precision"
        return f"rounding limits the error to {error:.1e}" if error > eps else ""


class HalvingBase(Oracle):
    """An oracle that scores every row against a sample found by repeated halving."""

    @abstractmethod
    def _access(self, matrix: TallMatrix, rng: np.random.Generator) -> Access:
        """Return this oracle's way to find rows, or raise ValueError if there are too many."""

    @abstractmethod
    def _search_cost(self, marked: float, rows: int, failure: float | None) -> Cost:
        """Return the mean cost of finding the marked rows among so many."""

    @property
    def _details(self) -> dict[str, float | str]:
        return {}

    def _sample(self, request: Request) -> HalvingSample:
        """Climb from the smallest level to the whole matrix."""
        matrix, rng = request.matrix, request.rng
        n, d = matrix.shape
        log_scale = _relative_log_scale(request)
        base, levels = plan_levels(n, d, request.eps, request.failure)
        access = self._access(matrix, rng)
        access.meter.unfinished = lambda: access.cost
        subset = _nested_subsets(access, rng)
        kept = subset(base)[:]
        rows, log_factors = access.read(kept), log_scale[kept]
        form = score_form(rows, log_factors)
        for level in levels:
            access.forget()  # A level holds only the form of the one below.
            draw = RowTest(
                form=form,
                uniforms=access.uniforms(rng),
                log_rate=math.log(level.rate),
                log_scales=log_scale,
            )
            if access.bits and rows.any():
                draw = _with_span(draw, rows, log_factors)
            among = subset(level.rows) if level.rows < n else None
            kept, rows = access.find_all(draw, level.failure, among)
            log_chances = draw.log_chances(kept, rows)
            log_factors = log_scale[kept] - log_chances / 2
            form = score_form(rows, log_factors)
        cost = Cost(calls=1) + access.cost
        return HalvingSample(kept, log_chances, form, cost, len(levels), access.can_prove)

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
            caveat=sample.caveat(error, request.eps),
            details={"rows_kept": len(sample.indices), "levels": sample.levels, **self._details},
        )
        if not sample.can_prove:
            return replace(answer, eps=math.inf, statistical_eps=min(error, 1.0))
        return answer

    def _estimate(self, n: int, d: int, scores: Floats, eps: float, failure: float) -> Estimate:
        """Predict the mean cost of a call, for a matrix whose scores are all small."""
        below, levels = plan_levels(n, d, eps, failure)
        cost = Cost(calls=1, row_queries=below, listing_reads=n)
        for level in levels:
            # Scores against a uniform share of the rows add up to about d over that share.
            kept = min(level.rate * d * level.rows / max(below, 1), level.rows)
            cost += self._search_cost(kept, level.rows, level.failure)
            below = level.rows
        return Estimate(cost)


@dataclass(frozen=True)
class HalvingOracle(HalvingBase):
    """Scores from a row sample found by repeated halving: the classical twin of ``grover``.

    It reads every row of every level, about 2n to 3n row queries on a tall matrix.

    Examples:
        >>> import qlewis
        >>> found = qlewis.leverage_scores([[1], [2]], oracle=qlewis.HalvingOracle(), rng=0)
        >>> found.scores.round(3).tolist()
        [0.2, 0.8]
    """

    def _access(self, matrix: TallMatrix, rng: np.random.Generator) -> Access:
        return ScanAccess(matrix)

    def _search_cost(self, marked: float, rows: int, failure: float | None) -> Cost:
        return Cost(row_queries=rows)


def _nested_subsets(access: Access, rng: np.random.Generator) -> Callable[[int], Among]:
    """Return what gives a random subset of up to so many rows. A circuit must compute its own."""
    n = access.shape[0]
    if access.bits is None:
        order = rng.permutation(n)
        return lambda rows: np.sort(order[:rows])
    whole = Subset.random(n, rng)
    return lambda rows: replace(whole, shift=((n - 1) // max(rows, 1)).bit_length())


def _with_span(draw: RowTest, rows: Floats, log_factors: Floats) -> RowTest:
    """If rows have low rank, their form is huge off their span. Let a draw test that apart."""
    span = span_of(TallMatrix(rows))[0]
    if span.is_full:
        return draw
    form = gram_form(span.coordinates(rows), log_factors).on_columns(span.columns, rows.shape[1])
    return replace(draw, form=form, span=span)


def _relative_log_scale(request: Request) -> Floats:
    if request.log_scale is None:
        return np.zeros(request.matrix.shape[0])
    return request.log_scale - request.log_scale.max()
