"""The rank of the stored numbers in exact arithmetic.

A float is an integer times a power of two, so it has a residue modulo an odd prime. The rank of
the residues is never above the true rank, and is below it only if the prime divides a determinant:
a chance of about four in a million.
"""

import functools

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.linalg._matrix import Block, TallMatrix, dense

# Below 2¹⁸, so that a sum of 2¹⁶ products of residues is exact in a float, and BLAS can do it.
_PRIME = 262_139
_LEAST_POWER, _MOST_POWER = -1126, 971
_MANTISSA_BITS = 53


def exact_rank(matrix: TallMatrix) -> int:
    """Return the rank with no tolerance at all, in one pass."""
    _, pivots = _echelon(_reduced(matrix.reduce(_block_gram, np.add)))
    return len(pivots)


def split_floats(values: Floats) -> tuple[Indices, Indices]:
    """Return whole numbers m and e with values = m·2^e."""
    fractions, powers = np.frexp(values)
    return np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64), powers - _MANTISSA_BITS


def _block_gram(block: Block) -> Floats:
    if isinstance(block, np.ndarray):
        block = _residues(block)
    else:
        block = block.copy()
        block.data = _residues(block.data)
    return _reduced(dense(block.T @ block))


def _residues(values: Floats) -> Floats:
    if np.abs(values).max(initial=0) < _PRIME and (values == np.rint(values)).all():
        return values
    digits, powers = split_floats(values)
    return _reduced(digits % _PRIME * _powers_of_two()[powers - _LEAST_POWER])


@functools.cache
def _powers_of_two() -> Floats:
    powers = range(_LEAST_POWER, _MOST_POWER + 1)
    return np.array([pow(2, power, _PRIME) for power in powers], float)


def _reduced(integers: Floats) -> Floats:
    return (integers.astype(np.int64) % _PRIME).astype(float)


def _echelon(rows: Floats) -> tuple[Floats, list[int]]:
    """Return the non-zero rows of a reduced echelon form, and the column of each one's pivot."""
    if not rows.any():
        return rows[:0], []
    if len(rows) == 1:
        pivot = int(np.flatnonzero(rows)[0])
        return _reduced(rows * pow(int(rows[0, pivot]), -1, _PRIME)), [pivot]
    upper, lower = np.array_split(rows, 2)
    upper, first = _echelon(upper)
    lower, second = _echelon(_reduced(lower - lower[:, first] @ upper))
    return np.vstack([_reduced(upper - upper[:, second] @ lower), lower]), first + second
