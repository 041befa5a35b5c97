"""One case of the simulator benchmark: build, transpile, run, and compare with the closed form."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from qlewis._types import Floats
from qlewis.quantum._flatten import flatten
from qlewis.quantum.devices._device import FLAT_BASIS, Device
from qlewis.quantum.devices._jobs import measured, unmeasured
from qlewis.simulators.bench import _backends
from qlewis.simulators.export._families import known_circuit
from qlewis.sweeps._identity import task_id

Row: TypeAlias = dict[str, Any]

COLUMNS = 2
#: The settings that releases up to 0.1.0 lacked, with the values that they used.
LATER_SETTINGS = {"matrix": "gaussian", "d": COLUMNS, "repeat": 0}
SETTINGS = ("family", "method", "form", "noise", "shots", "width", "seed", *LATER_SETTINGS)


@dataclass(frozen=True)
class Case:
    """The settings of a row, and the matrix ``A`` and ``bits`` that follow from them.

    With no ``shots``, Aer's exact output distribution is used.
    """

    family: str
    simulator: _backends.Simulator
    form: str
    noise: float
    shots: int | None
    width: int
    seed: int
    A: str | Floats
    matrix: str = "gaussian"
    d: int = COLUMNS
    repeat: int = 0
    bits: int | None = None

    def settings(self) -> Row:
        """Return what defines the case."""
        fields = vars(self) | {"method": self.simulator.name}
        return {name: fields[name] for name in SETTINGS}

    def task(self, former: bool = False, **limits: float) -> str:
        """Name the case's row. Only a failure's name has limits, so other limits try it again."""
        # Later settings are left out at their defaults, so that rows of earlier releases resume.
        settings = dict(self.settings().items() - LATER_SETTINGS.items())
        digest = self.simulator.former_digest if former else self.simulator.digest
        return task_id({"bench": settings, "sampler": digest, **limits})


def run_case(case: Case) -> Iterator[Row]:
    """Yield what is known after each stage, so that a case that is cut short still reports.

    The first stage finds the ``rows``, or refuses the size. It is not timed.
    """
    try:
        yield from _stages(case)
    except MemoryError as error:
        yield {"status": "memory limit", "message": str(error)}
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # A simulator may fail in any way, and a Rust panic is this.
        yield {"status": "error", "message": f"{type(error).__name__}: {error}"}


def _stages(case: Case) -> Iterator[Row]:
    method, sampler, on_aer = case.simulator.name, case.simulator.sampler, case.simulator.is_aer
    try:
        known = known_circuit(case.A, case.family, bits=case.bits)
        if case.form == "flat" or not on_aer:
            known.check_gates()
    except ValueError as refusal:  # The settings are checked, so only the size can be refused.
        yield {"status": "too large", "message": str(refusal)}
        return
    if sampler is None and not on_aer:  # No case should be charged for loading ddsim.
        _backends.run_on_ddsim(measured(QuantumCircuit(1), [0]), 1, np.random.default_rng(0))
    yield {"rows": known.shape[0], "bits": case.bits}

    start = time.perf_counter()
    circuit = known.build()
    toffolis = circuit.count_ops().get("ccx", 0)
    yield {"build_seconds": time.perf_counter() - start, "toffolis": toffolis}

    start = time.perf_counter()
    if sampler is not None:
        circuit = Device(sampler, case.simulator.pass_manager).prepare(circuit, known.measured)
    elif case.form == "flat" or not on_aer:  # Only Aer has the diagonal gates.
        circuit = flatten(circuit, FLAT_BASIS if case.form == "flat" else None)
    if sampler is None and case.shots:
        measured(circuit, known.measured)
    yield {"transpile_seconds": time.perf_counter() - start, **_size(circuit, case.form)}

    start = time.perf_counter()
    rng, threads = np.random.default_rng([case.seed, case.width, case.repeat]), None
    if sampler is not None:
        output = _backends.run_on_sampler(circuit, sampler, case.shots or 0, rng)
    elif on_aer:
        if case.shots is None:
            circuit.save_probabilities(known.measured)
        output, threads = _backends.run_on_aer(circuit, method, case.noise, case.shots, rng)
    else:
        output = _backends.run_on_ddsim(circuit, case.shots or 0, rng)
    yield {"run_seconds": time.perf_counter() - start, "threads": threads}

    score = known.reference().score(output, exact=case.shots is None)
    excused = score["passed"] or case.noise or _backends.declares_noise(sampler)
    wrong = {"status": "wrong", "message": "a perfect device would not give this output"}
    yield score | ({"status": "ok"} if excused else wrong)


def _size(circuit: QuantumCircuit, form: str) -> Row:
    gates = unmeasured(circuit)[0] if circuit.num_clbits else circuit
    return {
        "depth": gates.depth(),
        "two_qubit_gates": gates.num_nonlocal_gates() if form == "flat" else None,
    }
