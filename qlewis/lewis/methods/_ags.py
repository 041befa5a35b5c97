"""Algorithm 1 of Apers, Gribling and Sidford, and its averaging stage, which is Lee's method."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from qlewis._types import Floats
from qlewis.lewis._run import FinalWeights, Interrupted, LewisRun, Residual
from qlewis.oracles._session import RUN_FAILURE


class AgsSchedule(NamedTuple):
    """The constants of Algorithm 1: T, ε₁/4 and ε₂."""

    rounds: int
    averaging_eps: float
    final_eps: float


def schedule(n: int, d: int, p: float, tol: float, method: object = "ags") -> AgsSchedule:
    """Return line 1 of Algorithm 1, which makes T calls in all.

    ``"lee"`` averages to a one-sided error of tol, and leaves out the final call.
    """
    eps_1 = tol / (100 * p * d) if method == "ags" else math.log1p(tol)
    # The floor keeps a hopeless count finite, so that it can be refused.
    rounds = math.ceil(2 * math.log(n / d) / max(eps_1, 1e-300)) if n > d else 0
    return AgsSchedule(rounds, eps_1 / 4, tol / (3 * p))


class Averaging:
    """Averages T iterates of w ← σ(w). With ε = log(1 + tol), σ ≤ e^ε·w holds at Lee's average.

    The theorem vouches for a run only if the run keeps to what the theorem assumes.
    """

    def __init__(self, run: LewisRun) -> None:
        self._run, self._planned = run, schedule(run.n, run.d, run.p, run.tol, run.method)
        planned = self._planned.rounds
        self._rounds = rounds = min(run.rounds or planned, run.most_answers + (run.method == "lee"))
        self._broken: list[str] = []
        self._coarse = False
        if run.log_start is not None:
            self._broken.append("the theorem covers only a start from d/n")
        if rounds < planned:
            knob = "rounds" if rounds == run.rounds else "max_calls"
            self._broken.append(f"{knob} cut the run to {rounds:,} of {planned:,} rounds")

    def solve(self) -> FinalWeights:
        """Average, and for ``"ags"`` then apply the map 𝒯_p with approximate scores."""
        run, log_weights = self._run, self._average()
        if run.method == "ags" and not (run.history.stopped or run.interruption):
            with contextlib.suppress(Interrupted):
                residual = self._ask(log_weights, self._planned.final_eps)
                log_weights = log_weights + run.p / 2 * residual.values
        causes = [run.halt, *self._broken] if run.history.stopped else self._broken
        cause = run.interruption or ", and ".join(causes)
        return FinalWeights(log_weights, math.inf if cause else run.tol, cause)

    def _average(self) -> Floats:
        """Return the log of the mean of the first weights and the scores that follow from it."""
        iterate = self._run.initial()
        # The first term is in the mean, so underflow in a later one is harmless.
        total = np.exp(iterate)
        count = 1
        with contextlib.suppress(Interrupted):
            while count < self._rounds and not self._run.history.stopped:
                iterate = self._ask(iterate, self._planned.averaging_eps).answer.log_scores
                total += np.exp(iterate)
                count += 1
        return np.log(total / count)

    def _ask(self, log_weights: Floats, eps: float) -> Residual:
        """Make one call, and note the first answer that is too coarse for the theorem."""
        residual = self._run.ask(log_weights, eps, failure=RUN_FAILURE / self._rounds)
        answer = residual.answer
        if answer.eps > eps and not self._coarse:
            self._coarse = True
            coarse = f"the oracle's error of {answer.eps:.3g} is above the {eps:.3g} required"
            self._broken.append(answer.caveat or coarse)
        return residual
