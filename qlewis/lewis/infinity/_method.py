"""The adaptive method at p = ∞, where most weights are 0 and only one side can be judged."""

import math

import numpy as np
from scipy.special import logsumexp

from qlewis._results import format_error
from qlewis._types import Floats, Indices
from qlewis.lewis._certificate import expm1
from qlewis.lewis._run import LOG_ZERO, FinalWeights, LewisRun, Residual
from qlewis.lewis.infinity._design import optimal_design
from qlewis.lewis.methods._iteration import Iteration
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._rank import independent_columns
from qlewis.oracles._contract import Cost


class _OneSided(Iteration):
    """Finds weights that sum to d and have a_iᵀ(AᵀWA)⁻¹a_i ≤ 1 + tol on every row."""

    returns_best = True

    def __init__(self, run: LewisRun) -> None:
        super().__init__(run)
        self.pace = 1.0  # These steps do not slow down as p grows.

    def error(self, residual: Residual, eps: float, change: Floats | None = None) -> float:
        # AᵀWA shrinks by no more than some weight does.
        return expm1(self._log_bound(residual, eps) - (0.0 if change is None else change.min()))

    def merit(self, residual: Residual, eps: float) -> float:
        return self._log_bound(residual, min(eps, 0.5))

    def _log_bound(self, residual: Residual, eps: float) -> float:
        """Bound log max σ/w, given that each answer is within eps·(σ + floor) of σ."""
        if eps >= 1:
            return math.inf
        ratios = np.exp(residual.values) + eps * (self.floor * np.exp(-residual.log_weights))
        return max(math.log(ratios.max()) - math.log1p(-eps), 0.0)


class WorkingSet(_OneSided):
    """Solves the problem on a few rows, and has the exact oracle find the rows that it violates."""

    _support: Indices | None = None

    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        """Return the optimum on the present support and some violated rows."""
        violated = np.flatnonzero(residual.values > self.run.tol / 2)
        if not len(violated):
            return log_weights
        if self._support is None:
            self._support = self._spanning_rows(np.exp(residual.answer.log_scores))
        count = max(5 * self.run.d, len(self._support) // 2, 20)
        worst = violated[np.argsort(-residual.values[violated], kind="stable")[:count]]
        # On a fine grid the worst rows all sit on one peak, so others are taken at even spacing.
        working = np.union1d(
            self._support, np.append(worst, violated[:: 1 + len(violated) // count])
        )
        weights = optimal_design(self._read(working), self.run.tol / 4)
        self._support = working[weights > 0]
        log_weights = np.full(self.run.n, LOG_ZERO)
        log_weights[self._support] = np.log(weights[weights > 0])
        return log_weights

    def _stall(self, residual: Residual, idle_calls: int) -> str:
        rounding = residual.answer.eps
        if idle_calls >= 2 and residual.high < 4 * rounding:
            return f"rounding limits this matrix to about {rounding:.1e}"
        if idle_calls < 15:
            return ""
        return self.run.stall(f"there was no progress in the last {idle_calls} calls")

    def solve(self) -> FinalWeights:
        """Return the weights with their zeros exact."""
        outcome = super().solve()
        logs = outcome.log_weights
        return outcome._replace(log_weights=np.where(logs > LOG_ZERO, logs, -np.inf))

    def _spanning_rows(self, scores: Floats) -> Indices:
        """Take rows in proportion to their scores, more and more until they have full rank."""
        # Even steps through rows in periodic order would meet the same few again and again.
        # The shuffle is fixed, so that the exact oracle's result does not depend on the seed.
        order = np.random.default_rng(0).permutation(self.run.n)
        rate = 2.0
        while rate < self.run.n:
            shares = np.minimum(rate * scores[order], 1)
            rows = np.sort(order[np.diff(np.floor(0.5 + shares.cumsum()), prepend=0) > 0])
            if len(independent_columns(TallMatrix(self._read(rows)))) == self.run.d:
                return rows
            rate *= 2
        return np.arange(self.run.n)

    def _read(self, rows: Indices) -> Floats:
        self.run.session.cost += Cost(row_queries=len(rows))
        return self.run.take(rows)


class Multiplicative(_OneSided):
    """Replaces the weights by their scores, so that they come from the oracle's answers alone.

    No weight falls below a floor. That spends a quarter of the tolerance, and spares the oracle
    from resolving the scores of inactive rows, which tend to 0.
    """

    def __init__(self, run: LewisRun) -> None:
        super().__init__(run)
        self.eps = 0.25
        self.floor = run.tol / 4 * run.d / run.n

    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        """Return the scores, raised to the floor and scaled to sum to d."""
        self.eps = min(self.eps, max(residual.high / 4, self.run.tol / 8))
        raised = np.maximum(residual.answer.log_scores, math.log(self.floor))
        return raised + (math.log(self.run.d) - logsumexp(raised))

    def _stall(self, residual: Residual, idle_calls: int) -> str:
        # While a row climbs back from the floor, by the error in each call, nothing improves.
        if idle_calls < 5 - math.log(self.floor) / self.record:
            return ""
        if residual.answer.caveat:
            return f"progress ended because {residual.answer.caveat}"
        return f"progress ended at the oracle's error of {format_error(residual.answer.eps)}"
