"""Weights fitted to samples: up through nested subsets, then to draws from all the rows."""

import itertools
import math
import warnings

import numpy as np

from qlewis._results import ConvergenceWarning
from qlewis.lewis._driver import lewis_weights
from qlewis.lewis.implicit._form import gram_form
from qlewis.lewis.implicit._formula import Formula
from qlewis.lewis.implicit._plan import CLIMB_RATE, LOOSE_FAILURE, is_read_whole, levels
from qlewis.lewis.implicit._run import Run, Sample

# Each draw that is cut short improves the fit, so few are in a row.
_MOST_CUT_DRAWS = 12
_LOG_RANGE = 250.0
_FINEST_TOL = 1e-13


class Fit:
    """Solves the Lewis equation on the rows drawn so far, which takes no queries.

    Attributes:
        formula: The weights fitted last.
        sample: The rows that they were fitted to.
    """

    sample: Sample

    def __init__(self, run: Run, p: float, tol: float) -> None:
        self._run, self._p = run, p
        # An error in M is p/2 times as large in the weights.
        self._tol = max(tol / (20 * max(p, 1)), _FINEST_TOL)
        self._pool: list[Sample] = []
        self.formula = Formula(p, 0.0)

    def warm_up(self, rates: list[float], coming_rate: float) -> None:
        """Climb to the whole matrix, and draw from it at each rate.

        If the draw that is to follow would read every row anyway, they are read at once.
        """
        run = self._run
        if run.access.has_all or is_read_whole(*run.access.shape, coming_rate):
            self.add(run.read())
            run.record(self.sample)
            return
        self._climb(levels(*run.access.shape))
        for rate in rates:
            for _ in range(_MOST_CUT_DRAWS):
                if run.stopped or run.read_all:
                    return
                self.add(run.draw(self.formula.log_weights, rate, LOOSE_FAILURE))
                run.record(self.sample)
                if self.sample.complete:
                    break

    def add(self, sample: Sample) -> None:
        """Fit to a draw from all the rows, together with the earlier ones."""
        if sample.chances is not None and sample.complete:
            self._pool.append(sample)
            indices = np.unique(np.concatenate([drawn.indices for drawn in self._pool]))
            if len(indices):
                rows = self._run.access.read(indices)
                logs = np.array([drawn.chances.logs(rows) for drawn in self._pool if drawn.chances])
                for of_draw, drawn in zip(logs, self._pool, strict=True):
                    # The rows of that draw's basis were certain, whatever their weight.
                    of_draw[np.searchsorted(indices, drawn.indices)] = drawn.log_chances
                with np.errstate(divide="ignore"):
                    log_chances = np.log(-np.expm1(np.log1p(-np.exp(logs)).sum(axis=0)))
                sample = sample._replace(indices=indices, rows=rows, log_chances=log_chances)
        self.solve(sample)

    def solve(self, sample: Sample) -> None:
        """Fit to one sample. To count a row 1/π times is to scale it by π^(−1/p)."""
        run, p = self._run, self._p
        self.sample = run.with_basis(sample)
        if not run.rank:
            return
        rows, log_scales = run.span.coordinates(self.sample.rows), -self.sample.log_chances / p
        relative = np.clip(log_scales - np.median(log_scales), -_LOG_RANGE, _LOG_RANGE)
        scaled = rows / np.abs(rows).max(axis=0) * np.exp(relative)[:, None]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # A poor fit fails its proof.
            log_weights = lewis_weights(scaled, p, tol=self._tol, verify=False).log_weights
        used = log_weights > -math.inf
        log_scales = log_scales[used] + (0.5 - 1 / p) * log_weights[used]
        self.formula = Formula(p, gram_form(rows[used], log_scales))

    def _climb(self, sizes: list[int]) -> None:
        run = self._run
        order = run.rng.choice(run.n, sizes[-2], replace=False)
        for size, following in itertools.pairwise(sizes):
            among = np.sort(order[:size])
            if size == sizes[0]:
                self.solve(run.read(among))
            else:
                self.solve(run.draw(self.formula.log_weights, CLIMB_RATE, None, among))
            self.formula = self.formula.times(size / following)
            run.record(self.sample, rows=size)
            if run.stopped:
                return
