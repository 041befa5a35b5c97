"""The adaptive method on a tall matrix with the exact oracle.

The weights are w ∝ ‖a·T‖^p for a d × d matrix T, so one pass gives both the weights and their
Gram matrix G in that basis. Every w/σ lies between the extreme eigenvalues of G, which proves the
error without a second pass. Between passes, T is improved on a sample.
"""

import contextlib
import functools
import math
from typing import NamedTuple

import numpy as np

from qlewis._types import Floats
from qlewis.lewis._run import FinalWeights, LewisRun
from qlewis.lewis.methods._adaptive import Accelerated
from qlewis.lewis.passes._newton import improve
from qlewis.lewis.passes._sample import Sampler, sample_size
from qlewis.linalg._basis import well_conditioned
from qlewis.linalg._gram import ROUNDOFF, gram_roundoff, log_column_squares, plain_whitener
from qlewis.linalg._matrix import Block, TallMatrix, dense
from qlewis.linalg._threads import serial_blas
from qlewis.oracles._contract import Cost
from qlewis.oracles._exact import ExactOracle

# With fewer rows than this many samples, the work on samples outweighs the passes saved.
_LEAST_SAMPLES = 4
# Outside this range a sample often misleads, and the passes are wasted.
_LEAST_P, _MOST_P = 0.5, 1e4
# The certificate has a rounding error of its own, of up to a quarter of the tolerance.
_SHARE_OF_TOL = 0.6
# Past this, a pass cannot even give the oracle calls a start.
_MOST_ROUNDING = 1e-4
_MOST_IDLE_PASSES = 3
# A sample is drawn again once a log weight may have moved this far against another.
_STALE = 1.0
# A weight further than this below the largest, in logarithms, is raised to it. No sum shows the
# difference, and subnormal numbers would slow the product many times over.
_LOG_NEGLIGIBLE = -200.0


class _Weighed(NamedTuple):
    """With y = row·transform and q = ‖y‖², the rows under the weights q^power."""

    #: log q, in pieces that join to one per row.
    log_squares: list[Floats]
    #: Σ q^power·yᵀy/q, divided by exp(shift), which keeps large powers in range.
    gram: Floats
    shift: float
    #: The largest |log q| of a non-zero row.
    reach: float


class _Pass(NamedTuple):
    weighed: _Weighed
    #: Bounds on the two-sided error and on ‖log(w/σ)‖∞, if there were no rounding.
    error: float
    size: float
    rounding: float


def suits(run: LewisRun) -> bool:
    """Whether the matrix is tall enough, and the user has left the calls to the method."""
    return (
        type(run.session.oracle) is ExactOracle  # A subclass expects to be asked.
        and run.rounds is None
        and run.eps is None
        and run.log_start is None
        and _LEAST_P <= run.p <= _MOST_P
        and run.n >= _LEAST_SAMPLES * sample_size(run.d)
    )


