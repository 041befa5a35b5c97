"""Finding rows by Grover search, with marks that come from the gates of a fixed-point circuit."""

import math
from dataclasses import replace

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.access._access import IndexedRows
from qlewis.access._box import SearchBox
from qlewis.access._cost import Cost
from qlewis.access._grover import GroverAccess
from qlewis.access._questions import cheapest_bits, main_question, span_questions, stored_grid
from qlewis.access._row_test import RowTest, Test
from qlewis.access._subset import Among, Subset, among_sorted, places_in
from qlewis.access._uniforms import Uniforms
from qlewis.quantum.grover._law import search_qubits
from qlewis.quantum.reversible._cipher import draw_cipher
from qlewis.quantum.reversible._fixed_point import MOST_BITS, ColumnGrid
from qlewis.quantum.reversible._marking import MarkingCircuit

# The gates are run on so many entries at once.
_CHUNK_ENTRIES = 2**20
_ROWS_TO_JUDGE = 256
# "auto" takes half as many bits again once false hits outnumber the rows found by so many.
_SURPRISE = 8


class CipherUniforms:
    """Uniform numbers whose leading bits, which are all that a circuit reads, are a cipher's."""

    def __init__(self, rows: int, rng: np.random.Generator) -> None:
        self.cipher, self._rest = draw_cipher(search_qubits(rows), rng), Uniforms(rng)

    def __call__(self, indices: Indices) -> Floats:
        numbers = (self.cipher(indices) + self._rest(indices)) / 4.0**self.cipher.half
        return np.minimum(numbers, 1 - 2.0**-53)


class CircuitAccess(GroverAccess):
    """The circuit marks every row that passes, and some false hits, which are paid for and kept."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._first_read: IndexedRows | None = None
        self._grids: dict[tuple[int, int], tuple[ColumnGrid, RowTest]] = {}

    def uniforms(self, rng: np.random.Generator) -> CipherUniforms:
        return CipherUniforms(self.shape[0], rng)

    def read(self, indices: Indices) -> Floats:
        """Read rows. Every method begins with a uniform sample, by which "auto" judges."""
        rows = super().read(indices)
        if self._first_read is None:
            self._first_read = IndexedRows(indices, rows)
        return rows

    def _box(self, test: Test, among: Among) -> SearchBox:
        if not isinstance(test, RowTest):
            raise ValueError(
                "bits needs weights that are one matrix, as method 'resample' gives. Those of "
                "'fixed-point', 'lee' and 'ags' are lists of matrices, which have no circuit"
            )
        assert isinstance(among, Subset)
        return _CircuitBox(self, test, among)

    def _choices(self, test: RowTest, rows: int) -> list[int]:
        """Return the bits that "auto" takes first, and those that it can fall back on."""
        if self._first_read is None:
            indices = np.unique(self._rng.integers(self.shape[0], size=_ROWS_TO_JUDGE))
            self.cost += Cost(row_queries=len(indices))
            self._first_read = IndexedRows(indices, self._matrix.take(indices))
        question = main_question(test, self._grid(test))
        choices = [cheapest_bits(question, test.loaded(*self._first_read), rows)]
        while choices[-1] < MOST_BITS:
            choices.append(min(math.ceil(1.5 * choices[-1]), MOST_BITS))
        return choices

    def _grid(self, test: RowTest) -> ColumnGrid:
        """Return the grid of a test's table. The test is held, so that the ids stay its own."""
        key = id(test.rhs), id(test.log_scales)
        if key not in self._grids:
            self._grids[key] = stored_grid(self._matrix, test), test
        return self._grids[key][0]

    def _compile(self, test: RowTest, among: Subset, bits: int) -> tuple[MarkingCircuit, Indices]:
        """Return a test's circuit, and the places of the rows that its gates mark."""
        questions = [] if test.span is None else span_questions(test.span, self._matrix)
        if not questions or test.form or test.slack is not None or test.floor:
            questions.append(main_question(test, self._grid(test)._replace(bits=bits)))
        assert test.uniforms is None or isinstance(test.uniforms, CipherUniforms)
        subset = None
        if among.shift:
            first, *others = among[np.append(0, 1 << np.arange(search_qubits(len(among))))].tolist()
            subset = [*(first ^ other for other in others), first]
        cipher = test.uniforms.cipher if test.uniforms else None
        circuit = MarkingCircuit(self.shape[0], [q[:2] for q in questions], cipher, subset)
        size, parts = max(_CHUNK_ENTRIES // self.shape[1], 2**15), []
        for start in range(0, len(among), size):
            places = np.arange(start, min(start + size, len(among)))
            indices = among[places]
            block = self._matrix._block(indices if among.shift else slice(start, start + size))
            columns = [question.columns(indices, block) for question in questions]
            parts.append(places[circuit.marks(places, columns)])
        return circuit, np.concatenate(parts)


class _CircuitBox(SearchBox):
    """Bills the Toffolis of each iteration, and takes the next bits if too many hits are false."""

    def __init__(self, access: CircuitAccess, test: RowTest, among: Subset) -> None:
        passing = places_in(among, access._marked(test, among))
        super().__init__(passing, len(among), access._engine, access._rng)
        self._access, self._test, self._among = access, test, among
        bits = access.bits
        self._bits = [bits] if isinstance(bits, int) else access._choices(test, len(among))
        self._mark(self._bits.pop(0))

    def _mark(self, bits: int) -> None:
        """Take the marks from a circuit of so many bits, which must miss no row that passes."""
        self._circuit, self._flagged = self._access._compile(self._test, self._among, bits)
        if not among_sorted(self._passing, self._flagged).all():
            raise RuntimeError(f"the marking circuit of {bits} bits missed a row that passes")
        is_kept = among_sorted(self._among[self._flagged], self._access.kept.indices)
        self._marked = np.setdiff1d(self._flagged[~is_kept], self._unmarked, assume_unique=True)
        self._forgiven = self.cost.false_hits
        self._rounds.clear()  # They tell of the old marks.

    def _price(self, lengths: list[int], shots: int) -> Cost:
        cost = super()._price(lengths, shots)
        # The circuit leaves out, by a list, the rows that it flags and that are in hand.
        size = self._circuit.size(np.setdiff1d(self._flagged, self._marked, assume_unique=True))
        return replace(cost, toffolis=cost.iterations * size.toffolis, qubits=size.qubits)

    def _check(self, outcomes: Indices, lengths: tuple[int, ...], shots: int) -> int:
        new, false_hits = super()._check(outcomes, lengths, shots), len(self._unmarked) - self.found
        self.cost = replace(self.cost, false_hits=false_hits)
        if self._bits and false_hits - self._forgiven > self.found + _SURPRISE:
            self._mark(self._bits.pop(0))
        return new
