"""How long a whole run would take on an error-corrected machine, and when it would win."""

import math
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

from scipy.optimize import brentq

from qlewis._checks import check_choice, check_count
from qlewis._types import MatrixLike
from qlewis.lewis.implicit._driver import check_settings
from qlewis.linalg._computed import ComputedRows
from qlewis.linalg._input import as_matrix
from qlewis.oracles._grover import GroverOracle
from qlewis.quantum.grover._law import search_qubits
from qlewis.quantum.reversible._lookup import Size, load_size
from qlewis.quantum.reversible._marking import iteration_size
from qlewis.resources._counts import bare_shape, check_precision
from qlewis.resources._machine import CYCLES_PER_DISTANCE, ERROR_BUDGET, Machine, surface_code
from qlewis.resources._searches import forecast_program, forecast_weights

#: The default tol of each job, and the passes of our fastest classical route that ends in a proof.
JOBS = {"weights": (0.5, 1), "cutting-plane": (1e-8, 2), "sampled": (1e-8, 2)}
MOST_ROWS = 1e100
# Counting a wider circuit takes seconds, so its size is scaled from this one's.
_WIDEST_COUNTED = 32
_DEFAULT_MACHINE = Machine()


@dataclass(frozen=True)
class Runtime:
    """What :func:`estimate_runtime` returns. Every figure is a prediction.

    Attributes:
        iterations: Grover iterations, in all. With none, the run just reads every row.
        toffolis: Toffoli gates, with those that load rows. QRAM counts as the Toffolis of its time.
        logical_qubits: Width of the widest circuit, without QRAM. It may be a third too low.
        physical_qubits: Those of the surface code and of one factory. It is low if that width is.
        seconds: The time of the quantum run.
        classical_seconds: The time of the fastest classical run that proves its answer.
        break_even_rows: The n at which the quantum run first becomes faster; inf if never.
        break_even_seconds: The time that both take there; inf if never.
        assumptions: Sentences that state all that the figures rest on.
        code_distance: The distance of the surface code.
        bits: The bits of each entry of a row.

    Examples:
        >>> import qlewis
        >>> qlewis.estimate_runtime((10**12, 4), memory="table").break_even_rows
        inf
    """

    iterations: int
    toffolis: int
    logical_qubits: int
    physical_qubits: int
    seconds: float
    classical_seconds: float
    break_even_rows: float
    break_even_seconds: float
    assumptions: tuple[str, ...]
    code_distance: int
    bits: int
    _race: "Race" = field(repr=False, compare=False)


class Totals(NamedTuple):
    """The counts and the two times of a run on some number of rows."""

    iterations: int
    toffolis: int
    qubits: int
    bits: int
    seconds: float
    classical_seconds: float


