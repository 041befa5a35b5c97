"""How much of a column may be rounding, and so no evidence of a direction of its own."""

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._gram import ROUNDOFF, gram
from qlewis.linalg._matrix import Block, TallMatrix, dense

_SINGLE_ROUNDOFF = float(np.finfo(np.float32).eps)
# A column whose mean is below this share of its deviation has been centred.
_CENTRED = 1e-8


def data_noise(matrix: TallMatrix) -> float:
    """Return the most relative noise to expect in a column that was computed from others."""
    return 8 * _SINGLE_ROUNDOFF if _is_single(matrix) else _double_noise(matrix)


def column_noise(matrix: TallMatrix) -> Floats:
    """Return the relative noise to expect in each column.

    Subtracting an offset magnifies the rounding by an unknown factor, so the full
    :func:`data_noise` is allowed on a column's range. A column that still has its offset, such as
    a timestamp, has little more than the rounding of its entries.
    """
    if "noise" not in matrix.cache:
        with np.errstate(all="ignore"):
            extremes: Floats = matrix.reduce(_block_extremes, np.maximum)
        high, minus_low, fraction = extremes
        peak = np.maximum(high, minus_low)
        peak[peak == 0] = 1
        share = np.minimum(high / peak + minus_low / peak, 1)
        # Sixteen roundoffs cover numbers that were printed to 15 digits.
        noise = np.maximum(16 * ROUNDOFF, _double_noise(matrix) * share)
        if _is_single(matrix):
            whole = (fraction == 0) & (peak < 1 / _SINGLE_ROUNDOFF)  # These were never rounded.
            noise[~whole] = np.maximum(2 * _SINGLE_ROUNDOFF, data_noise(matrix) * share[~whole])
        matrix.cache["noise"] = noise
    return matrix.cache["noise"]


def centring_noise(matrix: TallMatrix) -> Floats:
    """Return the absolute noise in each column that has been centred, and 0 for the others.

    Such a column keeps the rounding of the offset that it lost. Its mean, which should be 0, is
    one sample of that rounding.
    """
    n = matrix.shape[0]
    means = np.abs(matrix.reduce(lambda block: np.ones(block.shape[0]) @ block, np.add)) / n
    return 32 * means * (means < _CENTRED * np.sqrt(gram(matrix).diagonal() / n))


def _is_single(matrix: TallMatrix) -> bool:
    return matrix.dtype.kind == "f" and matrix.dtype.itemsize < 8


def _double_noise(matrix: TallMatrix) -> float:
    """It grows with n, as centring sums over the rows, but stays below the pivots of NIST Filip."""
    return min(max(ROUNDOFF * matrix.shape[0], 2.0**-42), 2.0**-35)


def _block_extremes(block: Block) -> Floats:
    whole = np.rint(block) if isinstance(block, np.ndarray) else block.rint()
    return np.vstack([dense(part.max(axis=0)) for part in (block, -block, abs(block - whole))])
