"""The rows that stand for the whole matrix between two passes."""

import numpy as np

from qlewis._types import Floats
from qlewis.lewis._run import LewisRun

_LEAST_ROWS = 2000
_ROWS_PER_COLUMN = 120
# Rows that are light for the moment may soon be heavy, so this share is drawn by length alone.
_BY_LENGTH = 0.25
# A row keeps this much of its last chance. Otherwise the draws could swing between two groups.
_KEPT = 0.5
# The rate of a draw is set on a random probe, in which about this many rows would be drawn.
_PROBE_HITS = 200


def sample_size(d: int) -> int:
    """Return about how many rows a draw takes. It need not grow with n."""
    return max(_LEAST_ROWS, _ROWS_PER_COLUMN * d)


class Sampler:
    """Draws non-zero rows by their weights q^power.

    Its generator is fixed, so that the exact oracle's result does not depend on a seed.
    """

    def __init__(self, run: LewisRun) -> None:
        self._run, self._power = run, run.p / 2
        rng = np.random.default_rng(0)
        self._uniforms = 1 - rng.random(run.n, np.float32)
        self._probe = rng.integers(run.n, size=run.n * _PROBE_HITS // sample_size(run.d))
        self._chances = np.zeros(run.n, np.float32)

    def draw(self, log_squares: Floats) -> tuple[Floats, Floats]:
        """Return fresh rows and the log chance of each, given log q for every non-zero row."""
        chances, log_squares = self._chances, log_squares.astype(np.float32)
        chances *= _KEPT
        for power, share in ((self._power, 1 - _BY_LENGTH), (min(self._power, 1), _BY_LENGTH)):
            logs = power * log_squares
            logs += _log_rate(logs[self._probe], round(share * _PROBE_HITS))
            np.maximum(chances, np.exp(np.clip(logs, -80, 0, out=logs), out=logs), out=chances)
        drawn = np.flatnonzero(self._uniforms <= chances)
        return self._run.take(drawn), np.log(chances[drawn], dtype=float)


def _log_rate(log_weights: Floats, total: int) -> float:
    """Return log c such that min(1, c·weights) sums to ``total``."""
    tails = np.logaddexp.accumulate(np.sort(log_weights).astype(float))[-total:]
    return float(np.max(np.log(np.arange(1, len(tails) + 1)) - tails))
