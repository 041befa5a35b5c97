"""Real shots from a Qiskit ``BaseSamplerV2``."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin

from qlewis._limits import require_memory
from qlewis._types import Indices
from qlewis.quantum._meter import ATTEMPTS, current_meter
from qlewis.quantum.devices._backend import is_local, job_limits, seeded
from qlewis.quantum.devices._record import FailedBefore, Job, JobRecord, JournalError, Pending

# IBM takes 10⁷ executions in a job, and twirling adds fewer than 64 to each circuit.
_JOB_SHOTS = 9_900_000
_TWIRLED_SHOTS = 64
# A simulator holds every shot as a Python object, so circuits share a job only up to this many.
_LOCAL_JOB_SHOTS = 10**6
_LOCAL_BYTES_PER_SHOT = 250
_BYTES_PER_SHOT = 20


def measured(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    """Measure some qubits into a new register ``outcome``, in place, the first as lowest bit."""
    outcome = ClassicalRegister(len(qubits), "outcome")
    circuit.add_register(outcome)
    circuit.measure(list(qubits), outcome)
    return circuit


def unmeasured(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """Return the gates of a measured circuit, and the qubit that each bit is read from."""
    ends = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.get_instructions("measure")
    }
    gates = [step for step in circuit.data if step.name not in ("measure", "barrier", "delay")]
    bare = QuantumCircuit.from_instructions(gates, qubits=circuit.qubits)
    return bare, [ends[bit] for bit in sorted(ends)]


def send(sampler: BaseSamplerV2, job: Job) -> list[Indices]:
    """Run one job, and return each circuit's counts of all its classical bits."""
    with contextlib.nullcontext() if job.seed is None else seeded(sampler, job.seed):
        results = sampler.run(list(job.circuits), shots=job.shots).result()
    return [
        _tally(result.data, circuit, job.shots)
        for circuit, result in zip(job.circuits, results, strict=True)
    ]


def split_jobs(machine: BaseSamplerV2 | None, totals: list[int]) -> Iterator[tuple[list[int], int]]:
    """Yield which circuits each job holds, and the shots of each.

    Circuits with equal shots share jobs, since some vendors take only one number for a job. Shots
    past the backend's limit go in further jobs, each with a seed of its own.
    """
    most_shots, most_circuits = job_limits(machine)
    local = is_local(machine)
    groups = defaultdict(list)
    for index, shots in enumerate(totals):
        groups[shots].append(index)
    groups.pop(0, None)
    for total, group in groups.items():
        if machine is not None:
            advice = "Lower shots or max_shots, or leave out sampler= to draw counts from Aer."
            each = _LOCAL_BYTES_PER_SHOT if local else _BYTES_PER_SHOT
            require_memory(total * each, f"Storing {total:.3g} shots", advice)
        step = min(total, most_shots or total, _JOB_SHOTS)
        room = _LOCAL_JOB_SHOTS // step if local else _JOB_SHOTS // (step + _TWIRLED_SHOTS)
        width = min(max(room, 1), most_circuits or len(group))
        for first in range(0, len(group), width):
            for done in range(0, total, step):
                yield group[first : first + width], min(step, total - done)


def run_job(sampler: BaseSamplerV2, job: Job, charge: Callable[[Any], None]) -> list[Indices]:
    """Return a job's counts, or raise the error of its last attempt. Every attempt is charged."""
    meter, tries_left = current_meter(), ATTEMPTS
    for attempt in itertools.count(1):
        meter.spend(job.shots * len(job.circuits))
        charge(job.shots)
        try:
            kept = isinstance(sampler, JobRecord)
            found = sampler._counts(job, attempt) if kept else send(sampler, job)
            break
        except FailedBefore:
            continue
        except (Pending, JournalError):
            raise
        except Exception as error:
            tries_left -= 1
            if not tries_left:
                meter.failure = error
                raise
    added = [int(counts.sum()) - job.shots for counts in found]
    meter.spent += sum(added)
    charge(added)
    # The error bounds are for a number of shots that was fixed beforehand.
    for index in np.flatnonzero(added):
        rng = np.random.default_rng(job.seed)
        found[index] = rng.multivariate_hypergeometric(found[index], job.shots)
    return found


def _tally(data: DataBin, circuit: QuantumCircuit, shots: int) -> Indices:
    registers = [getattr(data, register.name) for register in circuit.cregs]
    outcome = registers[0] if len(registers) == 1 else BitArray.concatenate_bits(registers)
    packed = outcome.array.reshape(-1, outcome.array.shape[-1])  # Some vendors add an axis.
    if len(packed) < shots:
        raise ValueError(f"sampler was asked for {shots:,} shots, and returned {len(packed):,}")
    place_values = 256 ** np.arange(packed.shape[-1])[::-1]
    return np.bincount(packed @ place_values, minlength=2**circuit.num_clbits)
