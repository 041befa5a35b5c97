"""Repeated halving with a classical scan."""

from dataclasses import dataclass

import numpy as np

from qlewis.access._access import Access
from qlewis.access._scan import ScanAccess
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles.halving._levels import HalvingBase


@dataclass(frozen=True)
class HalvingOracle(HalvingBase):
    """Scores from a row sample found by repeated halving: the classical twin of ``grover``.

    It reads every row of every level, about 2n to 3n row queries on a tall matrix.
    """

    def _access(self, matrix: TallMatrix, rng: np.random.Generator) -> Access:
        return ScanAccess(matrix)
