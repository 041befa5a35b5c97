"""Three ways to take shots of the amplitude-estimation circuit after k Grover iterations."""

import numpy as np
from qiskit_aer.library import SaveUnitary

from qlewis._types import Floats, Indices
from qlewis.quantum._aer import run_aer
from qlewis.quantum._circuits import build_amplitude
from qlewis.quantum._layout import register_sizes
from qlewis.quantum._runner import Runner, Source
from qlewis.quantum._schedule import Schedule

#: The widest circuit whose Grover operator is squared as a matrix.
SQUARING_QUBITS = 7


class Squaring:
    """Aer computes the unitary of V†, and each row's Grover operator is raised by squaring."""

    name = "squaring"

    def __init__(self, B: Floats, schedule: Schedule) -> None:
        circuit = build_amplitude(B, schedule, 0, 0)
        circuit.append(SaveUnitary(circuit.num_qubits), circuit.qubits)
        self._unitary = np.asarray(run_aer(circuit, "unitary")["unitary"])
        self._good = np.arange(len(self._unitary)) % 2 ** register_sizes(*B.shape)[0] == 0

    def hits(
        self, rows: Indices, powers: Indices, shots: Indices, rng: np.random.Generator
    ) -> Indices:
        """Return how many shots of each circuit measure row = 0."""
        return rng.binomial(shots, list(map(self.chance, rows, powers)))

    def chance(self, row: int, power: int) -> float:
        state = self._unitary[:, row]
        grover = np.eye(len(state)) - 2 * np.outer(state, state.conj())
        grover[:, self._good] *= -1
        # A squaring costs about as much as this many products with a vector.
        while power > len(state) // 2:
            if power % 2:
                state = grover @ state
            grover, power = grover @ grover, power // 2
        for _ in range(power):
            state = grover @ state
        law = np.abs(state) ** 2
        return min(float(law[self._good].sum() / law.sum()), 1)


class Rotation:
    """A model for wider circuits: k iterations turn Aer's amplitude sin θ into sin((2k + 1)θ)."""

    name = "rotation model"

    def __init__(self, chances: Floats) -> None:
        self._angles = np.arcsin(np.sqrt(np.minimum(chances, 1)))

    def hits(
        self, rows: Indices, powers: Indices, shots: Indices, rng: np.random.Generator
    ) -> Indices:
        """Return how many shots of each circuit measure row = 0."""
        return rng.binomial(shots, np.sin((2 * powers + 1) * self._angles[rows]) ** 2)


class Gates:
    """Every circuit is built in full and handed to a runner."""

    name = "gates"

    def __init__(self, B: Floats, schedule: Schedule, runner: Runner) -> None:
        self._B, self._schedule, self._runner = B, schedule, runner
        self._latest: dict[int, tuple[int, Source]] = {}

    def hits(
        self, rows: Indices, powers: Indices, shots: Indices, rng: np.random.Generator
    ) -> Indices:
        """Return how many shots of each circuit measure row = 0."""
        jobs = zip(rows.tolist(), powers.tolist(), shots.tolist(), strict=True)
        return np.array([self._source(row, power).counts(m, rng)[0] for row, power, m in jobs])

    def _source(self, row: int, power: int) -> Source:
        if row not in self._latest or self._latest[row][0] != power:
            circuit = build_amplitude(self._B, self._schedule, row, power)
            self._latest[row] = power, self._runner.load(circuit, range(circuit.qregs[0].size))
        return self._latest[row][1]
