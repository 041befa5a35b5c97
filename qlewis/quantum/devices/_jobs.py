"""Real shots from a Qiskit ``BaseSamplerV2``."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from qlewis._limits import require_memory
from qlewis._types import Indices

_BYTES_PER_SHOT = 250


def measured(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    """Measure some qubits into a new register ``outcome``, in place, the first as lowest bit."""
    outcome = ClassicalRegister(len(qubits), "outcome")
    circuit.add_register(outcome)
    circuit.measure(list(qubits), outcome)
    return circuit


def is_ideal(sampler: BaseSamplerV2) -> bool:
    """Whether a sampler is known to be free of noise. Any other may be a device."""
    if isinstance(sampler, StatevectorSampler):
        return True
    if isinstance(sampler, SamplerV2):
        backend, options = sampler._backend, sampler.options.run_options
    elif isinstance(sampler, BackendSamplerV2):
        backend, options = sampler.backend, sampler.options.run_options or {}
    else:
        return False
    if not isinstance(backend, AerSimulator):
        return False
    settings = {**dict(backend.options.items()), **options}
    model = settings.get("noise_model")
    exact_method = settings["method"] in ("automatic", "statevector", "density_matrix")
    return exact_method and (model is None or model.is_ideal())


def sample_counts(
    sampler: BaseSamplerV2, circuit: QuantumCircuit, shots: int, seed: int
) -> Indices:
    """Run one job, and return how often each value of ``outcome`` came up."""
    advice = "Lower shots or max_shots, or leave out sampler= to draw counts from Aer."
    require_memory(shots * _BYTES_PER_SHOT, f"Storing {shots:.3g} shots", advice)
    with _seeded(sampler, seed):
        outcome = sampler.run([circuit], shots=shots).result()[0].data.outcome
    place_values = 256 ** np.arange(outcome.array.shape[-1])[::-1]
    return np.bincount(outcome.array @ place_values, minlength=2**outcome.num_bits)


@contextlib.contextmanager
def _seeded(sampler: BaseSamplerV2, seed: int) -> Iterator[None]:
    """Lend a simulator a fresh seed: with its own it would repeat its shots in every job."""
    if isinstance(sampler, SamplerV2 | StatevectorSampler):
        holder, name = sampler, "_seed"
    elif isinstance(sampler, BackendSamplerV2):
        holder, name = sampler.options, "seed_simulator"
    else:
        yield
        return
    own = getattr(holder, name)
    setattr(holder, name, seed)
    try:
        yield
    finally:
        setattr(holder, name, own)
