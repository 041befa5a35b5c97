"""The gates of the circuits that the package counts by formula."""

from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit

from qlewis._types import Indices
from qlewis.quantum.reversible._arithmetic import flip_if_all
from qlewis.quantum.reversible._gates import Gate, Register
from qlewis.quantum.reversible._lookup import _bucket_of, _buckets, look_up
from qlewis.quantum.reversible._qiskit import _named_gate, build_search


def load(
    address: Register, values: Sequence[int], copies: Sequence[Register], zeros: Register
) -> Iterator[Gate]:
    """Put values[address] in the first of 2^k registers, and its neighbours in the others.

    The high bits look 2^k values up at once, and the low bits swap one to the front (Low et al.).
    """
    count, width = len(copies), len(copies[0])
    low = count.bit_length() - 1
    groups = [values[start : start + count] for start in range(0, len(values), count)]
    joined = [sum(value << width * at for at, value in enumerate(group)) for group in groups]
    yield from look_up(address[low:], joined, [q for copy in copies for q in copy], zeros).gates()
    for level in reversed(range(low)):
        for front, back in zip(copies[: 1 << level], copies[1 << level :], strict=False):
            for a, b in zip(front, back, strict=True):
                yield from [(b, a), (address[level], a, b), (b, a)]


def flip_listed(index: Register, listed: Indices, target: int, zeros: Register) -> Iterator[Gate]:
    """Flip the target where the index is on a list. It borrows :func:`list_size`'s qubits.

    The low bits name a bucket. Its slots are looked up, and each is compared with the high bits.
    """
    if not len(listed):
        return
    _, low, slots = _buckets(len(index), listed)
    high, width = index[low:], len(index) - low + 1
    words, filled = [0] * (1 << low), [0] * (1 << low)
    for value, bucket in zip(listed.tolist(), _bucket_of(listed, low).tolist(), strict=True):
        # A slot holds the complement of the high bits, and above them a 1 to show that it is used.
        words[bucket] |= (~(value >> low) % (1 << width)) << width * filled[bucket]
        filled[bucket] += 1
    table, spare = zeros[: slots * width], zeros[slots * width :]
    fetch: list[Gate] = [(bit, index[place % low]) for place, bit in enumerate(high) if low]
    fetch += look_up(index[:low], words, table, spare).gates()
    fetch += [
        (bit, table[slot * width + at]) for slot in range(slots) for at, bit in enumerate(high)
    ]
    yield from fetch
    for slot in range(slots):
        yield from flip_if_all(table[slot * width : (slot + 1) * width], target, spare).gates()
    yield from reversed(fetch)


def search_leaving_out(marking, columns, iterations, listed):
    """Return a search whose every iteration leaves out a list of rows, as its size assumes."""
    search = build_search(marking, columns, iterations)
    work = range(marking.flag + 1, marking.size(listed).qubits)
    leaving = list(flip_listed(marking.searched, listed, marking.flag, work))
    width = max([search.num_qubits, *(max(gate) + 1 for gate in leaving)])
    circuit = QuantumCircuit(width, global_phase=search.global_phase)
    for step in search.data:
        circuit.append(step.operation, [search.find_bit(qubit).index for qubit in step.qubits])
        if step.name == "load_dg" and leaving:
            circuit.append(*_named_gate("leave_out", leaving))
    return circuit
