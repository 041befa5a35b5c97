"""Write your own oracle: any function f(B, eps, rng) that returns approximate leverage scores."""

from pathlib import Path

import numpy as np

import qlewis


def random_probes(B, eps, rng):
    """Estimate each row norm of Q from Gaussian probes. The error is about √(2/probes)."""
    probes = int(50 / eps**2)
    Q = np.linalg.qr(B)[0]
    return np.mean((Q @ rng.standard_normal((B.shape[1], probes))) ** 2, axis=1)


A = np.loadtxt(Path(__file__).with_name("stackloss.csv"), delimiter=",", skiprows=1)
result = qlewis.lewis_weights(A, 4, oracle=random_probes, tol=0.1, rng=0)

for step in result.history:
    print(f"call {step.call}: precision {step.eps:.3f}, error shown {step.error:.3f}")
# The certificate uses exact scores, so it would expose an oracle that broke its promise.
print(result.message)
