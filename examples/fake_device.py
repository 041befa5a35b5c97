"""Leverage scores from a simulated IBM device. Nothing here contacts a service.

It needs qiskit-ibm-runtime, which the extra ``devices`` installs.
"""

import warnings

import numpy as np
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qlewis

# For hardware, change this one line to get a real backend from your account:
# from qiskit_ibm_runtime import QiskitRuntimeService; backend = QiskitRuntimeService().least_busy()
backend = FakeManilaV2()

A = np.array([[2.0, 0.5], [-1.0, 1.5], [0.2, 0.1], [0.5, 0.6]])
exact = qlewis.leverage_scores(A).scores
print(f"exact   {exact.round(3)}")

# No oracle can vouch for what a device returns, and each call says so.
warnings.simplefilter("ignore", qlewis.ConvergenceWarning)
for readout in ("counts", "fit"):
    oracle = qlewis.SamplerOracle(
        sampler=SamplerV2(mode=backend), readout=readout, length=3, shots=8000
    )
    found = qlewis.leverage_scores(A, oracle=oracle, rng=0)
    error, cost = abs(found.scores / exact - 1).max(), found.cost
    print(
        f"{readout:7} {found.scores.round(3)}  worst error {error:.2f}, "
        f"{cost.row_queries} row queries, {cost.encoding_uses:,} block-encoding uses"
    )