class Race(NamedTuple):
    """A quantum and a classical run of one job, on the n rows asked about or any other number."""

    n: int
    d: int
    job: str
    p: float
    tol: float
    bits: int | None
    memory: str | int
    machine: Machine

    def at(self, n: int) -> Totals:
        """Return the totals for n rows."""
        if self.job == "weights":
            reads, bits, stages = forecast_weights(n, self.d, self.p, self.tol, self.bits)
        else:
            reads, bits, stages = forecast_program(n, self.d, self.job, self.tol, self.bits)
        load, iterations, toffolis, qubits = self._load(n, bits), 0, 0, 0
        for kind, count, listed in stages:
            size = self._iteration(n, bits, kind, round(listed))
            iterations += round(count)
            toffolis += round(count) * (size.toffolis + 2 * load.toffolis)
            qubits = max(qubits, size.qubits + load.qubits)
        classical = JOBS[self.job][1] * n * self.machine.row_seconds
        seconds = toffolis * self.machine.toffoli_seconds + reads * self.machine.row_seconds
        return Totals(
            iterations, toffolis, qubits, bits, seconds if stages else classical, classical
        )

    def break_even(self) -> tuple[float, float]:
        """Return the rows at which the quantum run first wins, and its time, or inf for both."""

        def log_ratio(power: float) -> float:
            totals = self.at(int(2.0**power))
            return math.log2(totals.seconds / totals.classical_seconds)

        # The ratio falls no faster than 1/√n, so these strides do not pass the first crossing.
        power = self.d.bit_length()
        while (excess := log_ratio(power)) >= 0:
            power += max(math.floor(2 * excess) - 1, 1)
            if 2**power > MOST_ROWS:
                return math.inf, math.inf
        while log_ratio(power - 1) < 0:
            power -= 1
        rows = 2.0 ** brentq(log_ratio, power - 1, power, xtol=1e-6)
        return rows, JOBS[self.job][1] * rows * self.machine.row_seconds

    def _load(self, n: int, bits: int) -> Size:
        if self.memory == "table":
            return load_size(n, self.d * bits + 1)
        return Size(self.memory if isinstance(self.memory, int) else search_qubits(n), 0)

    def _iteration(self, n: int, bits: int, kind: str, listed: int) -> Size:
        # A constraint is scaled to have a right-hand side of 1, which takes no gates.
        d = max(self.d - (kind != "weights"), 1)
        size = iteration_size(n, min(d, _WIDEST_COUNTED), bits, kind, listed)
        if d <= _WIDEST_COUNTED:
            return size
        half = iteration_size(n, _WIDEST_COUNTED // 2, bits, kind, listed)
        # From half that width, the gates grow as d, or d² with a matrix, and the qubits as d.
        growth, power = 2 * d / _WIDEST_COUNTED, 1 if kind == "constraint" else 2
        toffolis = (size.toffolis - half.toffolis) * (growth**power - 1) / (2**power - 1)
        qubits = (size.qubits - half.qubits) * (growth - 1)
        return Size(half.toffolis + round(toffolis), half.qubits + round(qubits))


def estimate_runtime(
    A: MatrixLike | tuple[int, int],
    job: str = "weights",
    *,
    p: float = 4,
    tol: float | None = None,
    bits: int | str = "auto",
    memory: str | int | None = None,
    machine: Machine = _DEFAULT_MACHINE,
) -> Runtime:
    """Predict a whole run on an error-corrected quantum computer, beside the classical one.

    Args:
        A: A shape ``(n, d)`` of up to 10¹⁰⁰ rows, or a matrix, of which only the shape counts.
            For a linear program, n is the constraints and d the variables.
        job: ``"weights"`` for :func:`implicit_weights`, or the method ``"cutting-plane"`` or
            ``"sampled"`` of :func:`linprog`.
        p: The p of the weights.
        tol: The job's tolerance: by default 0.5 for weights, and 1e-8 for a linear program.
        bits: The bits of each entry, as in :class:`GroverOracle`.
        memory: How a row is loaded: ``"table"`` for the best look-up, ``"qram"``, or the Toffolis
            that compute it. The default is ``"qram"``, unless a :class:`ComputedRows` has a price.
        machine: The two computers.

    Returns:
        The counts, both times, the break-even, and the assumptions behind them.

    Examples:
        >>> import qlewis
        >>> run = qlewis.estimate_runtime((10**12, 4))
        >>> run.seconds > 1000 * run.classical_seconds, run.break_even_rows > 1e19
        (True, True)
    """
    n, d = bare_shape(A, MOST_ROWS) or as_matrix(A, vectors=0).shape
    job = check_choice("job", job, JOBS)
    tol = check_precision("tol", JOBS[job][0] if tol is None else tol)
    p = check_settings(p, "resample", tol).p
    if job != "weights" and p != 4:
        warnings.warn(f"p has no effect on the estimate for {job!r}", stacklevel=2)
    checked = GroverOracle(bits=bits).bits
    if checked is None:
        raise ValueError("bits must be a number or 'auto': a table of marks has no gates to count")
    if memory is None:
        memory = A.toffolis if isinstance(A, ComputedRows) and A.toffolis is not None else "qram"
    if not isinstance(machine, Machine):
        raise TypeError(f"machine must be a qlewis.Machine, not {machine!r}")
    fixed = None if isinstance(checked, str) else checked
    race = Race(n, d, job, p, tol, fixed, check_memory("memory", memory), machine)
    totals = race.at(n)
    distance, physical = surface_code(totals.toffolis, totals.qubits, machine.error_rate)
    return Runtime(
        *totals[:3],
        physical,
        totals.seconds,
        totals.classical_seconds,
        *race.break_even(),
        _assumptions(race, totals, distance),
        distance,
        totals.bits,
        race,
    )


def check_memory(name: str, memory: object) -> str | int:
    """Return "table", "qram", or a number of Toffolis."""
    if isinstance(memory, str):
        return check_choice(f"{name}, if not a number of Toffolis,", memory, ("table", "qram"))
    return check_count(name, memory, least=0, most=1e30)


def _assumptions(race: Race, totals: Totals, distance: int) -> tuple[str, ...]:
    machine, is_weights = race.machine, race.job == "weights"
    computed = f"There is no QRAM: {race.memory} Toffolis compute a row, on qubits not counted."
    memory = {
        "qram": "QRAM loads a row in the time of log₂ n Toffolis. No such device exists, and its "
        "qubits and errors are not counted.",
        "table": "There is no QRAM: a look-up loads a row of B bits in about √(8nB) Toffolis.",
    }.get(str(race.memory), computed)
    searches = (
        f"The rows are Gaussian, p is {race.p:g}, and the first proof of tol = {race.tol:g} holds."
        if is_weights
        else f"The constraints are random tangent planes of a ball, and tol is {race.tol:g}."
    )
    rival = "lewis_weights" if is_weights else "cutting planes by scans"
    sentences = [
        f"{memory} Each iteration loads a row and unloads it.",
        f"A Toffoli takes {machine.toffoli_seconds:g} s, one runs at a time, and other gates and "
        "the classical work on the rows found take no time.",
        f"The classical run is {rival}: {JOBS[race.job][1]} × n rows at {machine.row_seconds:g} s "
        "each, whatever d is. Without a proof, a small uniform sample may do as well.",
        f"{searches} Counts follow a model that was checked on up to 2²² rows and 8 columns, at "
        "the default p, tol and bits. There its logical qubits were up to a third too low.",
        f"Entries have {totals.bits} bits. Gates are those of qlewis's unitary circuits"
        + (f", scaled up from {_WIDEST_COUNTED} columns." if race.d > _WIDEST_COUNTED else "."),
    ]
    if not distance:
        return (*sentences, "At this size the run makes no search, and is the classical one.")
    cycle = machine.toffoli_seconds / (CYCLES_PER_DISTANCE * distance)
    code = (
        f"Physical gates err at the rate {machine.error_rate:g}. Gidney and Fowler's surface code "
        f"at distance {distance}, with one factory, keeps the chance of any logical error below "
        f"{ERROR_BUDGET:g}. To give a Toffoli in that time, its cycle must take {cycle:.2g} s."
    )
    return (*sentences, code)
