"""Running a case's circuit on Aer, on ddsim or on a user's sampler."""

import contextlib
import functools
import itertools
import platform
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qlewis._types import Floats
from qlewis.quantum._aer import job_seed
from qlewis.quantum._noise import as_noise_model
from qlewis.quantum.devices._backend import (
    backend_of,
    declared_noise,
    gate_errors,
    job_limits,
    seeded,
)

AER_METHODS = {
    "statevector": {"method": "statevector"},
    "statevector-single": {"method": "statevector", "precision": "single"},
    "density-matrix": {"method": "density_matrix"},
    "mps": {"method": "matrix_product_state"},
}

#: Counts by outcome, or else the probability of every outcome.
Output: TypeAlias = dict[int, int] | Floats


@dataclass(frozen=True)
class Simulator:
    """One of Aer's methods, ddsim, or a user's sampler.

    ``digest`` covers the sampler and its pass manager, but for what they get from ``unseen``.
    ``former_digest`` is what stood in its place in the hashes of qlewis 0.1.0.
    """

    name: str
    sampler: Any = None
    pass_manager: Any = None
    digest: str | None = None
    former_digest: str | None = None
    unseen: Sequence[str] = ()

    @property
    def is_aer(self) -> bool:
        """Whether it is one of Aer's methods. A user's sampler may have any name."""
        return self.sampler is None and self.name in AER_METHODS

    def version(self) -> str | None:
        """Return the name and version of the package behind it, if that states one."""
        module = "qiskit_aer" if self.is_aer else "mqt.ddsim"
        if self.sampler is not None:
            module = type(backend_of(self.sampler) or self.sampler).__module__
        names = itertools.accumulate(module.split("."), "{}.{}".format)
        versions = ((name, getattr(sys.modules.get(name), "__version__", None)) for name in names)
        return next((f"{name} {version}" for name, version in versions if version), None)


def run_on_aer(
    circuit: QuantumCircuit, method: str, noise: float, shots: int | None, rng: Generator
) -> tuple[Output, int]:
    """Return the output and the threads used. Without ``shots``, the circuit saves its output."""
    simulator = AerSimulator(noise_model=as_noise_model(noise), **AER_METHODS[method])
    result = simulator.run(circuit, shots=shots or 1, seed_simulator=job_seed(rng)).result()
    if not result.success:
        raise (MemoryError if "memory" in result.status else RuntimeError)(result.status)
    data, facts = result.data(0), result.results[0].metadata
    threads = facts.get("parallel_state_update", 1) * facts.get("parallel_shots", 1)
    if shots is None:
        return np.maximum(data["probabilities"], 0), threads
    return {int(key, 16): count for key, count in data["counts"].items()}, threads


def run_on_ddsim(circuit: QuantumCircuit, shots: int, rng: Generator) -> Output:
    """Run a measured circuit on MQT DDSIM's decision diagrams."""
    from mqt.core import load
    from mqt.ddsim import CircuitSimulator

    counts = CircuitSimulator(load(circuit), seed=job_seed(rng)).simulate(shots)
    return {int(key, 2): count for key, count in counts.items()}


def run_on_sampler(circuit: QuantumCircuit, sampler: Any, shots: int, rng: Generator) -> Output:
    """Run a measured circuit on a ``BaseSamplerV2``. A retry would hide a failure in the time."""
    counts, step = Counter[int](), job_limits(sampler)[0] or shots
    for done in range(0, shots, step):
        with seeded(sampler, job_seed(rng)):
            (result,) = sampler.run([circuit], shots=min(step, shots - done)).result()
        counts.update(result.data.outcome.get_int_counts())
    if counts.total() < shots:
        raise ValueError(f"sampler was asked for {shots:,} shots, and returned {counts.total():,}")
    return counts


def declares_noise(sampler: Any) -> bool:
    """Say whether a sampler has a noise model, or a backend whose gates have errors."""
    return declared_noise(sampler) is not None or bool(gate_errors(sampler))


@functools.cache
def processor() -> str:
    """Return the processor's model, which on Linux ``platform`` does not give."""
    with contextlib.suppress(OSError):
        if model := re.search(r"(?m)^model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.processor() or platform.machine()
