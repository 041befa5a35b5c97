"""The rank of the stored numbers in exact arithmetic.

A float is an integer times a power of two, so it has a residue modulo an odd prime. The rank of
the residues is never above the true rank, and is below it only if the prime divides a determinant:
a chance of about four in a million.
"""

import functools

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._matrix import Block, TallMatrix, dense

# Below 2¹⁸, so that a sum of 2¹⁶ products of residues is exact in a float, and BLAS can do it.
_PRIME = 262_139
_LEAST_EXPONENT = -1073
_MANTISSA_BITS = 53


def exact_rank(matrix: TallMatrix) -> int:
    """Return the rank with no tolerance at all, in one pass."""
    _, pivots = _echelon(_reduced(matrix.reduce(_block_gram, np.add)))
    return len(pivots)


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
    mantissas, exponents = np.frexp(values)
    integers = _reduced(mantissas * 2.0**_MANTISSA_BITS)
    return _reduced(integers * _powers_of_two()[exponents - _LEAST_EXPONENT])


@functools.cache
def _powers_of_two() -> Floats:
    exponents = range(_LEAST_EXPONENT, 1025)
    return np.array([pow(2, exponent - _MANTISSA_BITS, _PRIME) for exponent in exponents], float)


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
