"""The weights v of the barrier −Σ v_i·log s_i. Only this module calls the oracle."""

import math

import numpy as np

from qlewis._types import Floats
from qlewis.lewis._round import lewis_round
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Cost
from qlewis.oracles._session import OracleSession

BARRIERS = ("lewis", "volumetric", "log")
DEFAULT_EPS = 0.3


class Barrier:
    """Keeps a barrier's weights in step with the slacks, by one oracle call a step."""

    def __init__(self, name: str, session: OracleSession, eps: float, G: TallMatrix) -> None:
        rows, columns = G.shape
        self._session, self._eps, self._G = session, eps, G
        self._constant = name == "log" or columns == 0
        self._p = 2.0 if name == "volumetric" else max(4.0, math.log(rows + 1))
        self._floor = columns / max(rows, 1)
        self.cost = Cost()
        self.weights: Floats = np.full(rows, 1.0 if self._constant else 2 * self._floor)

    def update(self, slacks: Floats) -> None:
        """Move halfway, in the logarithm, to one Lewis round for the rows over their slacks."""
        if self._constant:
            return
        answer = lewis_round(
            self._session,
            self._G,
            self._p,
            np.log(self.weights),
            self._eps,
            log_scale=-np.log(slacks),
            floor=self._floor,
        )
        self.cost = answer.cost
        scores = np.exp(np.minimum(answer.log_scores, 0))
        self.weights = np.sqrt(self.weights * (scores + self._floor))
