"""How a matrix is laid out on registers, and the angles that prepare its rows."""

import numpy as np

from qlewis._types import Floats


def register_sizes(n: int, d: int) -> tuple[int, int]:
    """Return the qubits of the row and column registers."""
    return max((n - 1).bit_length(), 1), max((d - 1).bit_length(), 1)


def zero_padded(B: Floats, row_qubits: int, column_qubits: int) -> Floats:
    """Fill B out to the sizes of its registers, scaled so that its largest entry is 1."""
    padded = np.zeros((2**row_qubits, 2**column_qubits))
    padded[: B.shape[0], : B.shape[1]] = B / np.abs(B).max()
    return padded


def tree_angles(vectors: Floats) -> list[Floats]:
    """Return the RY angles that prepare each row of ``vectors``, lowest qubit first.

    A level has one row per vector, and one column per value of the qubits above it. The lowest
    level carries the signs.
    """
    levels = []
    while vectors.shape[1] > 1:
        even, odd = vectors[:, ::2], vectors[:, 1::2]
        levels.append(2 * np.arctan2(odd, even))
        vectors = np.hypot(even, odd)
    return levels
