"""The steps of the adaptive method at finite p, for each kind of oracle."""

import math

from qlewis._types import Floats
from qlewis.lewis._run import LewisRun, Residual
from qlewis.lewis.methods._iteration import Iteration

_COARSEST_EPS = 0.3
_RESTARTS = 6


class Adaptive(Iteration):
    """For an approximate oracle: coarse answers first, and no momentum to amplify their error."""

    returns_best = True

    def __init__(self, run: LewisRun) -> None:
        super().__init__(run)
        self.eps = _COARSEST_EPS
        self.patience = 4 + self.condition
        # A proof needs the residual shown plus eps to be within tol, so eps starts below half.
        self._finest_eps = 0.45 * run.tol
        self._last_size = math.inf

    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        slowed = residual.size > (1 - 0.5 / self.condition) * self._last_size
        within_noise = residual.size < 3 * self.eps
        if within_noise and (slowed or residual.size < self.eps):
            self._finest_eps = max(0.7 * min(self._finest_eps, self.eps), self.run.tol / 16)
        self._last_size = residual.size
        self.eps = min(self.eps, max(residual.size / 5, self._finest_eps))
        return log_weights + min(1, self.run.p / 2) * residual.values


class Accelerated(Iteration):
    """For an exact oracle: Chebyshev semi-iteration, with a safeguard.

    It takes about √condition calls per digit, where plain steps take about condition.
    The Jacobian of −r in log w has its spectrum between 1 and 2/p at every point, which fixes the
    coefficients. They are optimal only near the solution, and far from it the iteration can cycle.
    So whenever the residual fails to halve in good time it restarts with a wider interval, which
    damps it, and in the end it falls back on plain steps.
    """

    returns_best = True

    def __init__(self, run: LewisRun) -> None:
        super().__init__(run)
        self._low, self._high = sorted((1.0, 2 / run.p))
        self.pace = math.sqrt(self.condition)
        self._restarts = 0
        self._begin()

    def _begin(self) -> None:
        self._last_step: Floats | None = None
        self._gain = 0.0
        self._record = math.inf
        self._calls_left = 0.0

    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        self._watch(residual)
        if self._gain == 0 or self._restarts >= _RESTARTS:
            # One plain step removes the stiffest error, where the nonlinearity is.
            self._gain = 2.0
            return log_weights + min(1, self.run.p / 2) * residual.values
        centre = (self._high + self._low) / 2
        if self._last_step is None:
            self._last_step = residual.values / centre
        else:
            spread = (self._high - centre) / centre
            self._gain = 1 / (1 - spread**2 * self._gain / 4)
            self._last_step *= self._gain - 1
            self._last_step += self._gain / centre * residual.values
        return log_weights + self._last_step

    def _watch(self, residual: Residual) -> None:
        self._calls_left -= 1
        if residual.size < self._record / 2:
            self._record = residual.size
            self._calls_left = 4 + 2 * math.sqrt(self._high / self._low)
        elif self._calls_left < 0:
            self._restarts += 1
            self._high *= 1.5
            self._begin()
