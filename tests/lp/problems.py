"""Seeded linear programs whose status and optimum are planted, and equivalent forms of any."""

import numpy as np
import scipy.sparse


def planted(seed, size=12, status=0):
    """Return linprog's arguments and the optimum: degenerate, rank-deficient, often no interior.

    The data are small integers, so the planted optimality conditions hold exactly.
    """
    rng = np.random.default_rng(seed)
    n, m, k = rng.integers(1, size + 1), rng.integers(0, 2 * size), rng.integers(0, size // 2 + 1)
    density = rng.choice([1.0, 0.5, min(0.5, 4 / n)])
    A = rng.integers(-9, 10, (m + k, n)) * (rng.random((m + k, n)) < density)
    for _ in range(rng.integers(3) if m + k else 0):
        A[rng.integers(m + k)] = -A[rng.integers(m + k)] - rng.integers(2) * A[rng.integers(m + k)]
        A[:, rng.integers(n)] = -A[:, rng.integers(n)]

    def some(count, share):
        return rng.integers(1, 20, count) * (rng.random(count) < share)

    x, slack = some(n, 0.7) * rng.choice([-1, 1], n), some(m, rng.choice([0.3, 0.7]))
    lower = np.where(rng.random(n) < rng.choice([0, 0.3, 1]), -np.inf, x - some(n, 0.5))
    upper = np.where(rng.random(n) < rng.choice([0.3, 0.8, 1]), np.inf, x + some(n, 0.7))
    y = np.append(-some(m, 0.6) * (slack == 0), some(k, 0.8) * rng.choice([-1, 1], k))
    c = A.T @ y + some(n, 0.6) * (lower == x) - some(n, 0.6) * (upper == x)
    b = A @ x + np.append(slack, np.zeros(k))
    optimum = float(c @ x)
    if status == 3 or (status == 2 and seed % 3 == 0):
        # A new column undoes a ray of the others at a profit.
        ray = some(n, 0.5) * np.isinf(upper)
        A = np.column_stack([A, -A @ ray - np.append(some(m, 0.3), np.zeros(k))])
        c, lower, upper = np.append(c, -c @ ray - 1), np.append(lower, 0), np.append(upper, np.inf)
    if status == 2:
        # A new row contradicts a sum of the others.
        mix = some(m + k, 0.4) % 4
        A, b, m = np.vstack([-mix @ A, A]), np.append(-mix @ b - 1, b), m + 1
    arguments = {"c": c, "A_ub": A[:m], "b_ub": b[:m], "A_eq": A[m:], "b_eq": b[m:]}
    return arguments | {"bounds": np.column_stack([lower, upper])}, optimum


def rescaled(lp, seed, decades):
    """Permute the problem and change its units by up to 10^±decades. The optimum stays."""
    rng = np.random.default_rng(seed)

    def shuffle(count):
        return rng.permutation(count), 2.0 ** np.rint(3.32 * decades * rng.uniform(-1, 1, count))

    columns, across = shuffle(len(lp["c"]))
    new = {"c": lp["c"][columns] * across, "bounds": lp["bounds"][columns] / across[:, None]}
    for kind in ("ub", "eq"):
        rows, down = shuffle(len(lp[f"b_{kind}"]))
        new[f"A_{kind}"] = down[:, None] * dense(lp[f"A_{kind}"])[rows][:, columns] * across
        new[f"b_{kind}"] = down * lp[f"b_{kind}"][rows]
    return new


def dualised(lp):
    """Return the dual as a minimisation, whose optimum is the negative of the problem's."""
    lower, upper = lp["bounds"].T
    eye, below, above = np.eye(len(lower)), np.isfinite(lower), np.isfinite(upper)
    A = np.vstack([dense(lp["A_eq"]), dense(lp["A_ub"]), -eye[below], eye[above]])
    c = np.concatenate([lp["b_eq"], lp["b_ub"], -lower[below], upper[above]])
    least = np.where(np.arange(len(c)) < len(lp["b_eq"]), -np.inf, 0)
    bounds = np.column_stack([least, np.full(len(c), np.inf)])
    empty = {"A_ub": np.empty((0, len(c))), "b_ub": np.empty(0)}
    return {"c": c, "A_eq": A.T, "b_eq": -lp["c"], "bounds": bounds} | empty


def dense(A):
    return A.toarray() if scipy.sparse.issparse(A) else A


def blurred(lp, seed):
    """Replace the zeros of the matrices by what rounding might leave of them."""
    rng = np.random.default_rng(seed)
    new = dict(lp)
    for name in ("A_ub", "A_eq"):
        A = dense(lp[name])
        noise = rng.choice([-1, 1], A.shape) * 10 ** rng.uniform(-34, -17, A.shape)
        new[name] = np.where(A == 0, noise, A)
    return new


def assert_optimal(lp, result, optimum, tol=1e-6):
    """Check the value, and check the optimality conditions without the solver's own code."""
    assert result.status == 0, result.message
    assert abs(result.fun - optimum) <= tol * max(1, abs(optimum))
    x, (lower, upper) = result.x, lp["bounds"].T
    assert np.all((lower <= x) & (x <= upper))
    A_ub, A_eq = dense(lp["A_ub"]), dense(lp["A_eq"])
    assert np.all(A_ub @ x - lp["b_ub"] <= tol * (1 + abs(lp["b_ub"])))
    assert np.all(abs(A_eq @ x - lp["b_eq"]) <= tol * (1 + abs(lp["b_eq"])))
    y, w = result.ineqlin.marginals, result.eqlin.marginals
    below, above = result.lower.marginals, result.upper.marginals
    assert np.all(np.concatenate([y, -below, above]) <= 0)
    imbalance = lp["c"] - y @ A_ub - w @ A_eq - below - above
    assert np.all(abs(imbalance) <= tol * (1 + abs(lp["c"])))
    bound = y @ lp["b_ub"] + w @ lp["b_eq"]
    bound += below[below != 0] @ lower[below != 0] + above[above != 0] @ upper[above != 0]
    assert abs(bound - optimum) <= tol * max(1, abs(optimum))
