"""The fixed-point iteration, Lee's average and Algorithm 1, kept as lists of d × d matrices."""

import itertools
import math

import numpy as np

from qlewis._limits import require_memory
from qlewis._types import Floats
from qlewis.lewis._judge import Miss
from qlewis.lewis._result import LewisStatus
from qlewis.lewis.implicit._fit import SampleFit
from qlewis.lewis.implicit._formula import Formula
from qlewis.lewis.implicit._plan import CLIMB_RATE, fit_rates, share_of
from qlewis.lewis.implicit._resample import rescaled, residual_range
from qlewis.lewis.implicit._run import DrawnRows, ImplicitRun, ProvedWeights, Settings
from qlewis.lewis.methods._ags import schedule
from qlewis.linalg._form import QuadraticForm
from qlewis.oracles._session import RUN_FAILURE
from qlewis.oracles.halving._plan import chernoff_rate

#: The failure chance is split between proving the rank and the calls.
SPAN_FAILURE, CALLS_FAILURE = 0.1 * RUN_FAILURE, 0.9 * RUN_FAILURE
MOST_ROUNDS = 10**6
_BYTES_PER_ROUND = 600
# Past this many rejected hints, a call reads every row.
_MOST_ATTEMPTS = 8
# The part of a call's error that goes to sampling. The rest is room for rounding.
_SAMPLING_SHARE = 0.99


class Calls:
    """The oracle calls of the paper's iterations: steps w ← σ(w), each from one sample.

    Each sample is drawn by the scores that the previous Gram matrix gives: the hint. It is rejected
    if its own Gram matrix shows that those scores were too small.

    Attributes:
        formula: The current iterate.
        sample: The last draw. It gives the next call its hint, at no cost.
    """

    _log_weights: Floats

    def __init__(self, run: ImplicitRun, formula: Formula, sample: DrawnRows) -> None:
        self._run, self.formula = run, formula
        self._weigh(sample)

    def ask(self, eps: float, failure: float) -> QuadraticForm:
        """Return a form that gives the iterate's scores, w^g·q, within ``eps`` on every row."""
        run, formula = self._run, self.formula
        for attempt in itertools.count(1):
            chance = share_of(failure, attempt)
            rate = _call_rate(run.rank, eps, chance)
            if run.reading_is_cheaper(rate, run.n) or attempt > _MOST_ATTEMPTS:
                break
            hint, slack = self._gram(), _hint_slack(self.sample.rate, rate)
            rate *= slack * (1 + eps)
            self._weigh(run.draw(formula.then(hint), rate, chance / 4))
            gram = self._gram()
            if run.has_read_all or (
                self.sample.complete and hint.log_range(gram)[0] >= -math.log(slack)
            ):
                return gram
        if self.sample is not run.read():
            self._weigh(run.read())
        return self._gram()

    def error(self, eps: float) -> float:
        """Return the error that sampling leaves in the last answer."""
        return 0.0 if self._run.has_read_all else _SAMPLING_SHARE * eps

    def step(self, gram: QuadraticForm) -> None:
        """Take the scores that this form gives as the next weights."""
        self._log_weights = self.formula.g * self._log_weights + gram.log_scores(self._rows)
        self.formula = self.formula.then(gram)

    def log_total(self) -> float:
        """Estimate the logarithm of the sum of the weights."""
        return float(np.logaddexp.reduce(self._log_weights - self.sample.log_chances))

    def _weigh(self, sample: DrawnRows) -> None:
        """Take a new draw, and weigh its rows by the current iterate."""
        self.sample, self._rows = sample, self._run.span.coordinates(sample.rows)
        self._log_weights = self.formula.log_weights(self._rows)

    def _gram(self) -> QuadraticForm:
        """Estimate AᵀW^gA from the last draw."""
        return self.formula.gram(self._rows, self._log_weights, self.sample.log_chances)


def fixed_point(run: ImplicitRun, settings: Settings) -> ProvedWeights:
    """Repeat w ← σ(w), starting from a coarse fit, until a call proves the current weights."""
    p, _, tol, eps, rounds = settings
    d = run.access.shape[1]
    fit = _warm_start(run, p, tol, fit_rates(d, max(tol, 0.5)), eps or _step_eps(p, tol))
    if run.stopped or not run.rank:
        return ProvedWeights(fit.formula, math.inf if run.stopped else 0.0)
    calls, best = Calls(run, fit.formula, fit.sample), ProvedWeights(fit.formula)
    # The error shrinks by |1 − 2/p| in each step.
    pace = p / 2 if p >= 2 else p / (2 * p - 2)
    patience = min(math.ceil(20 + 10 * pace * max(1, -math.log(tol))), MOST_ROUNDS)
    for call in range(1, (rounds or patience) + 1):
        # Far from the answer, a coarse step does as well as a fine one.
        precision = eps or _step_eps(p, min(max(tol, best.proved / 3), max(tol, 0.5)))
        gram = calls.ask(
            precision, CALLS_FAILURE / rounds if rounds else share_of(CALLS_FAILURE, call)
        )
        low, high = residual_range(calls.formula, gram)
        error, rounding = calls.error(precision), calls.formula.rounding() + gram.rounding
        low, high = low + math.log1p(-error), high + math.log1p(error)
        wanted = math.log(run.rank) - calls.log_total()
        outcome = rescaled(calls.formula, low, high, rounding, wanted, tol)
        run.record(calls.sample, outcome.proved)
        best = min(outcome, best, key=lambda candidate: candidate.proved)
        if (best.proved <= tol and not rounds) or outcome.miss or run.stopped:
            return best._replace(miss=outcome.miss)
        calls.step(gram)
    stalled = Miss(LewisStatus.STALLED, f"{patience:,} steps did not prove it")
    return best._replace(miss=settings.blame(stalled))


