"""A user's method, given by its step."""

import copy

import numpy as np

from qlewis._spec import code_name
from qlewis._types import Floats
from qlewis.lewis._run import LewisRun, Residual
from qlewis.lewis.methods._iteration import Iteration


class Custom(Iteration):
    """Repeats ``step(log_weights, log_scores, p)``, under the built-in methods' stopping rule."""

    def __init__(self, run: LewisRun) -> None:
        super().__init__(run)
        assert callable(run.method)
        self._name = code_name(run.method)
        # A step that has a memory must not carry it from one run into the next.
        try:
            self._step = copy.deepcopy(run.method)
        except TypeError as error:
            raise TypeError(f"method {self._name} cannot be copied for this run: {error}") from None
        self.patience *= 5  # Nothing is known of its pace.

    def step(self, log_weights: Floats, residual: Residual) -> Floats:
        returned = self._step(log_weights.copy(), residual.answer.log_scores.copy(), self.run.p)
        broke = f"method {self._name} broke a rule:"
        if isinstance(returned, tuple) or returned is None:
            raise ValueError(f"{broke} it must return one array, not {type(returned).__name__}")
        try:
            values = np.asarray(returned)
        except ValueError:
            raise ValueError(f"{broke} it must return one array, not unlike parts") from None
        if values.dtype.kind not in "fiu" or values.shape != log_weights.shape:
            raise ValueError(
                f"{broke} it must return {len(log_weights)} real log weights, one per non-zero "
                f"row, but returned {values.dtype} of shape {values.shape}"
            )
        if (bad := ~np.isfinite(values)).any():
            raise ValueError(
                f"{broke} log weights must be finite, but entry {np.argmax(bad)} is "
                f"{values[bad][0]} after call {len(self.run.history)}"
            )
        return values.astype(float)

    def _stall(self, residual: Residual, idle_calls: int) -> str:
        # Beyond this, a stored log weight has no digits left after the point.
        if residual.size > 1e15:
            return self.run.stall(f"method {self._name} diverged")
        beyond_noise = residual.size > 10 * self.condition * residual.answer.eps
        if beyond_noise and idle_calls >= self.patience:
            return self.run.stall(f"there was no progress in the last {idle_calls} calls")
        return super()._stall(residual, idle_calls)
