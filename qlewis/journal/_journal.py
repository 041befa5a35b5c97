"""A sampler that keeps every job in a folder, and never pays for one twice."""

import contextlib
import json
import secrets
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qlewis._types import Indices, Seed
from qlewis.io._atomic import PathLike, atomic_path, write_text
from qlewis.journal._identity import changed_facts, job_difference, job_identity
from qlewis.quantum.devices._backend import backend_of, is_ideal
from qlewis.quantum.devices._jobs import send
from qlewis.quantum.devices._record import FailedBefore, Job, JobRecord, JournalError, Pending
from qlewis.simulators.counts._files import read_counts
from qlewis.simulators.export._formats import serialise

_FORMAT_VERSION = 1
_DEFAULT_SHOTS = 1024


class Journal(JobRecord, BaseSamplerV2):
    """Keeps each job's circuits and counts, so that the same call again sends only what is new.

    A folder holds one run. If a job is not the one that was kept, the run is refused with a
    ValueError that says what differs.

    Args:
        folder: Where the files go. It is made if need be.
        sampler: The Qiskit ``BaseSamplerV2`` that runs new jobs. Without one, their circuits are
            written as QPY and OpenQASM 2, and :class:`Pending` is raised.

    Examples:
        >>> import qlewis, tempfile
        >>> from qiskit.primitives import StatevectorSampler
        >>> journal = qlewis.Journal(tempfile.mkdtemp(), StatevectorSampler())
        >>> oracle = qlewis.SamplerOracle(sampler=journal)
        >>> first, again = (qlewis.leverage_scores([[1], [2]], oracle=oracle) for _ in range(2))
        >>> first.scores.tolist() == again.scores.tolist()
        True
    """

    def __init__(self, folder: PathLike, sampler: Any = None) -> None:
        if not isinstance(sampler, BaseSamplerV2 | None) or isinstance(sampler, Journal):
            raise TypeError(f"sampler must be a Qiskit BaseSamplerV2 or None, not {sampler!r}")
        self.folder, self.sampler = Path(folder), sampler
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"folder must be a folder, and {folder} is a file")
        self._facts: dict[str, str] = {}
        self._done = 0
        self._first_seed: int | None = None

    @property
    def backend(self) -> Any:
        """The backend of the sampler inside, if it shows one."""
        return backend_of(self.sampler)

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> PrimitiveJob:
        """Run measured circuits, as any sampler does. Only counts are kept, so shots are sorted."""
        coerced = [SamplerPub.coerce(pub, shots or _DEFAULT_SHOTS) for pub in pubs]
        if any(pub.shape for pub in coerced) or len({pub.shots for pub in coerced}) != 1:
            raise ValueError("pubs must be single circuits, all with the same shots")
        circuits = [pub.parameter_values.bind(pub.circuit, ()) for pub in coerced]
        try:
            found = self._counts(Job(circuits, circuits, coerced[0].shots, None))
        except Pending:
            self._done = 0  # The program will start again from its first job.
            raise
        job = PrimitiveJob(PrimitiveResult, list(map(_pub_result, circuits, found)))
        job._submit()
        return job

    def _begin(self, rng: Seed) -> Seed:
        if isinstance(rng, np.random.Generator):
            return rng  # This may be one of many calls in a run. The first job's seed will tell.
        self._done, self._facts = 0, {}
        path = self.folder / "seed.json"
        if rng is None and path.exists():
            with _blaming(path):
                rng = int(json.loads(path.read_bytes())["seed"])
        rng = secrets.randbits(63) if rng is None else rng
        if isinstance(rng, int | np.integer) and rng >= 0:
            self._facts["the seed"] = str(rng)
            if not self._path(1, ".job.json").exists():
                self.folder.mkdir(parents=True, exist_ok=True)
                write_text(path, json.dumps({"seed": int(rng)}))
        return rng

    def _describe(self, facts: Mapping[str, object]) -> None:
        self._facts |= {name: str(value) for name, value in facts.items()}

    def _all_ideal(self) -> bool:
        jobs = self.folder.glob("*.job.json")
        return is_ideal(self.sampler) and all(_read_job(path).get("ideal") for path in jobs)

    def _counts(self, job: Job, attempt: int | None = None) -> list[Indices]:
        if job.seed is not None and job.seed == self._first_seed:
            self._done = 0
        number = self._done + 1
        if number == 1:
            self._first_seed = job.seed
        paths = [self._path(number, f"-{k + 1}.counts.json") for k in range(len(job.circuits))]
        entry = self._enter(number, job, paths)
        if attempt and attempt <= entry["failures"]:
            raise FailedBefore
        missing = [k for k, path in enumerate(paths) if not path.exists()]
        if missing and self.sampler is not None:
            try:
                found = send(self.sampler, job)
            except Exception:
                entry["failures"] = attempt or entry["failures"]
                _write_json(self._path(number, ".job.json"), entry)
                raise
            for k in missing:
                bits = job.circuits[k].num_clbits
                counts = {f"{x:0{bits}b}": int(found[k][x]) for x in np.flatnonzero(found[k])}
                _write_json(paths[k], counts)
        self._done = number
        if missing and self.sampler is None:
            raise Pending([(job.circuits[k], job.shots, paths[k]) for k in missing])
        return [_read_tally(path, job, k) for k, path in enumerate(paths)]

    def _enter(self, number: int, job: Job, counts: list[Path]) -> dict[str, Any]:
        """Return a job's entry, written down if it has yet to run. Refuse another run's job."""
        path, answered = self._path(number, ".job.json"), [each.exists() for each in counts]
        entry: dict[str, Any] = {
            "format_version": _FORMAT_VERSION,
            "run": self._facts,
            "ideal": is_ideal(self.sampler) and not any(answered),
            "failures": 0,
            **job_identity(job, self.sampler),
        }
        if path.exists():
            kept = _read_job(path)
            with _blaming(path):
                difference = job_difference(kept, entry)
                changes = changed_facts(kept["run"], self._facts)
                entry["failures"] = int(kept.get("failures", 0))
            if difference:
                raise JournalError(
                    f"{path} is a job of another run: {difference}. {changes} Make the same call "
                    f"as before, use a new folder, or delete the files from {number:04d} on"
                )
            if all(answered):
                return entry
            entry["ideal"] &= bool(kept.get("ideal"))
        elif any(answered):
            raise JournalError(
                f"{counts[answered.index(True)]} cannot be matched to a circuit, since {path} is "
                "missing. Restore that file, or delete these counts"
            )
        formats = {"qpy": "qpy"} if self.sampler is not None else {"qpy": "qpy", "qasm": "qasm2"}
        with _blaming(path, "cannot be written"):
            self.folder.mkdir(parents=True, exist_ok=True)
            for k, circuit in enumerate(job.circuits):
                for suffix, name in formats.items():
                    with atomic_path(self._path(number, f"-{k + 1}.{suffix}")) as draft:
                        draft.write_bytes(serialise(circuit, name))
        _write_json(path, entry)
        return entry

    def _path(self, number: int, ending: str) -> Path:
        return self.folder / f"{number:04d}{ending}"


