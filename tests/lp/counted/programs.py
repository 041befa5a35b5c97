"""Programs with many rows, and the routes that solve them through counted access."""

import numpy as np
import scipy.optimize

MODEL = "grover:engine=analytic"
ROUTES = {
    "scan": {"method": "cutting-plane", "oracle": "exact"},
    "cuts": {"method": "cutting-plane", "oracle": MODEL, "rng": 0},
    "sampled": {"method": "sampled", "oracle": MODEL, "rng": 0},
}


def polygon(n):
    """Maximise x over n tangents of the unit circle, with a corner on the x axis."""
    angles = 2 * np.pi * (np.arange(n) + 0.5) / n
    A = np.column_stack([np.cos(angles), np.sin(angles)])
    lp = {"c": np.array([-1.0, 0]), "A_ub": A, "b_ub": np.ones(n), "bounds": (None, None)}
    return lp, -1 / np.cos(np.pi / n)


def tall(n, d=4, seed=0):
    """Return random inequalities that hold strictly at 0."""
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((n, d)), rng.uniform(1, 2, n)
    return {"c": rng.standard_normal(d), "A_ub": A, "b_ub": b, "bounds": (None, None)}


def wide(n, bounds=(0, None), seed=0):
    """Return two inequalities and two equalities on n variables of positive cost."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((4, n))
    sides = {"A_ub": A[:2], "b_ub": [-3, 4], "A_eq": A[2:], "b_eq": [5, -2]}
    return {"c": rng.uniform(0.5, 1, n), **sides, "bounds": bounds}


def assert_like_highs(lp, result):
    """Compare the optimum, the point and every marginal, all of which are unique."""
    known = scipy.optimize.linprog(**lp)
    assert result.status == known.status == 0, result.message
    assert abs(result.fun - known.fun) <= 1e-8 * (1 + abs(known.fun))
    np.testing.assert_allclose(result.x, known.x, atol=1e-5)
    for kind in ("ineqlin", "eqlin", "lower", "upper"):
        np.testing.assert_allclose(result[kind].marginals, known[kind].marginals, atol=1e-5)
