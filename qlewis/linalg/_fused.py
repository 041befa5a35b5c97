"""One pass that weighs every row by its length in a basis, and sums the weighted Gram matrix."""

import functools
import math
from typing import NamedTuple

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._gram import log_column_squares
from qlewis.linalg._matrix import Block, TallMatrix, dense

# A weight further than this below the largest, in logarithms, is raised to it. No sum shows the
# difference, and subnormal numbers would slow the product many times over.
_LOG_NEGLIGIBLE = -200.0


class Weighed(NamedTuple):
    """With y = row·transform and q = ‖y‖², the rows under the weights q^power."""

    #: log q, in pieces that join to one per row.
    log_squares: list[Floats]
    #: Σ q^power·yᵀy/q, divided by exp(shift), which keeps large powers in range.
    gram: Floats
    shift: float
    #: The largest |log q| of a non-zero row.
    reach: float


def fused_pass(matrix: TallMatrix, transform: Floats, power: float) -> Weighed:
    """Weigh the rows in one pass. The Gram matrix is given trace d, unless it is not finite.

    Sparse blocks are summed as they are and transformed afterwards, which keeps them sparse but
    squares the condition number.
    """
    with np.errstate(all="ignore"):
        weigh = functools.partial(_weigh, transform, power, matrix.sparse_blocks)
        log_squares, gram, shift, reach = matrix.reduce(weigh, _join)
        if matrix.sparse_blocks:
            gram = transform.T @ gram @ transform
        mean = gram.trace() / len(gram)
        return Weighed(log_squares, gram / mean, shift + float(np.log(mean)), reach)


def _weigh(transform: Floats, power: float, sparse: bool, block: Block) -> Weighed:
    product = transform.T @ block.T
    log_squares = log_column_squares(product, transform, block)
    peak = float(log_squares.max())
    if peak == -math.inf:
        return Weighed([log_squares], np.zeros_like(transform), peak, 0.0)
    scale = log_squares - peak
    scale *= power
    np.maximum(scale, _LOG_NEGLIGIBLE, out=scale)
    scale -= log_squares
    scale /= 2
    np.exp(scale, out=scale)
    least = float(log_squares.min())
    if least == -math.inf:
        zero = log_squares == -math.inf
        scale[zero], least = 0, float(log_squares[~zero].min())
    if sparse:
        block = block * scale[:, None]
        gram = dense(block.T @ block)
    else:
        product *= scale
        gram = product @ product.T
    return Weighed([log_squares], gram, power * peak, max(peak, -least))


def _join(first: Weighed, second: Weighed) -> Weighed:
    shift = max(first.shift, second.shift)
    gram = first.gram
    if shift > -math.inf:
        gram = gram * math.exp(first.shift - shift) + second.gram * math.exp(second.shift - shift)
    reach = max(first.reach, second.reach)
    return Weighed(first.log_squares + second.log_squares, gram, shift, reach)
