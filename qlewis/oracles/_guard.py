"""Calling a user's oracle: scales that floats can hold go in, and a checked answer comes out."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from qlewis._spec import code_name
from qlewis._types import Floats, Mask
from qlewis.linalg._gram import ROUNDOFF
from qlewis.oracles._contract import Answer, BrokenRule, Cost, Oracle, Request, real_vector

# A row this far below the largest has a score that a float cannot hold.
_LEAST_LOG_RATIO = -300.0
_LOG_TINY = math.log(np.finfo(float).tiny)


@dataclass(frozen=True)
class FunctionOracle(Oracle):
    """Calls ``function(B, eps, rng)`` on the dense scaled matrix, and trusts it to ``eps``."""

    function: Callable[..., Any]
    _reads_all = True

    def answer(self, request: Request) -> Answer:
        B = request.dense()
        scores = self.function(B, request.eps, request.rng)
        return Answer.from_scores(scores, eps=request.eps, cost=Cost(row_queries=len(B)))


def is_built_in(oracle: Oracle) -> bool:
    """Say whether the oracle runs none of a user's code."""
    return type(oracle).__module__.startswith("qlewis.") and not isinstance(oracle, FunctionOracle)


def oracle_name(oracle: Oracle) -> str:
    """Return what messages call the oracle."""
    return code_name(oracle.function if isinstance(oracle, FunctionOracle) else oracle)


def guarded_answer(oracle: Oracle, request: Request) -> Answer:
    """Put a request to an oracle that may work in plain floats, and may break the contract."""
    nonzero = request.matrix.nonzero_rows()
    lifted, log_lift = _lift(request, nonzero)
    try:
        answer = _checked(oracle.answer(lifted), len(nonzero))
    except BrokenRule as error:
        raise BrokenRule(f"oracle {oracle_name(oracle)} broke a rule: {error}") from None
    # Row norms of Q round the smallest scores to zero, which no log weight can follow.
    lost = nonzero & (answer.log_scores == -math.inf)
    log_scores = np.where(lost, _LOG_TINY, answer.log_scores)
    caveat = ""
    if lost.any() and request.floor == 0:
        caveat = f"oracle {oracle_name(oracle)} gave score 0 to non-zero row {np.argmax(lost)}"
    elif np.exp(log_scores[nonzero & (log_lift > 0)]).sum() > ROUNDOFF:
        caveat = f"the row scales are too far apart to pass to oracle {oracle_name(oracle)}"
    if caveat:
        answer = replace(answer, eps=math.inf, statistical_eps=None, caveat=caveat)
    return replace(answer, log_scores=np.where(nonzero, log_scores - 2 * log_lift, -math.inf))


def _lift(request: Request, nonzero: Mask) -> tuple[Request, Floats]:
    """Raise the rows that are too small to matter. Their scores are lowered again afterwards."""
    log_scale, log_lift = None, np.zeros(len(nonzero))
    if request.log_scale is not None:
        relative = request.log_scale - request.log_scale[nonzero].max()
        log_scale = np.clip(relative, _LEAST_LOG_RATIO, 0)
        log_lift = np.maximum(log_scale - relative, 0)
    hint = None if request.hint is None else request.hint + 2 * log_lift
    return replace(request, log_scale=log_scale, hint=hint), log_lift


def _checked(answer: object, rows: int) -> Answer:
    if not isinstance(answer, Answer):
        raise BrokenRule(
            f"answer must return an Answer, not {type(answer).__name__}. "
            "Write Answer.from_scores(scores, eps=..., cost=...)"
        )
    log_scores = real_vector(answer.log_scores)
    if len(log_scores) != rows:
        raise BrokenRule(f"it must give {rows} scores, one per row, but gave {len(log_scores)}")
    if (bad := ~(log_scores < math.inf)).any():
        raise BrokenRule(
            f"log scores must be finite or -inf, but row {np.argmax(bad)} has {log_scores[bad][0]}"
        )
    statistical = 0 if answer.statistical_eps is None else answer.statistical_eps
    for name, eps in (("eps", answer.eps), ("statistical_eps", statistical)):
        if not _is_amount(eps):
            raise BrokenRule(f"{name} must be a number of at least 0, or inf, not {eps!r}")
    counts = astuple(answer.cost) if isinstance(answer.cost, Cost) else [None]
    if not all(_is_amount(count) and float(count).is_integer() for count in counts):
        raise BrokenRule(f"cost must be a Cost of whole numbers from 0 up, not {answer.cost!r}")
    if not isinstance(answer.caveat, str) or not isinstance(answer.details, Mapping):
        raise BrokenRule("caveat must be text, and details a mapping")
    cost = Cost(*map(int, counts))
    return replace(answer, log_scores=log_scores, eps=float(answer.eps), cost=cost)


def _is_amount(value: object) -> bool:
    return isinstance(value, numbers.Real) and float(value) >= 0
