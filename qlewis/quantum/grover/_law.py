"""Grover search in closed form. Nothing here builds a circuit."""

import math
from collections.abc import Sequence

import numpy as np

from qlewis._types import Floats, Indices, Mask


def search_qubits(rows: int) -> int:
    """Return the width of a register that indexes this many rows."""
    return max((rows - 1).bit_length(), 1)


def hit_chance(marked: Floats | float, states: int, iterations: int) -> Floats:
    """Return the chance that a shot gives a marked state: sin²((2j + 1)θ), with sin²θ = k/N."""
    return np.sin((2 * iterations + 1) * np.arcsin(np.sqrt(marked / states))) ** 2


def iterations_for(marked: float, states: int, angle: float = math.pi / 2) -> int:
    """Return the number of iterations that turns the state nearest to this angle."""
    return max(round(angle / (2 * math.asin(math.sqrt(marked / states))) - 0.5), 0)


def grover_probabilities(marked: Mask, iterations: int) -> Floats:
    """Return the chance of each outcome, padding included."""
    states, count = 2 ** search_qubits(len(marked)), int(marked.sum())
    chance = float(hit_chance(count, states, iterations))
    probabilities = np.full(states, (1 - chance) / max(states - count, 1))
    probabilities[np.flatnonzero(marked)] = chance / max(count, 1)
    return probabilities


def model_shots(
    marked: Indices, qubits: int, lengths: Sequence[int], shots: int, rng: np.random.Generator
) -> Indices:
    """Draw outcomes from the closed form, ``shots`` for each length: a model of the circuits.

    ``marked`` is sorted. The work does not grow with the number of states.
    """
    states = 2**qubits
    chances = [hit_chance(len(marked), states, iterations) for iterations in lengths]
    hit = rng.random(len(lengths) * shots) < np.repeat(chances, shots)
    outcomes = np.empty(len(hit), dtype=np.int64)
    outcomes[hit] = rng.choice(marked, hit.sum())
    # The r-th unmarked state is r, plus the number of marked states that come before it.
    ranks = rng.integers(max(states - len(marked), 1), size=(~hit).sum())
    outcomes[~hit] = ranks + np.searchsorted(marked - np.arange(len(marked)), ranks, side="right")
    return outcomes
