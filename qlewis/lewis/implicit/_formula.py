"""Weights as a function of the row: a start, and a list of d × d matrices."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._form import QuadraticForm, gram_form
from qlewis.linalg._matrix import Block, dense
from qlewis.linalg._span import Span

# A step whose share of the logarithm has decayed below this is lost in rounding.
_FORGOTTEN = 1e-18
# Room for rounding in a bound that is computed apart from what it bounds.
_LOG_MARGIN = 0.01


@dataclass(frozen=True)
class Formula:
    """Gives a row's weight after fixed-point steps log w ← g·log w + log q, with g = 1 − 2/p.

    Attributes:
        p: The p of the weights.
        start: The first weights: q^(p/2) for a form, an average, or the logarithm of a constant.
        steps: The form of each step.
        averaged: Whether the weights are the mean of all iterates, rather than the last.
        log_factor: The logarithm of a last factor on every weight.
    """

    p: float
    start: "QuadraticForm | Formula | float"
    steps: tuple[QuadraticForm, ...] = ()
    averaged: bool = False
    log_factor: float = 0.0

    @property
    def g(self) -> float:
        return 1 - 2 / self.p

    @property
    def form(self) -> QuadraticForm | None:
        """The one form q with weights in proportion to q^(p/2), or None for a list of them."""
        return self.start if isinstance(self.start, QuadraticForm) and not self.steps else None

    def then(self, form: QuadraticForm) -> "Formula":
        """Return the next iterate: the scores of these weights, as the form gives them."""
        if self.averaged:
            return Formula(self.p, self, (form,))
        if abs(self.g) ** len(self.steps) < _FORGOTTEN:
            return Formula(self.p, 0.0, (*self.steps[1:], form))
        return Formula(self.p, self.start, (*self.steps, form))

    def times(self, factor: float) -> "Formula":
        """Return the weights times a constant."""
        return replace(self, log_factor=self.log_factor + math.log(factor))

    def log_weights(self, rows: Floats) -> Floats:
        """Return the logarithm of each row's weight; -inf on a zero row."""
        if isinstance(self.start, QuadraticForm):
            logs = self.p / 2 * self.start.log_scores(rows)
        elif isinstance(self.start, Formula):
            logs = self.start.log_weights(rows)
        else:
            logs = np.full(len(rows), self.start)
        # Each iterate is at most about 1 and the first is d/n, so an underflow is harmless.
        total = np.exp(logs) if self.averaged else logs
        with np.errstate(all="ignore"):
            for form in self.steps:
                logs = self.g * logs + form.log_scores(rows)
                if self.averaged:
                    total += np.exp(logs)
        if self.averaged:
            logs = np.log(total / (len(self.steps) + 1))
        if self.form is None:
            logs[~rows.any(axis=1)] = -np.inf
        return logs + self.log_factor

    def in_span(self, span: Span, block: Block) -> Floats:
        """Return the log weight of whole rows: by the formula within the span, and 0 outside it."""
        rows = dense(block)
        empty = not (len(span.columns) and len(rows))
        logs = np.full(len(rows), -np.inf) if empty else self.log_weights(span.coordinates(rows))
        logs[span.outside(rows)] = 0
        return logs

    def gram(self, rows: Floats, log_weights: Floats, log_chances: Floats) -> QuadraticForm:
        """Estimate AᵀW^gA from sampled rows, given their weights by this formula."""
        used = log_weights > -math.inf
        return gram_form(rows[used], (self.g * log_weights[used] - log_chances[used]) / 2)

    def log_range(self, form: QuadraticForm) -> tuple[float, float, float]:
        """Return (power, low, high) with low ≤ log w − power·log q ≤ high on every row."""
        power, low = 0.0, self.log_factor
        if isinstance(self.start, float):
            low += self.g ** len(self.steps) * self.start
        high = low
        for exponent, term in self._terms():
            least, most = sorted(exponent * end for end in term.log_range(form))
            power, low, high = power + exponent, low + least, high + most
        return power, low, high

    def ceiling(self) -> "Formula | None":
        """Return a bound on the weights that needs only the last matrix, if that saves work."""
        if len(self.steps) < 3 or self.averaged:
            return None
        power, _, high = self.log_range(self.steps[-1])
        return Formula(2 * power, self.steps[-1], log_factor=high + _LOG_MARGIN)

    def rounding(self) -> float:
        """Estimate the rounding error in log(w/σ), for the worst row."""
        in_weights = sum(abs(exponent) * term.rounding for exponent, term in self._terms())
        return in_weights * (1 + abs(self.g))

    def _terms(self) -> Iterator[tuple[float, QuadraticForm]]:
        """Yield each form with its exponent in the last iterate."""
        for age, form in enumerate(reversed(self.steps)):
            yield self.g**age, form
        if isinstance(self.start, QuadraticForm):
            yield self.g ** len(self.steps) * self.p / 2, self.start
