"""A fixed random number for every row, without storing one for every row."""

import numpy as np

from qlewis._types import Floats, Indices

# The constants of SplitMix64 (Steele, Lea and Flood), whose i-th output needs no earlier one.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))


class Uniforms:
    """``z(indices)`` gives each row its own uniform number in (0, 1), the same at every call."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._key = rng.integers(2**64, dtype=np.uint64)

    def __call__(self, indices: Indices) -> Floats:
        bits = indices.astype(np.uint64)
        bits *= _STEP
        bits += self._key
        for shift, factor in _ROUNDS:
            bits ^= bits >> shift
            bits *= factor
        bits ^= bits >> 31
        bits >>= 12
        return (bits.view(np.int64) + 0.5) * 2.0**-52
