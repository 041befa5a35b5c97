"""Repeated halving with a classical scan."""

from dataclasses import dataclass

import numpy as np

from qlewis._types import Indices, Mask
from qlewis.oracles._contract import Cost
from qlewis.oracles.halving._levels import HalvingBase
from qlewis.oracles.halving._plan import Level


@dataclass(frozen=True)
class HalvingOracle(HalvingBase):
    """Scores from a row sample found by repeated halving: the classical twin of ``grover``.

    It reads every row of every level, about 2n to 3n row queries on a tall matrix.
    """

    def _find(self, marked: Mask, level: Level, rng: np.random.Generator) -> tuple[Indices, Cost]:
        return np.flatnonzero(marked), Cost(row_queries=level.rows)
