"""Small matrices, and a way to hold one answer against the truth."""

import numpy as np

from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._scores import exact_log_scores
from qlewis.oracles._contract import Request

TINY = np.array([[1.0, 0], [0.3, 1], [1, -1]])


def gaussian(n, d, seed=0):
    return np.random.default_rng(seed).normal(size=(n, d))


def ask(oracle, A, eps, seed=0, log_scale=None, failure=0.01, **options):
    """Return the answer, and its true error in the request's sense."""
    matrix = TallMatrix(A)
    request = Request(matrix, log_scale, eps, failure, np.random.default_rng(seed), **options)
    answer = oracle.answer(request)
    truth = np.exp(exact_log_scores(matrix, log_scale)[0])
    errors = np.abs(np.exp(answer.log_scores) - truth) / np.maximum(truth + request.floor, 1e-300)
    return answer, errors.max()
