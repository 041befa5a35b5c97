"""Finding marked rows from measurements, without being told how many there are."""

import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from qlewis.access._box import SearchBox
from qlewis.access._cost import Cost
from qlewis.quantum.grover._law import hit_chance, iterations_for, search_qubits

# (box, rows wanted, failure, generator). It returns when ``box.found`` reaches the rows wanted, or
# when none is left but for the chance ``failure``. With None for that, nothing need be proved.
Search: TypeAlias = Callable[[SearchBox, float, float | None, np.random.Generator], object]

# Solves tan x = 2x: the angle with the fewest iterations per hit.
_ANGLE = 1.1656
# More shots than this mostly find the same rows twice; fewer need more circuits.
_SHOTS_PER_ROW = 0.75
_LEAST_SHOTS = 3
# A search that may miss rows ends when those left are this share of those found.
_SHARE_LEFT = 0.1


def check_length(states: int) -> int:
    """Return J such that a search of uniform length below J hits with chance at least 3/8.

    That chance is 1/2 − sin(4Jθ)/(4J·sin 2θ). One marked state puts θ far enough down the main
    lobe of that kernel, and from J = 3 on its side lobes are under 1/8.
    """
    return max(math.ceil(0.62 * states / math.sqrt(states - 1)), 3)


def check_shots(failure: float, attempt: int) -> int:
    """Return the empty searches that prove nothing is left. Attempts share out ``failure``."""
    return math.ceil(math.log(failure / (attempt * (attempt + 1))) / math.log(5 / 8))


def find_all(
    box: SearchBox, wanted: float, failure: float | None, rng: np.random.Generator
) -> None:
    """Find the rows wanted, or all there are. With no ``failure``, the last few may be left."""
    attempts = itertools.count(1)
    while box.found < min(wanted, box.rows):
        fewest, most, utmost = box.left([0.15, 0.85, 0.99999])
        enough = _SHARE_LEFT * box.found * box._hits_per_row if failure is None else 0
        if failure is None and most <= enough:
            # No check follows, and a few unlucky shots must not end the search at its start.
            most = utmost if utmost > box.found / 2 else most
        if most > enough:
            shots = round(min(_SHOTS_PER_ROW * fewest, (wanted - box.found) * box._hits_per_row))
            box.grover(iterations_for(most, box.states, _ANGLE), max(shots, _LEAST_SHOTS))
        elif failure is None or not _check(box, check_shots(failure, next(attempts)), rng):
            break


def find_some(
    box: SearchBox, wanted: float, failure: float | None, rng: np.random.Generator
) -> None:
    """Find one row if there is any, and up to ``wanted`` while they are cheap."""
    while box.found < min(wanted, box.rows):
        fewest, most = box.left()
        # The last few rows are the dearest, and the check finds one as well as a round does.
        if most <= (box.found or int(failure is not None)):
            break
        shots = max(int(wanted - box.found) // 2, 1) if box.found else 1
        # Among many false hits, it takes more shots to find as many rows.
        shots = max(shots, round(min(shots * box._hits_per_row / 2, _SHOTS_PER_ROW * fewest)))
        box.grover(iterations_for(most, box.states, _ANGLE), shots)
    # A check starts again after a false hit. It errs only by missing a row that is truly there,
    # and the attempts after the first take a tenth of that chance.
    for attempt in itertools.count():
        if box.found or failure is None:
            break
        shots = check_shots(failure / 10, attempt) if attempt else check_shots(1.8 * failure, 1)
        if not _check(box, shots, rng):
            break


def _check(box: SearchBox, searches: int, rng: np.random.Generator) -> bool:
    """Run searches of random length, and return whether any hit."""
    return box.grover(rng.integers(check_length(box.states), size=searches).tolist()) > 0


def search_cost(marked: float, rows: int, failure: float | None) -> Cost:
    """Return the mean cost of finding all the marked rows, or with None nearly all."""
    qubits = search_qubits(rows)
    searches = _mean_rounds(marked, 2**qubits, _SHARE_LEFT * marked if failure is None else 0.5)
    if failure is not None and marked < rows:
        searches += [(check_length(2**qubits) // 2, 1)] * check_shots(failure, 1)
    return Cost(
        row_queries=round(sum((2 * iterations + 1) * shots for iterations, shots in searches)),
        shots=round(sum(shots for _, shots in searches)),
        circuits=len(searches),
        qubits=qubits,
        iterations=round(sum(iterations * shots for iterations, shots in searches)),
    )


def longest_search(qubits: int) -> tuple[int, int]:
    """Return the depth and the CX gates of the longest search of the final check."""
    return search_size(qubits, check_length(2**qubits) - 1)


def search_size(qubits: int, iterations: int) -> tuple[int, int]:
    """Return a bound on the depth of one flattened search, and its number of CX gates.

    Each of an iteration's two reflections is a table of 2^q − 1 rotations and 2^q − 2 CX gates.
    The bound takes those one after another, where a few can overlap.
    """
    states = 2**qubits
    return 1 + iterations * (4 * states - 4), iterations * (2 * states - 4)


def _mean_rounds(marked: float, states: int, enough: float) -> list[tuple[int, float]]:
    """Return the iterations and shots of each round, until few enough rows are left."""
    rounds = []
    while marked > enough:
        iterations = iterations_for(max(marked, 1), states, _ANGLE)
        shots = max(_SHOTS_PER_ROW * marked, _LEAST_SHOTS)
        rounds.append((iterations, shots))
        marked *= math.exp(-shots * hit_chance(max(marked, 1), states, iterations) / max(marked, 1))
    return rounds