def averaging(run: ImplicitRun, settings: Settings) -> ProvedWeights:
    """Average the iterates from w = d/n. Lee's theorem vouches for the one-sided error.

    Algorithm 1 then applies the map 𝒯_p, which leaves q^(p/2) for the last call's one matrix.
    """
    p, method, tol, eps, _ = settings
    finest = schedule(*run.access.shape, p, tol, method).averaging_eps
    fit = _warm_start(run, 2, 0.5, [CLIMB_RATE], eps or finest)
    if run.stopped or not run.rank:
        return ProvedWeights(
            Formula(p, math.log(max(run.rank, 1) / run.n)), math.inf if run.stopped else 0.0
        )
    # Zero rows can be left out of n only if every row has been seen.
    n = len(run.read().indices) if run.has_read_all else run.n
    planned = schedule(n, run.rank, p, tol, method)
    rounds = max(settings.rounds or planned.rounds, 1)
    _require_room(method, rounds, run.rank, tol)
    start = math.log(run.rank / n)
    calls = Calls(run, Formula(p, start), fit.sample)
    forms: list[QuadraticForm] = []
    kept_to_theorem, rounding = rounds >= planned.rounds, 0.0

    def ask(calls: Calls, required: float) -> QuadraticForm:
        nonlocal kept_to_theorem, rounding
        gram = calls.ask(eps or required, CALLS_FAILURE / rounds)
        rounding = max(rounding, p * gram.rounding)
        kept_to_theorem &= calls.error(eps or required) + rounding <= required
        run.record(calls.sample)
        return gram

    while len(forms) + 1 < rounds and not run.stopped:
        forms.append(ask(calls, planned.averaging_eps))
        calls.step(forms[-1])
    formula = Formula(p, start, tuple(forms), averaged=True)
    if run.stopped:
        return ProvedWeights(formula)
    if method == "ags":
        formula = Formula(p, ask(Calls(run, formula, calls.sample), planned.final_eps))
    if kept_to_theorem:
        return ProvedWeights(formula, tol)
    needed = f"{planned.rounds:,} rounds at eps = {planned.averaging_eps:.3g}"
    cause = f"rounding limits the scores to about {rounding:.1e}"
    status, cause = settings.blame(Miss(LewisStatus.ROUNDING, cause))
    return ProvedWeights(
        formula, math.inf, Miss(status, f"{cause}, and the theorem needs {needed}")
    )


def _warm_start(
    run: ImplicitRun, p: float, tol: float, rates: list[float], eps: float
) -> SampleFit:
    """Return a first fit, after proving the rank, since all the steps must share one span."""
    fit = SampleFit(run, p, tol)
    fit.warm_up(rates, _call_rate(run.access.shape[1], eps, CALLS_FAILURE))
    if not run.stopped:
        span = run.span
        run.prove_span(SPAN_FAILURE)
        if run.span is not span:
            fit.solve(fit.sample)
    return fit


def _require_room(method: str, rounds: int, d: int, tol: float) -> None:
    advice = "Raise tol, set rounds, or use method 'resample'"
    if rounds > MOST_ROUNDS:
        raise ValueError(
            f"method {method!r} would make {rounds:.3g} rounds at tol = {tol:g}, and the limit is "
            f"{MOST_ROUNDS:.0e}. {advice}"
        )
    size = rounds * (_BYTES_PER_ROUND + 16 * d * d)
    require_memory(size, f"A list of {rounds:,} matrices", f"{advice}.")


def _call_rate(d: int, eps: float, failure: float) -> float:
    """Return the rate, on true scores, for a Gram matrix whose scores are all within ``eps``.

    Each tail takes a quarter of ``failure``, which leaves one for the hint and one for the search.
    """
    error = _SAMPLING_SHARE * eps
    return max(chernoff_rate(d, limit, failure / 4) for limit in (1 / (1 + error), 1 / (1 - error)))


def _hint_slack(hint_rate: float, rate: float) -> float:
    """Return the factor by which a sample may well fall short of a hint from an earlier one."""
    return 1 + 2 / math.sqrt(hint_rate) + 2 / math.sqrt(rate)


def _step_eps(p: float, tol: float) -> float:
    """Return the precision at which plain steps can prove ``tol``.

    Below p = 2 the steps alternate, and the bound adds up the scatter of many samples.
    """
    terms = max(1.0, 1 / (p - 1))
    return tol / (1.3 + 0.5 * terms)