class FewPasses:
    """Makes passes while they gain, and leaves the rest, if any, to ordinary oracle calls."""

    def __init__(self, run: LewisRun) -> None:
        self.run, self._power = run, run.p / 2
        self._matrix = well_conditioned(run.matrix)
        self._best: _Pass | None = None
        self._sample_rows = 0

    def solve(self) -> FinalWeights:
        """Go on to the tolerance."""
        run = self.run
        # A breakdown leaves the best pass so far, which is all that the oracle calls need.
        with serial_blas(), np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            self._make_passes()
        best, self._best = self._best, None
        if best is not None:
            outcome = FinalWeights(self._log_weights(best.weighed), best.error + best.rounding)
            if self._is_done(best):
                return outcome
            if run.halt:
                return outcome._replace(cause=run.halt)
            if best.size < 1:
                run.log_start = outcome.log_weights
            del best, outcome
        run.session.cost += Cost(row_queries=self._sample_rows)
        return Accelerated(run).solve()

    def _make_passes(self) -> None:
        whitener = plain_whitener(self._matrix)
        if whitener is None:
            return
        transform, sampler = whitener.transform, None
        moved, record, idle = math.inf, math.inf, 0
        while (rounding := self._rounding(transform)) < _MOST_ROUNDING:
            found = self._pass(transform, rounding)
            if found is None or self._is_done(found) or self.run.halt:
                return
            record, idle = (found.size, 0) if found.size < record / 2 else (record, idle + 1)
            if idle > _MOST_IDLE_PASSES or found.error < found.rounding:
                return
            if moved > _STALE:
                sampler = sampler or Sampler(self.run)
                rows, log_chances = sampler.draw(self._log_squares(found.weighed))
                self._sample_rows, moved = len(rows), 0.0
            change = improve(rows @ transform, log_chances, self._power, found.weighed.gram)
            moved += self._power * math.log(np.linalg.cond(change))
            transform = transform @ change
            del found

    def _pass(self, transform: Floats, rounding: float) -> _Pass | None:
        """Make one pass, and record it as a call that also pays for the rows drawn before it."""
        run = self.run
        weighed = _fused_pass(self._matrix, transform, self._power)
        if not np.isfinite(weighed.gram).all():
            run.session.cost += Cost(row_queries=len(run.nonzero))
            return None
        low, high = np.linalg.eigvalsh(weighed.gram)[[0, -1]].tolist()
        # Logarithms are stored to a relative roundoff, which is an absolute one in the weights.
        rounding += ROUNDOFF * (8 + max(run.p, 2) * (4 + weighed.reach))
        size = math.log(max(high, 1 / max(low, rounding)))
        found = _Pass(weighed, max(high - 1, 1 - low, 0), size, rounding * max(high, 1))
        if self._best is None or size <= self._best.size or self._is_done(found):
            self._best = found
        cost = Cost(calls=1, row_queries=len(run.nonzero) + self._sample_rows)
        details = {"passes": 1, "sample_rows": self._sample_rows}
        run.session.cost += cost
        self._sample_rows = 0
        run.record(found.error, found.rounding, cost, details, lambda: self._log_weights(weighed))
        return found

    def _is_done(self, found: _Pass) -> bool:
        return found.error + 8 * found.rounding <= _SHARE_OF_TOL * self.run.tol

    def _rounding(self, transform: Floats) -> float:
        """Estimate a pass's rounding from the condition of the basis, as the exact kernel does."""
        unit = transform / np.abs(transform).max(axis=1, keepdims=True)
        inflation = float(np.sum(np.linalg.inv(unit) ** 2, axis=0) @ np.sum(unit**2, axis=1))
        if self._matrix.sparse_blocks:
            return gram_roundoff(self._matrix) * inflation
        return 4 * ROUNDOFF * math.sqrt(inflation) + gram_roundoff(self._matrix) * self.run.d

    def _log_squares(self, weighed: _Weighed) -> Floats:
        joined = np.concatenate(weighed.log_squares)
        return joined if self.run.n == len(joined) else joined[self.run.nonzero]

    def _log_weights(self, weighed: _Weighed) -> Floats:
        log_weights = self._log_squares(weighed)
        log_weights *= self._power
        log_weights -= weighed.shift
        return log_weights


def _fused_pass(matrix: TallMatrix, transform: Floats, power: float) -> _Weighed:
    """Weigh the rows and sum their Gram matrix in one pass. It gets trace d, if it is finite.

    Sparse blocks are summed as they are and transformed afterwards, which keeps them sparse but
    squares the condition number.
    """
    with np.errstate(all="ignore"):
        weigh = functools.partial(_weigh, transform, power, matrix.sparse_blocks)
        log_squares, gram, shift, reach = matrix.reduce(weigh, _join)
        if matrix.sparse_blocks:
            gram = transform.T @ gram @ transform
        mean = gram.trace() / len(gram)
        return _Weighed(log_squares, gram / mean, shift + float(np.log(mean)), reach)


def _weigh(transform: Floats, power: float, sparse: bool, block: Block) -> _Weighed:
    product = transform.T @ block.T
    log_squares = log_column_squares(product, transform, block)
    peak = float(log_squares.max())
    if peak == -math.inf:
        return _Weighed([log_squares], np.zeros_like(transform), peak, 0.0)
    scale = log_squares - peak
    scale *= power
    np.maximum(scale, _LOG_NEGLIGIBLE, out=scale)
    scale -= log_squares
    scale /= 2
    np.exp(scale, out=scale)
    least = float(log_squares.min())
    if least == -math.inf:
        zero = log_squares == -math.inf
        scale[zero], least = 0, float(log_squares[~zero].min())
    if sparse:
        block = block * scale[:, None]
        gram = dense(block.T @ block)
    else:
        product *= scale
        gram = product @ product.T
    return _Weighed([log_squares], gram, power * peak, max(peak, -least))


def _join(first: _Weighed, second: _Weighed) -> _Weighed:
    shift = max(first.shift, second.shift)
    gram = first.gram
    if shift > -math.inf:
        gram = gram * math.exp(first.shift - shift) + second.gram * math.exp(second.shift - shift)
    reach = max(first.reach, second.reach)
    return _Weighed(first.log_squares + second.log_squares, gram, shift, reach)
