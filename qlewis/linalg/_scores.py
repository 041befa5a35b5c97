"""Exact leverage scores, by the cheapest factorisation that is accurate enough."""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from qlewis._types import Floats
from qlewis.linalg._basis import well_conditioned
from qlewis.linalg._graded import pivot_basis
from qlewis.linalg._gram import (
    ROUNDOFF,
    gram,
    gram_roundoff,
    log_square_norms,
    plain_whitener,
    whiten,
)
from qlewis.linalg._matrix import Block, PerRow, TallMatrix

# (rows, the logarithms of their scales) -> their log scores
Scorer: TypeAlias = Callable[[Block, Floats], Floats]

# Cholesky loses the squared condition number. Up to the first figure that is harmless; up to the
# second, its factor still preconditions a second Gram pass.
_ONE_PASS_INFLATION = 1e4
_TWO_PASS_INFLATION = 1e13
# Below this error per column, the graded kernel has nothing to add.
_BEST_ACCURACY = 1e-12
_ACCURACY = 1e-9
_LOG_TINY = math.log(np.finfo(float).tiny)


def exact_log_scores(
    matrix: TallMatrix, log_scale: Floats | None = None, accuracy: float = _ACCURACY
) -> tuple[Floats, float]:
    """Return the log scores of diag(s)·A, and an estimate of their relative rounding error.

    A has full column rank. A smaller ``accuracy`` makes the kernel try its slower routes sooner.
    """
    matrix = well_conditioned(matrix)
    n, d = matrix.shape
    accuracy = min(accuracy, _ACCURACY)
    if log_scale is not None:
        log_scale = log_scale - log_scale.max()
    with np.errstate(all="ignore"):
        scale = None if log_scale is None else np.exp(log_scale)
        transform, rounding = _whitening(matrix, scale, accuracy)
        del scale
        log_scores = None if transform is None else log_scores_through(matrix, transform, log_scale)
        if log_scores is None or rounding > max(accuracy, _BEST_ACCURACY * d):
            scales = np.zeros(n) if log_scale is None else log_scale
            scorer, graded_rounding = _full_rank_scorer(matrix, scales)
            if log_scores is None or graded_rounding < rounding:
                log_scores, rounding = matrix.map(scorer, scales), graded_rounding
    # A logarithm is stored to a relative roundoff, which is an absolute one in the score.
    reach = -log_scores.min()
    if reach == math.inf:
        reach = -log_scores.min(where=log_scores > -math.inf, initial=0)
    if log_scale is not None:
        reach -= 2 * log_scale.min()
    return log_scores, rounding + ROUNDOFF * (8 + 2 * float(reach))


def exact_scorer(matrix: TallMatrix, log_scale: Callable[[Block], Floats]) -> tuple[Scorer, float]:
    """Return a function that scores the blocks of diag(s)·A, and its rounding. It stores no s."""

    def scale(block: Block) -> Floats:
        logs = log_scale(block)
        # An underflow would lose a row. NaN makes Cholesky fail instead.
        return np.exp(np.where(logs < _LOG_TINY, np.nan, logs))

    transform, rounding = _whitening(matrix, scale, _ACCURACY)
    if transform is None or rounding > _ACCURACY:
        return _full_rank_scorer(matrix, log_scale)
    return lambda block, logs: log_square_norms(transform, block) + 2 * logs, rounding


def log_scores_through(
    matrix: TallMatrix, transform: Floats, log_scale: Floats | None
) -> Floats | None:
    """Return log ‖s_i·a_i·T‖², for scales of at most 1, or None if underflow has spoilt T."""
    # The unscaled row goes through the transform, so a tiny scale costs no accuracy.
    log_scores = matrix.map(functools.partial(log_square_norms, transform))
    if log_scale is not None:
        log_scores += log_scale
        log_scores += log_scale
        # A row whose scale underflowed is missing from the Gram matrix, and must not matter.
        if log_scale.min() < _LOG_TINY and log_scores[log_scale < _LOG_TINY].max() > -60:
            return None
    return log_scores


def _full_rank_scorer(matrix: TallMatrix, log_scale: PerRow) -> tuple[Scorer, float]:
    basis, rounding = pivot_basis(matrix, log_scale)
    if basis is None or rounding == math.inf:
        raise ValueError(
            "the matrix is too close to having dependent columns for its scores to be computed"
        )
    return basis.log_scores, rounding


def _whitening(
    matrix: TallMatrix, scale: PerRow | None, accuracy: float
) -> tuple[Floats | None, float]:
    """Return T that makes diag(s)·A·T orthonormal, and its rounding; or None if Cholesky fails."""
    d = matrix.shape[1]
    first = plain_whitener(matrix) if scale is None else whiten(gram(matrix, scale))
    if first is None or not first.inflation < _TWO_PASS_INFLATION:
        return None, math.inf
    transform, rounding = first.transform, gram_roundoff(matrix) * first.inflation
    floor = gram_roundoff(matrix, transformed=True) * d
    if rounding > 8 * floor and (first.inflation > _ONE_PASS_INFLATION or rounding > accuracy):
        second = whiten(gram(matrix, scale, transform))
        if second is None or second.inflation > 2 * d:
            return None, math.inf
        transform = transform @ second.transform
        rounding = 4 * ROUNDOFF * math.sqrt(first.inflation) + floor
    return transform, rounding
