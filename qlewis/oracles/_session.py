"""The oracle calls of one run: their randomness, failure budget and total cost."""

from qlewis._checks import check_rng
from qlewis._types import Floats, Seed
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Answer, Cost, Request
from qlewis.oracles._registry import OracleLike, as_oracle

RUN_FAILURE = 0.01


class OracleSession:
    """Puts requests to one oracle, and adds up what they cost."""

    def __init__(self, oracle: OracleLike, rng: Seed) -> None:
        self.oracle = as_oracle(oracle)
        self.rng = check_rng(rng)
        self.cost = Cost()

    def ask(
        self,
        matrix: TallMatrix,
        log_scale: Floats | None,
        eps: float,
        *,
        failure: float | None = None,
        floor: float = 0.0,
        hint: Floats | None = None,
    ) -> Answer:
        """Make one call. By default call k may fail with chance 1%/(k(k+1)), which sums to 1%."""
        if failure is None:
            call = self.cost.calls + 1
            failure = RUN_FAILURE / (call * (call + 1))
        answer = self.oracle.answer(Request(matrix, log_scale, eps, failure, self.rng, floor, hint))
        self.cost += answer.cost
        return answer
