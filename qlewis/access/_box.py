"""What a search may do: run Grover's circuit or read rows, at a price, without seeing the marks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from qlewis._checks import check_count
from qlewis._types import Floats, Indices
from qlewis.access._cost import Cost
from qlewis.access._subset import among_sorted
from qlewis.quantum._meter import current_meter
from qlewis.quantum.grover._law import hit_chance, search_qubits

_GRID_POINTS = 512


class GateEngine(NamedTuple):
    """An engine that runs circuits gate by gate, and so meters its own shots.

    ``run`` takes a further argument, ``charge(iterations, shots)``, for shots that go unused.
    """

    run: Callable[..., Indices]


# (marked states, qubits, numbers of iterations, shots of each, generator) -> measured states
Engine: TypeAlias = (
    Callable[[Indices, int, Sequence[int], int, np.random.Generator], Indices] | GateEngine
)


class _Round(NamedTuple):
    """One call: the rows unmarked before it, what it ran, its hits, and the distinct ones."""

    unmarked: int
    lengths: tuple[int, ...]
    shots: int
    hits: int
    distinct: int


class SearchBox:
    """One search for marked rows. ``GroverOracle(search=...)`` hands it to your function.

    The box runs the circuits, checks their outcomes and does the billing. A row that is hit is
    unmarked, so each is found once.

    Attributes:
        rows: The number of rows searched.
        states: The states of the register: the least power of two from ``rows`` up, and from 2.
        found: The number of rows found so far.
        hits: The hits of the last call, repeats included.
        cost: What the search has spent.

    Examples:
        >>> import qlewis
        >>> def read_all(box, wanted, failure, rng):
        ...     box.look(range(box.rows))
        ...     print(box.rows, box.found, box.cost.row_queries)
        >>> oracle = qlewis.GroverOracle(search=read_all)
        >>> found = qlewis.spectral_approximation([[1], [2]], oracle=oracle)
        2 2 2
    """

    def __init__(
        self, marked: Indices, rows: int, engine: Engine, rng: np.random.Generator
    ) -> None:
        """Take the sorted rows that pass. A subclass may mark others too.

        Those are false hits. They are hit and unmarked like any row, but are not ``found``.
        """
        self._marked = self._passing = marked
        self._engine, self._rng, self._qubits = engine, rng, search_qubits(rows)
        self._unmarked: list[int] = []
        self._rounds: list[_Round] = []
        self.rows, self.states = rows, 2**self._qubits
        self._grid = np.round(np.geomspace(1, rows + 1, _GRID_POINTS)) - 1
        self.found = self.hits = 0
        self.cost = Cost()

    def grover(self, iterations: int | Sequence[int], shots: int = 1) -> int:
        """Run the circuit, and check each outcome. A shot of j iterations costs 2j + 1 queries.

        Args:
            iterations: The number of Grover iterations, or a list with one for each circuit.
            shots: How often to run each circuit.

        Returns:
            The number of marked rows that were hit, which are all new.

        Examples:
            >>> import qlewis
            >>> def persist(box, wanted, failure, rng):
            ...     while box.found < box.rows:
            ...         box.grover([0, 1], shots=4)
            >>> oracle = qlewis.GroverOracle(search=persist)
            >>> qlewis.spectral_approximation([[1], [2]], oracle=oracle).indices.tolist()
            [0, 1]
        """
        shots = check_count("shots", shots)
        lengths = [check_count("iterations", j, least=0) for j in np.ravel(iterations).tolist()]
        if not lengths:
            return self.look([])
        order = self._marked, self._qubits, lengths, shots, self._rng
        if isinstance(self._engine, GateEngine):
            outcomes = self._engine.run(*order, self._charge_unused)
        else:
            current_meter().spend(shots * len(lengths))
            outcomes = self._engine(*order)
        self.cost += self._price(lengths, shots)
        return self._check(outcomes, tuple(lengths), len(outcomes))

    def look(self, indices: ArrayLike) -> int:
        """Read rows classically, at one query each.

        Args:
            indices: Numbers from 0 to ``rows`` − 1.

        Returns:
            The number of marked rows among them, which are all new.

        Examples:
            >>> import qlewis
            >>> def in_turn(box, wanted, failure, rng):
            ...     print([box.look([row]) for row in (0, 1, 1)])
            >>> oracle = qlewis.GroverOracle(search=in_turn)
            >>> found = qlewis.spectral_approximation([[1], [2]], oracle=oracle)
            [1, 1, 0]
        """
        rows = np.ravel(indices)
        if rows.size and not (
            rows.dtype.kind in "iu" and 0 <= rows.min() <= rows.max() < self.rows
        ):
            raise ValueError(f"indices must be whole numbers from 0 to {self.rows - 1}, not {rows}")
        self.cost += Cost(row_queries=len(rows))
        return self._check(rows.astype(np.int64), (), len(rows))

    def left(self, quantiles: ArrayLike = (0.15, 0.85)) -> list[int]:
        """Estimate from the hits so far how many rows are still marked. It costs nothing.

        Args:
            quantiles: Which points of the posterior to give. The prior is log-uniform.

        Returns:
            One number of rows for each quantile.

        Examples:
            >>> import qlewis
            >>> def read_all(box, wanted, failure, rng):
            ...     box.look(range(box.rows))
            ...     print(box.left())
            >>> oracle = qlewis.GroverOracle(search=read_all)
            >>> found = qlewis.spectral_approximation([[1], [2]], oracle=oracle)
            [0, 0]
        """
        unmarked = len(self._unmarked)
        left = np.unique(np.minimum(self._grid, self.rows - unmarked))
        if len(left) == 1:
            return [0] * np.size(quantiles)
        log_posterior = np.log(np.gradient(np.log1p(left)))
        for past in self._rounds:
            log_posterior += self._log_likelihood(past, left + (unmarked - past.unmarked))
        mass = np.cumsum(np.exp(log_posterior - log_posterior.max()))
        return [int(k) for k in left[np.searchsorted(mass, np.ravel(quantiles) * mass[-1])]]

    def _price(self, lengths: list[int], shots: int) -> Cost:
        """An iteration reads a row twice, and checking an outcome reads it once."""
        iterations, runs = shots * sum(lengths), shots * len(lengths)
        return Cost(
            row_queries=2 * iterations + runs,
            shots=runs,
            circuits=len(set(lengths)),
            qubits=self._qubits,
            iterations=iterations,
        )

    def _charge_unused(self, iterations: int, shots: int) -> None:
        price = self._price([iterations], shots)
        # No outcome was checked, and no further circuit was made.
        self.cost += replace(price, row_queries=price.row_queries - shots, circuits=0)

    def _check(self, outcomes: Indices, lengths: tuple[int, ...], shots: int) -> int:
        """Unmark the rows that were hit, record the call, and return how many those are."""
        hits = outcomes[among_sorted(outcomes, self._marked)]
        new = np.unique(hits)
        self._rounds.append(_Round(len(self._unmarked), lengths, shots, len(hits), len(new)))
        if len(new):
            self._marked = np.delete(self._marked, np.searchsorted(self._marked, new))
            self._unmarked += new.tolist()
        self.hits = len(hits)
        self.found += int(among_sorted(new, self._passing).sum())
        return len(new)

    def _log_likelihood(self, past: _Round, marked: Floats) -> Floats:
        """Return the log chance of a call's hits, for each number of rows marked at the time."""
        chance = marked / self.rows  # Rows that were looked at count as picked at random.
        if past.lengths:
            chances = [hit_chance(marked, self.states, j) for j in past.lengths]
            chance = sum(chances[1:], chances[0]) / len(chances)
        chance = np.clip(chance, 1e-12, 1 - 1e-12)
        logs = xlogy(past.hits, chance) + xlogy(past.shots - past.hits, 1 - chance)
        if past.lengths and past.hits:
            # Repeats among the hits show that few rows were marked.
            logs += _log_distinct(marked, past.distinct) - xlogy(past.hits - past.distinct, marked)
        return logs

    @property
    def _hits_per_row(self) -> float:
        """How many rows have been unmarked for each that passed: 1 without false hits."""
        return (len(self._unmarked) + 1) / (self.found + 1)

    def _results(self) -> tuple[Indices, Indices]:
        """Return the rows found and the false hits, each in order."""
        hit = np.array(sorted(self._unmarked), dtype=np.int64)
        passes = among_sorted(hit, self._passing)
        return hit[passes], hit[~passes]


def _log_distinct(marked: Floats, draws: int) -> Floats:
    """Return the log chance that so many draws from the marked rows all differ: Σ log(1 − i/k).

    A difference of log-gamma functions would cancel where k is huge, so there the sum is taken by
    its series, which is right to draws⁴/k³.
    """
    exact = gammaln(marked + 1) - gammaln(marked - draws + 1) - draws * np.log(marked)
    first = draws * (draws - 1) / 2 / marked
    series = -first * (1 + (2 * draws - 1) / 6 / marked)
    return np.where(marked > 1e4 * draws, series, exact)
