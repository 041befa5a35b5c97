"""From what a user passes as ``oracle=`` to counted access to the rows."""

import numpy as np

from qlewis.access._access import Access
from qlewis.access._scan import ScanAccess
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._exact import ExactOracle
from qlewis.oracles._registry import OracleLike, as_oracle
from qlewis.oracles.halving._levels import HalvingBase


def open_access(
    matrix: TallMatrix,
    oracle: OracleLike,
    rng: np.random.Generator,
    purpose: str,
    *,
    exact_scans: bool = False,
) -> Access:
    """Return the access that an oracle gives, or refuse an oracle that cannot search.

    Args:
        matrix: The rows.
        oracle: ``grover`` searches, and ``halving`` scans.
        rng: The source of the measurements' randomness.
        purpose: What needs the access, as the subject of the refusal.
        exact_scans: Whether ``exact`` is taken too, as a scan.
    """
    chosen = as_oracle(oracle)
    if isinstance(chosen, HalvingBase):
        return chosen._access(matrix, rng)
    if exact_scans and isinstance(chosen, ExactOracle):
        return ScanAccess(matrix)
    name = oracle if isinstance(oracle, str) else getattr(oracle, "__name__", type(oracle).__name__)
    able = "grover, halving or exact" if exact_scans else "grover or halving"
    raise ValueError(
        f"{purpose} needs an oracle that can search for rows, and {name!r} cannot. Use {able}"
    )
