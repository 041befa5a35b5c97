"""The adaptive method on an exact oracle."""

import math

from qlewis._types import Floats
from qlewis.lewis._iteration import Iteration
from qlewis.lewis._run import Residual, Run


class Accelerated(Iteration):
    """Nesterov's scheme."""

    returns_best = True

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._previous: Floats | None = None

    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        plain = log_weights + min(1, self.run.p / 2) * residual.values
        previous, self._previous = self._previous, plain
        root = math.sqrt(self.condition)
        return plain if previous is None else plain + (root - 1) / (root + 1) * (plain - previous)
