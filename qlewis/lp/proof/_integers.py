"""Exact vectors: floats are rationals, so a row or a point is a multiple of integers."""

import math
from typing import TypeAlias

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.linalg._modular import split_floats

#: The entries that are not zero, by variable.
Vector: TypeAlias = dict[int, int]
#: The place of a point's denominator, and of minus a row's limit: a·x ≤ b is dot(row, point) ≤ 0.
ONE = -1


def as_integers(values: Floats, last: float = 0.0) -> tuple[Vector, int]:
    """Return the values, with ``last`` at ``ONE``, times a power of 2; and that power."""
    places = np.flatnonzero(values)
    entries = zip([*places.tolist(), ONE], [*values[places].tolist(), float(last)], strict=True)
    ratios = {j: value.as_integer_ratio() for j, value in entries if value}
    scale = max((below for _, below in ratios.values()), default=1)
    return {j: above * (scale // below) for j, (above, below) in ratios.items()}, scale


def excess_signs(A: Floats, b: Floats, vector: Vector) -> Indices:
    """Return the exact sign of each A·x − b at a point, or of each A·x for a direction."""
    whole, entries = np.column_stack([A, -b]), np.zeros(A.shape[1] + 1, dtype=object)
    entries[list(vector)] = list(vector.values())
    i, j = np.nonzero(whole * (entries != 0))
    digits, powers = split_floats(whole[i, j])
    shifts = (powers - powers.min(initial=0)).astype(object)
    sums = np.zeros(len(b), dtype=object)
    np.add.at(sums, i, digits.astype(object) * entries[j] << shifts)
    return np.sign(sums).astype(int)


def as_floats(vector: Vector, denominator: int, length: int) -> Floats:
    """Return the nearest floats to a vector over a denominator."""
    values = np.zeros(length + 1)
    values[list(vector)] = [entry / denominator for entry in vector.values()]
    return values[:ONE]


def rounded(vector: Vector, length: int) -> Floats:
    """Return the nearest floats to a point, or to a direction whose largest entry is made ±1."""
    return as_floats(vector, vector.get(ONE) or max(map(abs, vector.values())), length)


def dot(first: Vector, second: Vector) -> int:
    """Return the inner product."""
    return sum([first[j] * second[j] for j in first.keys() & second.keys()])


def combine(terms: list[tuple[int, Vector]]) -> Vector:
    """Return the sum of multiples of vectors."""
    (factor, first), *rest = terms
    total = {j: factor * entry for j, entry in first.items()}
    for factor, vector in rest:
        for j, entry in vector.items():
            total[j] = total.get(j, 0) + factor * entry
    return {j: entry for j, entry in total.items() if entry}


def lowest_terms(vector: Vector) -> Vector:
    """Divide out the common factor."""
    factor = math.gcd(*vector.values())
    return vector if factor <= 1 else {j: entry // factor for j, entry in vector.items()}


def log_size(vector: Vector) -> float:
    """Return log₂ of the largest coefficient, or 0 if there is none."""
    return math.log2(max((abs(entry) for j, entry in vector.items() if j != ONE), default=1))
