"""Finding marked rows from measurements, without being told how many there are."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln, xlogy

from qlewis._types import Floats, Indices
from qlewis.quantum.grover._law import hit_chance, iterations_for, search_qubits

# (marked states, qubits, numbers of iterations, shots of each, generator) -> measured states
Engine: TypeAlias = Callable[[Indices, int, Sequence[int], int, np.random.Generator], Indices]

# Solves tan x = 2x: the angle with the fewest iterations per hit.
ANGLE = 1.1656
# More shots than this mostly find the same rows twice; fewer need more circuits.
SHOTS_PER_ROW = 0.75
LEAST_SHOTS = 3
# A search that may miss rows ends when those left are this share of those found.
SHARE_LEFT = 0.1


@dataclass
class Usage:
    """What searches used. An iteration reads a row twice, and checking an outcome reads it once."""

    queries: int = 0
    shots: int = 0
    circuits: int = 0
    qubits: int = 0


def check_length(states: int) -> int:
    """Return J such that a search of uniform length below J hits with chance at least 3/8.

    That chance is 1/2 − sin(4Jθ)/(4J·sin 2θ). One marked state puts θ far enough down the main
    lobe of that kernel, and from J = 3 on its side lobes are under 1/8.
    """
    return max(math.ceil(0.62 * states / math.sqrt(states - 1)), 3)


def check_shots(failure: float, attempt: int) -> int:
    """Return the empty searches that prove nothing is left. Attempts share out ``failure``."""
    return math.ceil(math.log(failure / (attempt * (attempt + 1))) / math.log(5 / 8))


class Search:
    """One search of ``rows`` rows. It learns only whether a row that it measured is marked.

    Args:
        marked: The sorted marked rows. They are compiled into the phase oracle.
        rows: The number of rows.
        engine: Runs the circuits.
        rng: The source of randomness.
        usage: Is charged for the search.
    """

    def __init__(
        self, marked: Indices, rows: int, engine: Engine, rng: np.random.Generator, usage: Usage
    ) -> None:
        self._left, self._rows, self._qubits = marked, rows, search_qubits(rows)
        self._engine, self._rng, self._usage = engine, rng, usage
        self._states = 2**self._qubits
        self._tally = _Tally(rows, self._states)
        self._found: list[int] = []

    def find_all(self, failure: float | None, limit: float = math.inf) -> Indices:
        """Return the marked rows but for this chance, or with None all but the last few.

        It gives up once it has found ``limit`` rows.
        """
        attempts = itertools.count(1)
        while (found := len(self._found)) < min(limit, self._rows):
            fewest, most, utmost = self._tally.bounds_on_left(found)
            enough = SHARE_LEFT * found if failure is None else 0
            if failure is None and most <= enough:
                # No check follows, and a few unlucky shots must not end the search at its start.
                most = utmost if utmost > found / 2 else most
            if most > enough:
                shots = round(min(SHOTS_PER_ROW * fewest, limit - found))
                self._round(most, max(shots, LEAST_SHOTS))
            elif failure is None or not self._check(check_shots(failure, next(attempts))):
                break
        return np.array(sorted(self._found), dtype=np.int64)

    def find_some(self, failure: float | None, count: int) -> Indices:
        """Return up to ``count`` marked rows, and none only with this chance if there are any."""
        while (found := len(self._found)) < min(count, self._rows):
            _, most, _ = self._tally.bounds_on_left(found)
            # The last few rows are the dearest, and the check finds one as well as a round does.
            if most <= (found if found else int(failure is not None)):
                break
            self._round(most, max((count - found) // 2, 1) if found else 1)
        if not self._found and failure is not None:
            self._check(check_shots(2 * failure, 1))  # The only attempt takes all of the chance.
        return np.array(sorted(self._found), dtype=np.int64)

    def likely_left(self) -> float:
        """Estimate from the hits how many marked rows are not found."""
        found = len(self._found)
        if found == self._rows:
            return 0.0
        fewest, most, _ = self._tally.bounds_on_left(found)
        return math.sqrt(fewest * most)

    def _round(self, marked: int, shots: int) -> None:
        """Run the search that suits this many marked rows, and learn from its hits."""
        found, iterations = len(self._found), iterations_for(marked, self._states, ANGLE)
        outcomes = self._engine(self._left, self._qubits, [iterations], shots, self._rng)
        hits = self._record(outcomes, [iterations], shots)
        self._tally.rounds.append((found, iterations, shots, hits, len(self._found) - found))

    def _check(self, searches: int) -> bool:
        """Run searches of random length, and return whether any hit."""
        lengths = self._rng.integers(check_length(self._states), size=searches).tolist()
        outcomes = self._engine(self._left, self._qubits, lengths, 1, self._rng)
        return self._record(outcomes, lengths, 1) > 0

    def _record(self, outcomes: Indices, lengths: Sequence[int], shots: int) -> int:
        """Charge for searches, unmark the rows that they found, and return the number of hits."""
        hits = outcomes[np.isin(outcomes, self._left)]
        self._found += np.unique(hits).tolist()
        self._left = self._left[~np.isin(self._left, hits)]
        self._usage.queries += shots * sum(2 * iterations + 1 for iterations in lengths)
        self._usage.shots += shots * len(lengths)
        self._usage.circuits += len(set(lengths))
        self._usage.qubits = max(self._usage.qubits, self._qubits)
        return len(hits)


class _Tally:
    """Infers how many rows are left from the hits so far. It steers the cost and nothing else."""

    def __init__(self, rows: int, states: int) -> None:
        self._rows, self._states = rows, states
        self._grid = np.unique(np.round(np.geomspace(1, rows + 1, 512))) - 1
        #: Rows found beforehand, iterations, shots, hits, and distinct rows among the hits.
        self.rounds: list[tuple[int, int, int, int, int]] = []

    def bounds_on_left(self, found: int) -> list[int]:
        """Return the 15%, 85% and 99.999% points of the posterior, under a log-uniform prior."""
        left = np.unique(np.minimum(self._grid, self._rows - found))
        log_posterior = np.log(np.gradient(np.log1p(left))) + self._log_likelihood(left + found)
        mass = np.cumsum(np.exp(log_posterior - log_posterior.max()))
        points = np.searchsorted(mass, np.array([0.15, 0.85, 0.99999]) * mass[-1])
        return left[points].astype(int).tolist()

    def _log_likelihood(self, total: Floats) -> Floats:
        result = np.zeros(len(total))
        for found, iterations, shots, hits, distinct in self.rounds:
            marked = total - found
            chance = np.clip(hit_chance(marked, self._states, iterations), 1e-12, 1 - 1e-12)
            result += xlogy(hits, chance) + xlogy(shots - hits, 1 - chance)
            # Repeats among the hits show that few rows were marked.
            result += gammaln(marked + 1) - gammaln(marked - distinct + 1) - xlogy(hits, marked)
        return result
