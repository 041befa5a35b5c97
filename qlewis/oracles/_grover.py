"""The Apers–Gribling oracle: repeated halving with Grover search."""

import functools
import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qlewis._checks import check_choice, check_count
from qlewis._spec import code_name, is_dotted, load_dotted
from qlewis._types import Floats
from qlewis.access._access import Access
from qlewis.access._box import Engine, GateEngine
from qlewis.access._circuit import CircuitAccess
from qlewis.access._grover import GroverAccess
from qlewis.access._search import Search, longest_search, search_cost
from qlewis.linalg._matrix import TallMatrix
from qlewis.oracles._contract import Estimate
from qlewis.oracles.halving._oracle import HalvingBase
from qlewis.quantum.grover._law import model_shots, search_qubits
from qlewis.quantum.reversible._fixed_point import LEAST_BITS, MOST_BITS

if TYPE_CHECKING:
    from qlewis.quantum._noise import Noise
    from qlewis.quantum._runner import Runner

# Each further qubit makes a noisy search about 11 times slower to simulate, and an ideal one 3.
_MOST_NOISY_QUBITS = 8
_MOST_AER_QUBITS = 20


@dataclass(frozen=True, kw_only=True)
class GroverOracle(HalvingBase):
    """Scores from a row sample that Grover search finds in Õ(√(nd)/eps) row queries.

    Attributes:
        engine: ``"aer"`` runs every search as a circuit, for up to 2²⁰ rows. ``"analytic"`` is a
            model: it draws the outcomes from Grover's closed-form law, at any size.
        noise: A two-qubit depolarising rate, an Aer ``NoiseModel``, or ``"dead"`` for uniform
            outcomes, for up to 256 rows. Under noise the oracle vouches for nothing.
        sampler: A Qiskit ``BaseSamplerV2`` that takes every shot. Unless it is known to be ideal,
            the oracle vouches for nothing.
        pass_manager: Compiles each circuit for ``sampler``. By default it is compiled for the
            best qubits of the sampler's backend.
        search: Your own search, ``f(box, wanted, failure, rng)``, or its dotted name. It is given
            a :class:`SearchBox`, and returns when ``box.found`` reaches ``wanted``, or when no row
            is left but for the chance ``failure``. If that is None, nothing need be proved.
        bits: The bits of each entry in a fixed-point circuit that marks the rows, from 2 to 52, or
            ``"auto"`` to choose them for each search. Few bits cost queries, and never accuracy.
            With None the marks are a table that the simulator fills, and no gates are counted.

    Examples:
        >>> import qlewis
        >>> found = qlewis.leverage_scores([[1], [2]], oracle=qlewis.GroverOracle(), rng=0)
        >>> found.scores.round(3).tolist(), found.cost.qubits
        ([0.2, 0.8], 1)
    """

    engine: str = "aer"
    noise: "Noise" = None
    sampler: Any = None
    pass_manager: Any = None
    search: Search | str | None = None
    bits: int | str | None = None
    _search_cost = staticmethod(search_cost)

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ("aer", "analytic"))
        object.__setattr__(self, "search", _as_search(self.search))
        if isinstance(self.bits, str):
            check_choice("bits, if not a number,", self.bits, ("auto",))
        elif self.bits is not None:
            bits = check_count("bits", self.bits, least=LEAST_BITS, most=MOST_BITS)
            object.__setattr__(self, "bits", bits)
        if self.bits is not None and self._runner is not None:
            raise ValueError(
                "bits cannot go with noise or sampler, which would run a table of marks in place "
                "of the circuit. search_circuit gives its gates, to run anywhere"
            )
        if self._runner is not None and self.engine == "analytic":
            raise ValueError("noise and sampler need engine='aer': the analytic model has no gates")

    @functools.cached_property
    def _given(self) -> "Runner | None":
        if self.noise is None and self.sampler is None and self.pass_manager is None:
            return None
        from qlewis.quantum._runner import Runner

        return Runner(self.noise, self.sampler, self.pass_manager)

    @property
    def _runner(self) -> "Runner | None":
        """What runs the searches gate by gate, unless they run on ideal Aer or not at all."""
        if self._given is None:
            return None
        self._given.require_unchanged()
        return None if self._given.native else self._given

    @property
    def _details(self) -> dict[str, float | str]:
        if self.engine == "analytic":
            return {"engine": "analytic model"}
        return {"engine": "aer" if self.sampler is None else "sampler"}

    def _access(self, matrix: TallMatrix, rng: np.random.Generator) -> Access:
        engine = self._engine(matrix.shape[0])
        kind = GroverAccess if self.bits is None else CircuitAccess
        can_prove = self._runner is None or not self._runner.noisy
        search = _as_search(self.search)
        return kind(matrix, engine, rng, can_prove=can_prove, search=search, bits=self.bits)

    def _estimate(self, n: int, d: int, scores: Floats, eps: float, failure: float) -> Estimate:
        if self.search is not None:
            raise ValueError(
                f"there is no model of the cost of the search {code_name(self.search)}. "
                "Run it, and read the result's cost"
            )
        cost = super()._estimate(n, d, scores, eps, failure).cost
        return Estimate(cost, *longest_search(cost.qubits), margin=1.5)

    def _engine(self, n: int) -> Engine:
        """Return what runs the searches of n rows, or refuse so many."""
        if self.engine == "analytic":
            return model_shots
        from qlewis.quantum.grover._aer import aer_shots, flattened_shots

        qubits = search_qubits(n)
        if self._runner is None:
            if qubits > _MOST_AER_QUBITS:
                raise ValueError(
                    f"grover runs on Aer for up to {2**_MOST_AER_QUBITS:,} rows, and the matrix "
                    f"has {n:,}. Use grover:engine=analytic, which models the searches"
                )
            return aer_shots
        if self.sampler is None and qubits > _MOST_NOISY_QUBITS:
            raise ValueError(
                f"grover can simulate noise on up to {2**_MOST_NOISY_QUBITS} rows, and the matrix "
                f"has {n:,}. Leave out noise, or use fewer rows"
            )
        if self.sampler is not None:
            what, advice = f"A search of {n:,} rows", "Use fewer rows, or leave out sampler."
            self._runner.require(qubits, longest_search(qubits)[0], 2**qubits, what, advice)
        return GateEngine(functools.partial(flattened_shots, self._runner))


def _as_search(search: Search | str | None) -> Search | None:
    """Import a dotted name, and refuse what cannot be called as a search is."""
    if search is None:
        return None
    function = (
        load_dotted("search", search) if isinstance(search, str) and is_dotted(search) else search
    )
    rule = "search must be a function f(box, wanted, failure, rng)"
    if not callable(function):
        raise TypeError(f"{rule} or its dotted name, such as module.mine, not {search!r}")
    try:
        inspect.signature(function).bind("box", "wanted", "failure", "rng")
    except TypeError as error:
        raise TypeError(f"{rule}, which {code_name(function)} is not: {error}") from None
    return function
