"""A user's plain function as an oracle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlewis.linalg._gram import ROUNDOFF
from qlewis.oracles._contract import Answer, Cost, Oracle, Request

# A row this far below the largest has a score that a float cannot hold.
_LEAST_LOG_RATIO = -300.0


@dataclass(frozen=True)
class FunctionOracle(Oracle):
    """Calls ``function(B, eps, rng)`` on the dense scaled matrix, and trusts it to ``eps``."""

    function: Callable[..., Any]

    def answer(self, request: Request) -> Answer:
        B = request.matrix.to_dense()
        nonzero = B.any(axis=1)
        log_lift = np.zeros(len(B))
        if request.log_scale is not None:
            # Rows too small to matter are lifted, and their scores lowered again afterwards.
            log_scale = request.log_scale - request.log_scale[nonzero].max()
            log_lift = np.maximum(_LEAST_LOG_RATIO - log_scale, 0)
            B *= np.exp(np.minimum(log_scale + log_lift, 0))[:, None]
        scores = _checked(self.function(B, request.eps, request.rng), len(B))
        # Row norms of Q round the smallest scores to zero, which no log weight can follow.
        lost = nonzero & (scores == 0)
        log_scores = np.log(np.maximum(scores, np.finfo(float).tiny)) - 2 * log_lift
        log_scores[~nonzero] = -np.inf
        cost = Cost(calls=1, row_queries=len(B))
        if lost.any() and request.floor == 0:
            caveat = f"the oracle function gave score 0 to non-zero row {np.argmax(lost)}"
            return Answer(log_scores, np.inf, cost, caveat=caveat)
        if scores[nonzero & (log_lift > 0)].sum() > ROUNDOFF:
            caveat = "the row scales are too far apart to pass to an oracle function"
            return Answer(log_scores, np.inf, cost, caveat=caveat)
        return Answer(log_scores, request.eps, cost)


def _checked(returned: Any, rows: int) -> Any:
    scores = np.asarray(returned)
    if scores.dtype.kind not in "fiu" or scores.shape != (rows,):
        raise ValueError(
            f"the oracle function must return {rows} real scores, one per row, "
            f"but returned {scores.dtype} of shape {scores.shape}"
        )
    bad = ~np.isfinite(scores) | (scores < 0)
    if bad.any():
        raise ValueError(
            f"the oracle function returned {scores[bad][0]} for row {np.argmax(bad)}; "
            "scores must be finite and not negative"
        )
    return scores.astype(float)
