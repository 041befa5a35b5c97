"""Exact scores with a chosen error, for precision studies."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qlewis._checks import check_choice
from qlewis._types import Floats
from qlewis.oracles._contract import Answer, Oracle, Request
from qlewis.oracles._exact import ExactOracle


@dataclass(frozen=True)
class NoisyOracle(Oracle):
    """Returns σ_i·(1 + e_i), with |e_i| ≤ eps. It is a classical model of error.

    Attributes:
        model: ``"uniform"`` draws e_i afresh from [−eps, eps]. ``"bias"`` gives each row a fixed
            sign, the same in every call and for every seed, and e_i = ±eps. ``"adversarial"``
            takes e_i = ±eps towards the previous scores (at first towards d/n), which hides
            as much of the residual as it can. It is not the worst case: :class:`WorstOracle` is.

    Examples:
        >>> import qlewis
        >>> found = qlewis.leverage_scores([[1], [1]], oracle=qlewis.NoisyOracle("bias"), eps=0.1)
        >>> abs(found.scores - 0.5).round(3).tolist()
        [0.05, 0.05]
    """

    model: str = "uniform"

    def __post_init__(self) -> None:
        check_choice("model", self.model, ("uniform", "bias", "adversarial"))

    def answer(self, request: Request) -> Answer:
        return perturbed_answer(request, lambda log_scores: self._pattern(request, log_scores))

    def _pattern(self, request: Request, log_scores: Floats) -> Floats:
        n, d = request.matrix.shape
        if self.model == "uniform":
            return request.rng.uniform(-1, 1, n)
        if self.model == "bias":
            return _fixed_signs(n)
        previous = np.log(d / n) if request.hint is None else request.hint
        return np.where(previous > log_scores, 1.0, -1.0)


def perturbed_answer(request: Request, pattern: Callable[[Floats], Floats]) -> Answer:
    """Return the exact scores times 1 + eps·pattern(log scores), for a pattern within ±1."""
    exact = ExactOracle().answer(request)
    # Rounding takes its share first, so that the whole error stays within eps.
    size = (request.eps - exact.eps) / (1 + exact.eps)
    if size <= 0:
        return exact
    errors = size * pattern(exact.log_scores)
    return replace(exact, log_scores=exact.log_scores + np.log1p(errors), eps=request.eps)


def _fixed_signs(n: int) -> Floats:
    # Squares times an irrational are equidistributed, and fall in step with no periodic table.
    rows = np.arange(1, n + 1, dtype=np.uint64)
    return np.where((rows * rows * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(63), 1.0, -1.0)
