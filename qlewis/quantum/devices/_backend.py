"""What a sampler shows of the machine behind it. ``BaseSamplerV2`` itself promises nothing."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2


def backend_of(sampler: BaseSamplerV2) -> Any:
    """Return the backend, which vendors keep as a property, a method or a private field."""
    for name in ("backend", "_backend"):
        found = getattr(sampler, name, None)
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
    return None


def noise_model_of(sampler: BaseSamplerV2) -> NoiseModel | None:
    """Return the model that a sampler on Aer was given, unless it is ideal."""
    model = _aer_settings(sampler).get("noise_model")
    return None if model is None or model.is_ideal() else model


def declared_noise(sampler: BaseSamplerV2) -> NoiseModel | None:
    """Return the model that a sampler was given, on Aer or in the options of IBM's local mode."""
    simulator = getattr(getattr(sampler, "options", None), "simulator", None)
    model = getattr(simulator, "noise_model", None)
    return model if isinstance(model, NoiseModel) else noise_model_of(sampler)


def gate_errors(sampler: BaseSamplerV2) -> list[tuple[str, Any, float]]:
    """Return the gate, the qubits and the rate of each error that the backend's target states."""
    target = getattr(backend_of(sampler), "target", None) or {}
    return [
        (gate, qubits, rate)
        for gate, places in target.items()
        for qubits, known in places.items()
        if (rate := getattr(known, "error", None))
    ]


def is_ideal(sampler: BaseSamplerV2) -> bool:
    """Whether a sampler is known to be free of noise. Any other, even a subclass, may add some."""
    if type(sampler) is StatevectorSampler:
        return True
    exact = _aer_settings(sampler).get("method") in ("automatic", "statevector", "density_matrix")
    known = type(sampler) in (SamplerV2, BackendSamplerV2)
    return known and exact and noise_model_of(sampler) is None


def is_local(sampler: BaseSamplerV2) -> bool:
    """Whether a sampler is known to simulate on this machine."""
    backend = backend_of(sampler)
    simulated = backend is not None and not hasattr(backend, "service")
    return simulated or isinstance(sampler, StatevectorSampler)


def job_limits(sampler: BaseSamplerV2) -> tuple[int | None, int | None]:
    """Return the most shots of a circuit and the most circuits in one job, where they are known."""
    backend = backend_of(sampler)
    configuration = getattr(backend, "configuration", None)
    sources = backend, configuration() if callable(configuration) else None

    def limit(*names: str) -> int | None:
        stated = (getattr(source, name, None) for source in sources for name in names)
        return min(
            (value for value in stated if isinstance(value, int) and value > 0), default=None
        )

    return limit("max_shots"), limit("max_circuits", "max_experiments")


@contextlib.contextmanager
def seeded(sampler: BaseSamplerV2, seed: int) -> Iterator[None]:
    """Lend a local sampler a fresh seed: with its own it would repeat its shots in every job."""
    options = getattr(sampler, "options", None)
    direct: Any = seed if isinstance(sampler, SamplerV2) else seed % 2**31  # Some take no more.
    if isinstance(sampler, StatevectorSampler):
        direct = np.random.default_rng(seed)  # From a number it would start every circuit anew.
    places = [
        (getattr(options, "simulator", None), "seed_simulator", seed),
        (options, "seed_simulator", seed),
        (sampler, "_seed", direct),
        (sampler, "seed", direct),
    ]
    remote = hasattr(backend_of(sampler), "service")
    with contextlib.ExitStack() as restore:
        for holder, name, lent in () if remote else places:
            with contextlib.suppress(AttributeError):  # It has no such seed, or a read-only one.
                own = getattr(holder, name)
                if not own or isinstance(own, int | np.integer | type(lent)):
                    setattr(holder, name, lent)
                    restore.callback(setattr, holder, name, own)
                    break
        yield


def _aer_settings(sampler: BaseSamplerV2) -> dict[str, Any]:
    backend = backend_of(sampler)
    if not isinstance(backend, AerSimulator):
        return {}
    for_each_run = getattr(getattr(sampler, "options", None), "run_options", None)
    return dict(backend.options.items()) | (for_each_run or {})
