"""The oracle calls of one run: their randomness, failure budget and total cost."""

from dataclasses import replace

from qlewis._checks import check_rng
from qlewis._types import Floats, Seed
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Answer, Cost, Request
from qlewis.oracles._guard import guarded_answer, is_built_in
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
        call = self.cost.calls
        if failure is None:
            failure = RUN_FAILURE / ((call + 1) * (call + 2))
        request = Request(matrix, log_scale, eps, failure, self.rng, floor, hint, call)
        if is_built_in(self.oracle):
            answer = self.oracle.answer(request)
        else:
            answer = guarded_answer(self.oracle, request)
        if answer.cost.calls != 1:
            answer = replace(answer, cost=replace(answer.cost, calls=1))
        self.cost += answer.cost
        return answer
