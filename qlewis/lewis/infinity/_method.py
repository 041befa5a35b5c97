"""The adaptive method at p = ∞, where most weights are 0 and only one side can be judged."""

import math

import numpy as np

from qlewis._types import Floats
from qlewis.lewis._certificate import expm1
from qlewis.lewis._run import Outcome, Residual, Run
from qlewis.lewis.infinity._steps import Multiplicative, WorkingSet

# Progress is a fall in the error to this share of its last record.
_PROGRESS = 0.95


def adaptive_infinity(run: Run) -> Outcome:
    """Find weights that sum to d and have a_iᵀ(AᵀWA)⁻¹a_i ≤ 1 + tol on every row."""
    method = WorkingSet(run) if run.session.oracle.exact else Multiplicative(run)
    outcome = _converge(run, method) if run.rounds is None else _repeat(run, method, run.rounds)
    return outcome._replace(log_weights=method.final(outcome.log_weights))


def _converge(run: Run, method: WorkingSet | Multiplicative) -> Outcome:
    log_weights = run.initial()
    best, best_merit = Outcome(log_weights, math.inf), math.inf
    record, idle_calls = math.inf, 0
    while True:
        residual = run.ask(log_weights, method.eps, floor=method.floor)
        answer = residual.answer
        eps = answer.eps if answer.statistical_eps is None else answer.statistical_eps
        share_of_floor = method.floor * np.exp(-log_weights)
        proved = expm1(_log_bound(residual, share_of_floor, answer.eps))
        if _log_bound(residual, share_of_floor, eps) <= math.log1p(run.tol):
            return Outcome(log_weights, proved, answer.caveat)
        merit = _log_bound(residual, share_of_floor, min(eps, 0.5))
        if merit < best_merit:
            best, best_merit = Outcome(log_weights, proved), merit
        record, idle_calls = (merit, 0) if merit < _PROGRESS * record else (record, idle_calls + 1)
        if cause := run.halt or method.stall(residual, record, idle_calls):
            return best._replace(cause=cause)
        log_weights = method.step(log_weights, residual)


def _repeat(run: Run, method: WorkingSet | Multiplicative, rounds: int) -> Outcome:
    log_weights = run.initial()
    for _ in range(rounds):
        residual = run.ask(log_weights, method.eps, floor=method.floor)
        previous, log_weights = log_weights, method.step(log_weights, residual)
        if run.halt:
            break
    # No call saw the last iterate, but AᵀWA shrinks by no more than some weight does.
    log_bound = _log_bound(residual, method.floor * np.exp(-previous), residual.answer.eps)
    proved = expm1(log_bound + float((previous - log_weights).max()))
    causes = [run.halt or f"the run was set to rounds = {rounds}", residual.answer.caveat]
    return Outcome(log_weights, proved, ", and ".join(filter(None, causes)))


def _log_bound(residual: Residual, share_of_floor: Floats, eps: float) -> float:
    """Bound log max σ/w, given that each answer is within eps·(σ + floor) of σ."""
    if eps >= 1:
        return math.inf
    ratios = np.exp(residual.values) + eps * share_of_floor
    return max(math.log(ratios.max()) - math.log1p(-eps), 0.0)
