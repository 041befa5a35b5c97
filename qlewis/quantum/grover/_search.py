"""Finding every marked row from measurements, without being told how many there are."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln, xlogy

from qlewis._types import Floats, Indices, Mask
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
    """Return J such that a search of uniform length below J hits with chance at least 1/3.

    That chance is 1/2 − sin(4Jθ)/(4J·sin 2θ), and sin 2θ ≥ 2√(N − 1)/N unless all are marked.
    """
    return math.ceil(0.75 * states / math.sqrt(states - 1))


def check_shots(failure: float, attempt: int) -> int:
    """Return the empty searches that prove nothing is left. Attempts share out ``failure``."""
    return math.ceil(math.log(failure / (attempt * (attempt + 1))) / math.log(2 / 3))


def find_marked(
    marked: Mask, failure: float | None, engine: Engine, rng: np.random.Generator, usage: Usage
) -> Indices:
    """Return the marked rows, in order.

    Args:
        marked: Compiled into the phase oracle, and otherwise read only at measured rows.
        failure: The chance allowed of missing a row, or None to leave the last few unfound.
        engine: Runs the circuits.
        rng: The source of randomness.
        usage: Is charged for the search.
    """
    register = _Register(np.flatnonzero(marked), search_qubits(len(marked)), engine, rng, usage)
    states = 2**register.qubits
    tally = _Tally(len(marked), states)
    attempts = itertools.count(1)
    while len(register.found) < len(marked):
        found = len(register.found)
        fewest, most, utmost = tally.bounds_on_left(found)
        enough = SHARE_LEFT * found if failure is None else 0
        if failure is None and most <= enough:
            # No check follows, and a few unlucky shots must not end the search at its start.
            most = utmost if utmost > found / 2 else most
        if most > enough:
            iterations = iterations_for(most, states, ANGLE)
            shots = max(round(SHOTS_PER_ROW * fewest), LEAST_SHOTS)
            hits = register.measure([iterations], shots)
            tally.rounds.append((found, iterations, shots, hits, len(register.found) - found))
            continue
        if failure is None:
            break
        lengths = rng.integers(check_length(states), size=check_shots(failure, next(attempts)))
        if register.measure(lengths.tolist(), 1) == 0:
            break
    return np.array(sorted(register.found), dtype=np.int64)


@dataclass
class _Register:
    """Keeps the marks from the search, which learns only whether a measured row is marked."""

    _left: Indices
    qubits: int
    _engine: Engine
    _rng: np.random.Generator
    _usage: Usage
    found: list[int] = field(default_factory=list)

    def measure(self, lengths: Sequence[int], shots: int) -> int:
        """Run searches, unmark the rows that they find, and return the number of hits."""
        outcomes = self._engine(self._left, self.qubits, lengths, shots, self._rng)
        hits = outcomes[np.isin(outcomes, self._left)]
        self.found += np.unique(hits).tolist()
        self._left = self._left[~np.isin(self._left, hits)]
        self._usage.queries += shots * sum(2 * iterations + 1 for iterations in lengths)
        self._usage.shots += shots * len(lengths)
        self._usage.circuits += len(set(lengths))
        self._usage.qubits = max(self._usage.qubits, self.qubits)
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
