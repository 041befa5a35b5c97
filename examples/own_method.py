"""A new method: the fixed-point iteration with Nesterov's momentum, for p ≥ 2."""

import numpy as np

import qlewis


class Momentum:
    """Steps to the scores, and then on in the direction in which they last moved."""

    def __init__(self):
        self.last = None

    def __call__(self, log_weights, log_scores, p):
        root = np.sqrt(p / 2)  # The plain iteration has condition number p/2.
        moved = 0 if self.last is None else log_scores - self.last
        self.last = log_scores
        return log_scores + (root - 1) / (root + 1) * moved


if __name__ == "__main__":
    A = np.random.default_rng(0).standard_normal((500, 4))
    for name, method in {"fixed-point": "fixed-point", "momentum": Momentum()}.items():
        print(name, qlewis.lewis_weights(A, 32, method=method).cost.calls, "calls")
