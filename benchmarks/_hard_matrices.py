"""Tall matrices on which sampling by weight goes wrong in different ways."""

import numpy as np


def gaussian(n, d, rng):
    return rng.standard_normal((n, d))


def heavy_tails(n, d, rng):
    return rng.standard_t(3, (n, d))


def leverage_one(n, d, rng):
    """One row alone has a part along some direction, which no column shows."""
    A = gaussian(n, d, rng)
    A[:, -1] = 0
    A[rng.integers(n), -1] = 1
    return A @ np.triu(np.ones((d, d))).T


def intercept(n, d, rng):
    return np.column_stack([np.ones(n), rng.random((n, d - 1))])


def dependent_columns(n, d, rng):
    A = heavy_tails(n, d, rng)
    A[:, -1] = A[:, :-1] @ rng.standard_normal(d - 1)
    return A


def zero_rows(n, d, rng):
    """From a half to all but a ten-thousandth of the rows are zero."""
    return gaussian(n, d, rng) * (rng.random((n, 1)) < 10 ** rng.uniform(-4, -0.3))


def sorted_rows(n, d, rng):
    A = heavy_tails(n, d, rng)
    return A[np.argsort(np.linalg.norm(A, axis=1))]


def rare_dummies(n, d, rng):
    """Beside an intercept, columns that are 1 in one to a few hundred rows."""
    A = np.zeros((n, d))
    A[:, 0] = 1
    for column in range(1, d):
        A[rng.integers(n, size=int(300 ** rng.random())), column] = 1
    return A


def wide_sizes(n, d, rng):
    """Row sizes span 1e8: evenly in the logarithm, or with a few rows far above the rest."""
    A = gaussian(n, d, rng)
    if rng.random() < 0.5:
        return A * 10 ** rng.uniform(-4, 4, (n, 1))
    A[rng.integers(n, size=d - 1)] *= 1e8
    return A


def cauchy(n, d, rng):
    return rng.standard_cauchy((n, d))


PLAIN = [gaussian, heavy_tails, leverage_one, intercept]
HARD = [*PLAIN, dependent_columns, zero_rows, sorted_rows, rare_dummies, wide_sizes, cauchy]
