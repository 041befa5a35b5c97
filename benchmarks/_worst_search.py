"""Local searches for matrices with a large gain, and for errors that do harm at finite eps.

They only propose. What they find is measured by qlewis itself.
"""

import numpy as np
import scipy.linalg

from qlewis.lewis.worst._gain import memory

# Row 0 is the one attacked. It is kept light, since weight on it only lowers its gain.
PROBE_SIZE = 1e-3


def craft_matrix(p, d, rng, steps=400):
    """Raise the plain iteration's gain by Adam's method, from a random matrix of 6d + 8 rows."""
    n = 6 * d + 8
    state = rng.normal(size=(n, d + 1))  # a direction and a log size for each row
    state[:, -1] *= 0.3
    mean, square = np.zeros_like(state), np.zeros_like(state)
    for step in range(1, steps + 1):
        lengths = np.linalg.norm(state[:, :-1], axis=1, keepdims=True)
        sizes = np.exp(state[:, -1:])
        sizes[0] = PROBE_SIZE
        B = sizes * state[:, :-1] / lengths
        slope = _gain_slope(B, p)
        along = (slope * B).sum(axis=1, keepdims=True)
        slope = np.hstack([(slope - along * B / sizes**2) * sizes / lengths, along])
        mean, square = 0.9 * mean + 0.1 * slope, 0.99 * square + 0.01 * slope**2
        rate = 0.1 * (1 - step / steps) * (1 - 0.99**step) ** 0.5 / (1 - 0.9**step)
        state += rate * mean / (np.sqrt(square) + 1e-12)
    # Any B is W^(1/2−1/p)·A for some A whose true weights are the scores of B.
    scores = (np.linalg.qr(B).Q ** 2).sum(axis=1, keepdims=True)
    return B * scores ** (1 / p - 0.5)


def _gain_slope(B, p):
    """Return the gradient in B of Σ_k ‖row 0 of J·T^k‖₁, by a pass forwards and one back."""
    g, identity = 1 - 2 / p, np.eye(len(B))
    dual = np.linalg.solve(B.T @ B, B.T).T
    P = B @ dual.T
    scores = P.diagonal()[:, None]
    K = P**2 / scores
    T = g * (identity - K)
    rows = [identity[0], identity[0] - T[0]]
    for _ in range(memory(p, 1e-2)):
        rows.append(rows[-1] @ T)
    pulls = [np.sign(rows[-1])]
    for row in rows[-2:0:-1]:
        pulls.append(np.sign(row) + T @ pulls[-1])
    rows[0] = -rows[0]
    in_K = -g * np.array(rows[:-1]).T @ np.array(pulls[::-1])
    in_P = 2 * in_K * P / scores - np.diag((in_K * K / scores).sum(axis=1))
    return (identity - P) @ ((in_P + in_P.T) @ dual)


class _Scores:
    """The log scores at some log weights, and their derivative."""

    def __init__(self, A, p, log_weights):
        self.g = 1 - 2 / p
        factor = np.linalg.qr(A * np.exp(self.g / 2 * log_weights)[:, None], mode="r")
        rows = A @ scipy.linalg.lapack.dtrtri(factor)[0]
        squares = (rows**2).sum(axis=1)
        self.units = rows / np.sqrt(squares)[:, None]
        self.logs = np.log(squares) + self.g * log_weights

    def pull_back(self, slope):
        """Turn a gradient in the log scores into one in the log weights."""
        form = self.units.T * slope @ self.units
        return self.g * (slope - np.exp(self.logs) * (self.units @ form * self.units).sum(axis=1))


def _harm(A, p, method, log_start, eps, errors, side):
    """Return the largest side·log(w/σ) at the end of a run, and its gradient in the errors."""
    iterates, calls = [log_start], []
    for error in errors[:-1] if method == "ags" else errors:
        calls.append(_Scores(A, p, iterates[-1]))
        iterates.append(calls[-1].logs + np.log1p(eps * error))
    output = iterates[-1]
    if method == "ags":
        shares = np.exp(iterates)
        mean = np.log(shares.mean(axis=0))
        last = _Scores(A, p, mean)
        output = mean + p / 2 * (last.logs + np.log1p(eps * errors[-1]) - mean)
    final = _Scores(A, p, output)
    ratios = side * (output - final.logs)
    slope = side * (np.arange(len(A)) == ratios.argmax())
    slope = slope - final.pull_back(slope)
    slopes, direct = [], np.zeros((len(iterates), 1))
    if method == "ags":
        slopes.append(p / 2 * slope)
        in_mean = (1 - p / 2) * slope + p / 2 * last.pull_back(slope)
        direct = in_mean * shares / shares.sum(axis=0)
        slope = direct[-1]
    for call, own in zip(calls[::-1], direct[-2::-1], strict=True):
        slopes.append(slope)
        slope = call.pull_back(slope) + own
    return ratios.max(), np.array(slopes[::-1])


def climb(A, p, method, log_start, eps, errors, side, steps=25):
    """Move errors to the signs of their gradient, or part of the way, while the harm grows.

    ``side`` is 1 to make a weight too large for its score, and −1 to make one too small.
    """
    harm, slopes = _harm(A, p, method, log_start, eps, errors, side)
    share = 1.0
    for _ in range(steps):
        trial = errors + share * (np.sign(slopes) - errors)
        found = _harm(A, p, method, log_start, eps, trial, side)
        if found[0] > harm * (1 + 1e-4):
            errors, (harm, slopes) = trial, found
        elif (share := share / 3) < 0.2:
            break
    return errors
