"""Answers computed without qlewis, and the matrices that tests share."""

from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
from hypothesis import strategies as st

STACKLOSS = np.loadtxt(
    Path(__file__).parent.parent / "examples" / "stackloss.csv", delimiter=",", skiprows=1
)


def qr_scores(B):
    """Leverage scores of a well-conditioned matrix of full column rank."""
    return np.sum(np.linalg.solve(np.linalg.qr(B, mode="r").T, B.T) ** 2, axis=0)


def weighted_scores(A, weights, p):
    """The scores of W^(1/2−1/p)·A."""
    return qr_scores(A * weights[:, None] ** (0.5 - 1 / p))


def two_sided_error(A, weights, p):
    return np.abs(weights / weighted_scores(A, weights, p) - 1).max()


def one_sided_error(A, weights, p):
    ratios = weighted_scores(A, weights, p) / weights
    return max(0, ratios.max() - 1, weights.sum() / A.shape[1] - 1)


def precise_log_scores(A, log_scale=None, digits=150):
    """Log scores of diag(s)·A in high precision, taking the floats in A as exact."""
    with mpmath.workdps(digits):
        B = mpmath.matrix(A.tolist())
        if log_scale is not None:
            for i, value in enumerate(log_scale):
                B[i, :] *= mpmath.exp(value)
        for j in range(B.cols):
            B[:, j] /= mpmath.norm(B[:, j])
        solved = B * mpmath.inverse(B.T * B)
        scores = [mpmath.fdot(solved[i, :], B[i, :]) for i in range(B.rows)]
        return np.array([float(mpmath.log(score)) for score in scores])


def read_numbers(data_dir, name):
    """The complete rows of a public table's numeric columns, without its index."""
    frame = pd.read_csv(data_dir / "tables" / f"{name}.csv", sep=";" if "wine" in name else ",")
    return frame.drop(columns=["rownames", "Obs"], errors="ignore").select_dtypes("number").dropna()


def incidence_matrix(edges):
    matrix = np.zeros((len(edges), edges.max() + 1))
    matrix[np.arange(len(edges))[:, None], edges] = [1, -1]
    return matrix


generators = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def tall_matrices(draw, spread=2.0):
    """Gaussian matrices with log-normal row sizes."""
    d = draw(st.integers(1, 5))
    n = d + draw(st.integers(1, 30))
    rng = draw(generators)
    return rng.normal(size=(n, d)) * np.exp(draw(st.floats(0, spread)) * rng.normal(size=(n, 1)))
