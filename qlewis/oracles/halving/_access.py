"""From what a user passes as ``oracle=`` to counted access to the rows."""

import warnings

import numpy as np

from qlewis.access._access import Access
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Oracle
from qlewis.oracles._exact import ExactOracle
from qlewis.oracles._guard import is_built_in, oracle_name
from qlewis.oracles._registry import OracleLike, as_oracle
from qlewis.oracles.halving._oracle import HalvingBase, HalvingOracle


class DefaultOracle(str):
    """The name that a signature has for its default oracle, which ``implicit=True`` overrides."""


def or_grover(oracle: OracleLike) -> OracleLike:
    """Return the oracle that the user named, or ``grover`` in place of a default."""
    return "grover" if isinstance(oracle, DefaultOracle) else oracle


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
    searching = as_searching(chosen, purpose, exact_scans=exact_scans)
    warn_of_unused_answer(chosen, purpose)
    return searching._access(matrix, rng)


def warn_of_unused_answer(oracle: Oracle, purpose: str) -> None:
    """Warn of a subclass with its own ``answer``, which a search for rows never calls."""
    if type(oracle).answer not in (HalvingBase.answer, ExactOracle.answer):
        warnings.warn(
            f"{oracle_name(oracle)}.answer has no effect: {purpose} searches for rows, and asks "
            "for no scores. To change the search, use GroverOracle(search=...)",
            stacklevel=4,
        )


def as_searching(oracle: OracleLike, purpose: str, *, exact_scans: bool = False) -> HalvingBase:
    """Return an oracle that can search for rows, or refuse it by name."""
    chosen = as_oracle(oracle)
    if isinstance(chosen, HalvingBase):
        return chosen
    if exact_scans and isinstance(chosen, ExactOracle):
        return HalvingOracle()
    name = oracle_name(chosen)
    if is_built_in(chosen):
        name = type(chosen).__name__.removesuffix("Oracle").lower()
    able = "grover, halving or exact" if exact_scans else "grover or halving"
    raise ValueError(
        f"{purpose} needs an oracle that can search for rows, and {name!r} cannot. Use {able}"
    )
