"""Reading a classical table at a quantum address, and the sizes of circuits built on that."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qlewis._types import Indices
from qlewis.quantum.grover._law import search_qubits
from qlewis.quantum.reversible._gates import Gate, Register, counted, xor_constant


class Size(NamedTuple):
    """The Toffoli gates and the qubits of a circuit."""

    toffolis: int
    qubits: int


def _tree_toffolis(entries: int, levels: int) -> int:
    """Each node of the tree of addresses takes two Toffolis, but for the root and the leaves."""
    return 2 * sum(-(-entries >> level) for level in range(1, levels))


@counted(lambda address, values, target, zeros: _tree_toffolis(len(values), len(address)))
def look_up(
    address: Register, values: Sequence[int], target: Register, zeros: Register
) -> Iterator[Gate]:
    """XOR values[address] onto the target, or nothing past the end (Babbush et al.'s iteration).

    It borrows one zero fewer than the address has qubits.
    """

    def walk(level: int, start: int, *on: int) -> Iterator[Gate]:
        if start >= len(values):
            return
        if not level:
            yield from xor_constant(values[start], target, *on)
            return
        bit = address[level - 1]
        child = zeros[level - 1] if on else bit
        step: list[Gate] = [(*on, bit, child)] if on else []
        yield from [*step, (*on, child)]
        yield from walk(level - 1, start, child)
        yield *on, child
        yield from walk(level - 1, start + (1 << level - 1), child)
        yield from step

    return walk(len(address), 0)


def load_size(entries: int, width: int, copies: int | None = None) -> Size:
    """Return the size of a load into 2^k copies, by default those that take the fewest Toffolis.

    The high bits look 2^k values up at once, and the low bits swap one to the front (Low et al.).
    Undoing it takes as many again. The qubits are those beside the address and the first copy.
    """
    levels = search_qubits(entries)
    if copies is None:
        return min(load_size(entries, width, 1 << low) for low in range(levels + 1))
    levels -= copies.bit_length() - 1
    spare = (copies - 1) * width
    return Size(_tree_toffolis(-(-entries // copies), levels) + spare, spare + max(levels - 1, 0))


def list_size(qubits: int, listed: Indices | int) -> Size:
    """Return the Toffolis that flip a qubit where an index is on a list, and the zeros borrowed.

    The low bits name a bucket. Its slots are looked up, and each is compared with the high bits.
    Given only the length of the list, it takes the indices to be random.
    """
    return _buckets(qubits, listed)[0]


def _buckets(qubits: int, listed: Indices | int) -> tuple[Size, int, int]:
    """Return the least size, with its number of low bits and the slots of its fullest bucket."""
    count = listed if isinstance(listed, int) else len(listed)
    best = Size(0, 0), 0, 0
    for low in range(min(count.bit_length(), qubits + 1)):
        tree, width = 2 * _tree_toffolis(1 << low, low), qubits - low + 1
        if low and tree >= best[0].toffolis:
            break
        if isinstance(listed, int):
            mean = count / 2**low
            slots = math.ceil(mean + math.sqrt(mean * low))
        else:
            slots = int(np.bincount(_bucket_of(listed, low)).max())
        size = Size(
            tree + slots * max(2 * width - 3, 0), slots * width + max(low - 1, width - 2, 0)
        )
        best = min(best, (size, low, slots)) if low else (size, low, slots)
    return best


def _bucket_of(indices: Indices, low: int) -> Indices:
    """XOR all groups of ``low`` bits, so that neither a run nor a stride of rows fills a bucket."""
    folded = np.zeros_like(indices)
    for shift in range(0, int(indices.max()).bit_length() if low else 0, max(low, 1)):
        folded ^= indices >> shift
    return folded & (1 << low) - 1
