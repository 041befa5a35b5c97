"""The Apers–Gribling oracle: repeated halving with Grover search."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qlewis._checks import check_choice
from qlewis.access._access import Access
from qlewis.access._grover import GroverAccess
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles.halving._levels import HalvingBase
from qlewis.quantum.grover._law import model_shots, search_qubits
from qlewis.quantum.grover._search import Engine

if TYPE_CHECKING:
    from qlewis.quantum._noise import Noise

# Each further qubit makes a noisy search about 11 times slower to simulate, and an ideal one 3.
_MOST_NOISY_QUBITS = 8
_MOST_AER_QUBITS = 20


@dataclass(frozen=True, kw_only=True)
class GroverOracle(HalvingBase):
    """Scores from a row sample that Grover search finds in Õ(√(nd)/eps) row queries.

    Attributes:
        engine: ``"aer"`` runs every search as a circuit, for up to 2²⁰ rows. ``"analytic"`` is a
            model: it draws the outcomes from Grover's closed-form law, at any size.
        noise: A two-qubit depolarising rate or an Aer ``NoiseModel``, for up to 256 rows. Under
            noise the oracle vouches for nothing.
    """

    engine: str = "aer"
    noise: "Noise" = None

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ("aer", "analytic"))
        if self._is_noisy and self.engine == "analytic":
            raise ValueError("noise needs engine='aer': the analytic model has no gates")

    @property
    def _is_noisy(self) -> bool:
        if self.noise is None:
            return False
        from qlewis.quantum._noise import as_noise_model

        return as_noise_model(self.noise) is not None

    @property
    def _details(self) -> dict[str, float | str]:
        return {"engine": "analytic model" if self.engine == "analytic" else "aer"}

    def _access(self, matrix: TallMatrix, rng: np.random.Generator) -> Access:
        n = matrix.shape[0]
        if self._is_noisy and search_qubits(n) > _MOST_NOISY_QUBITS:
            raise ValueError(
                f"grover can simulate noise on up to {2**_MOST_NOISY_QUBITS} rows, and the matrix "
                f"has {n:,}. Leave out noise, or use fewer rows"
            )
        if self.engine == "aer" and search_qubits(n) > _MOST_AER_QUBITS:
            raise ValueError(
                f"grover runs on Aer for up to {2**_MOST_AER_QUBITS:,} rows, and the matrix has "
                f"{n:,}. Use grover:engine=analytic, which models the searches"
            )
        return GroverAccess(matrix, self._engine(), rng, can_prove=not self._is_noisy)

    def _engine(self) -> Engine:
        if self.engine == "analytic":
            return model_shots
        from qlewis.quantum._runner import Runner
        from qlewis.quantum.grover._aer import aer_shots, noisy_shots

        return functools.partial(noisy_shots, Runner(self.noise)) if self._is_noisy else aer_shots
