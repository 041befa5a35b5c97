"""One round of the driver: the scores that a set of weights should equal."""

from qlewis._types import Floats
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Answer
from qlewis.oracles._session import OracleSession


def lewis_round(
    session: OracleSession,
    matrix: TallMatrix,
    p: float,
    log_weights: Floats,
    eps: float,
    *,
    log_scale: Floats | None = None,
    floor: float = 0.0,
    failure: float | None = None,
) -> Answer:
    """Ask for the scores of W^(1/2−1/p)·diag(s)·A. The weights are also the oracle's hint."""
    scale = (0.5 - 1 / p) * log_weights
    if log_scale is not None:
        scale += log_scale
    return session.ask(matrix, scale, eps, failure=failure, floor=floor, hint=log_weights)