@contextlib.contextmanager
def _blaming(path: Path, fault: str = "is damaged") -> Iterator[None]:
    """Turn a fault of a file into an error that names it, and for which no job is sent again."""
    try:
        yield
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise JournalError(f"{path} {fault}: {cause}") from None


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    with _blaming(path, "cannot be written"):
        write_text(path, json.dumps(content))


def _read_job(path: Path) -> dict[str, Any]:
    with _blaming(path):
        kept: dict[str, Any] = json.loads(path.read_bytes())
        version = kept["format_version"]
    if version != _FORMAT_VERSION:
        raise JournalError(f"{path} has format_version {version!r}: upgrade qlewis")
    return kept


def _read_tally(path: Path, job: Job, index: int) -> Indices:
    bits = job.circuits[index].num_clbits
    try:
        counts, shots = read_counts(path, bits, reverse_bits=False)
    except (ValueError, OSError) as error:
        raise JournalError(str(error)) from None
    if shots is None or shots < job.shots:
        held = "probabilities" if shots is None else f"{shots:,} shots"
        raise JournalError(
            f"{path} holds {held}, and its circuit needs {job.shots:,} shots. "
            "Are these the counts of another circuit?"
        )
    tally = np.zeros(2**bits, dtype=np.int64)
    tally[list(counts)] = list(counts.values())
    return tally


def _pub_result(circuit: Any, tally: Indices) -> SamplerPubResult:
    bits = BitArray.from_counts(
        {int(x): tally[x] for x in np.flatnonzero(tally)}, circuit.num_clbits
    )
    registers = {
        register.name: bits.slice_bits([circuit.find_bit(bit).index for bit in register])
        for register in circuit.cregs
    }
    return SamplerPubResult(DataBin(**registers))
