"""Scoring rows against a sample S of scaled rows: b ↦ bᵀ(SᵀS)⁺b, infinite off its row space."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from qlewis._types import Floats
from qlewis.linalg._graded import _Basis, _block_gram, _block_pivots, _block_scores
from qlewis.linalg._gram import ROUNDOFF, gram, log_square_norms, whiten
from qlewis.linalg._matrix import Block, TallMatrix
from qlewis.linalg._rank import balance

# Within these limits a Cholesky factor is accurate to about 1e-11, and no scale underflows.
_PLAIN_INFLATION = 1e4
_PLAIN_LOG_RANGE = 200.0
# The size given to directions that the sample lacks, so that any row along them scores past 1.
_LOG_ABSENT = -1e300


class Form(NamedTuple):
    """The quadratic form of a sample."""

    #: Takes rows and the logarithms of their scales. Zero rows get -inf.
    log_scores: Callable[[Block, Floats], Floats]
    #: An estimate of the relative rounding error; inf if the sample lacks a direction.
    rounding: float


def sample_form(rows: Floats, log_scale: Floats) -> Form:
    """Factorise the rows diag(s)·rows, which may be none at all, or of low rank."""
    if not rows.any():
        return Form(_against_nothing, math.inf)
    with np.errstate(all="ignore"):
        form = _plain_form(rows, log_scale) or _graded_form(rows, log_scale)
    # A logarithm is stored to a relative roundoff, which is an absolute one in the score.
    return form._replace(rounding=form.rounding + 8 * ROUNDOFF * float(np.abs(log_scale).max()))


def _against_nothing(block: Block, log_scale: Floats) -> Floats:
    return np.where(abs(block) @ np.ones(block.shape[1]) > 0, math.inf, -math.inf)


def _plain_form(rows: Floats, log_scale: Floats) -> Form | None:
    if np.ptp(log_scale) > _PLAIN_LOG_RANGE:
        return None
    peak = log_scale.max()
    whitener = whiten(gram(TallMatrix(rows), np.exp(log_scale - peak)))
    if whitener is None or not whitener.inflation < _PLAIN_INFLATION:
        return None
    log_scores = functools.partial(_plain_scores, whitener.transform, peak)
    return Form(log_scores, 16 * ROUNDOFF * whitener.inflation)


def _plain_scores(transform: Floats, peak: float, block: Block, log_scale: Floats) -> Floats:
    return log_square_norms(transform, block) + 2 * (log_scale - peak)


def _graded_form(rows: Floats, log_scale: Floats) -> Form:
    """Work in a basis of pivot rows, completed by the directions that the sample lacks."""
    d = rows.shape[1]
    exponents = balance(TallMatrix(rows)).exponents
    pivots = _block_pivots(exponents, rows, log_scale)
    rank = len(pivots.unit)
    absent = np.arange(d) >= rank
    complement = scipy.linalg.qr(pivots.unit.T)[0][:, rank:].T
    inverse = np.linalg.inv(np.vstack([pivots.unit, complement]))
    noise = 2 * ROUNDOFF * np.abs(inverse).sum(axis=0) * np.where(absent, 16, 1)
    log_size = np.concatenate([pivots.log_size, np.full(d - rank, _LOG_ABSENT)])
    basis = _Basis(exponents, inverse, log_size, noise)
    within_span = basis._replace(noise=np.where(absent, math.inf, noise))
    gram_matrix, row_noise = _block_gram(within_span, rows, log_scale)
    whitener = whiten(gram_matrix + np.diag(absent))
    if whitener is None:
        return Form(_against_nothing, math.inf)
    rounding = 2 * row_noise + 16 * ROUNDOFF * whitener.inflation if rank == d else math.inf
    return Form(functools.partial(_block_scores, basis, whitener.transform), rounding)
