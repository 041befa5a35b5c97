"""Each part against integer arithmetic, and each formula against the gates built."""

import numpy as np
import pytest
import scipy.stats

from qlewis.quantum.reversible._arithmetic import (
    Term,
    add,
    flip_if_all,
    leading_bits,
    square_terms,
    total,
)
from qlewis.quantum.reversible._cipher import draw_cipher
from qlewis.quantum.reversible._gates import Planes, Wiring
from qlewis.quantum.reversible._lookup import list_size, load_size
from tests.quantum.reversible.counted import flip_listed, load


def toffolis(gates):
    assert all(len(set(gate)) == len(gate) <= 3 for gate in gates)
    return sum(len(gate) == 3 for gate in gates)


def value(planes, register):
    return sum(planes.read(qubit).astype(np.int64) << at for at, qubit in enumerate(register))


def on_every_input(gates, inputs, qubits):
    planes = Planes(qubits, 2**inputs)
    planes.xor(range(inputs), np.arange(2**inputs))
    planes.run(gates)
    return planes


def started(inputs):
    wiring = Wiring()
    wiring.begin("test")
    return wiring, wiring.new(inputs)


def finished(wiring, inputs):
    """Run a wiring on every input, and hold each of its blocks to its formula."""
    built = [(block.toffolis, list(block.gates())) for block in wiring.parts[0][1]]
    assert all(formula == toffolis(gates) for formula, gates in built)
    return on_every_input([gate for _, gates in built for gate in gates], inputs, wiring.qubits)


@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_the_adder_adds_and_restores_the_rest(width):
    wiring, both = started(2 * width)
    wiring.append(add(both[:width], both[width:], *wiring.new(1)))
    planes, (b, a) = finished(wiring, 2 * width), np.divmod(np.arange(4**width), 2**width)
    assert np.array_equal(value(planes, range(2 * width + 1)), a + ((a + b) % 2**width << width))


@pytest.mark.parametrize("constant", [0, 5, 96, -37])
def test_a_total_of_shifted_and_negated_terms(constant):
    wiring, x = started(6)
    terms = [Term(x[:3], 4), Term(x[3:], 0, negated=True), Term(x, 1), Term(x, 9)]
    result, i = total(wiring, terms, constant, 7), np.arange(64)
    expected = 16 * (i % 8) + 7 - i // 8 + 2 * i + constant
    assert np.array_equal(value(finished(wiring, 6), result), expected % 128)


@pytest.mark.parametrize("width", [2, 3, 7])
def test_a_square_from_xors(width):
    wiring, x = started(width)
    terms, constant = square_terms(x)
    result = total(wiring, terms, 0, 2 * width)
    odd = 2 * np.arange(2**width) + 1 - 2**width
    assert np.array_equal(8 * value(finished(wiring, width), result) + constant, odd**2)


@pytest.mark.parametrize(("width", "kept"), [(1, 2), (3, 5), (9, 2)])
def test_leading_bits_are_those_of_a_float(width, kept):
    wiring, x = started(width)
    code, is_zero = leading_bits(wiring, x, kept)
    planes, (fraction, place) = finished(wiring, width), np.frexp(np.arange(1, 2**width))
    expected = (place - 1) * 2**kept + np.floor((2 * fraction - 1) * 2**kept)
    assert value(planes, code).tolist() == [0, *expected]
    assert np.flatnonzero(planes.read(is_zero)).tolist() == [0]


@pytest.mark.parametrize("controls", [1, 2, 3, 6])
def test_a_ladder_flips_on_all_ones(controls):
    wiring, x = started(controls)
    wiring.append(flip_if_all(x, *wiring.new(1), wiring.new(max(controls - 2, 0))))
    rest = value(finished(wiring, controls), range(controls, wiring.qubits))
    assert rest.tolist() == [0] * (2**controls - 1) + [1]


@pytest.mark.parametrize(
    ("entries", "copies"), [(1, 1), (2, 1), (2, 2), (16, 1), (37, 1), (37, 4), (64, 64)]
)
def test_a_table_is_loaded_at_the_stated_size(entries, copies):
    values = np.random.default_rng(0).integers(1, 32, entries).tolist()
    levels, size = max((entries - 1).bit_length(), 1), load_size(entries, 5, copies)
    wiring, address = started(levels)
    registers, qubits = [wiring.new(5) for _ in range(copies)], levels + 5 + size.qubits
    gates = list(load(address, values, registers, range(wiring.qubits, qubits)))
    planes = on_every_input(gates, levels, qubits)
    assert value(planes, registers[0]).tolist() == values + [0] * (2**levels - entries)
    assert toffolis(gates) == size.toffolis
    assert not any(planes.read(qubit).any() for qubit in range(wiring.qubits, qubits))
    assert max(map(max, gates)) == qubits - 1


def test_the_best_table_takes_the_root_of_its_bits():
    # 2n/K + K·B is least at 2√(2nB), and a power of two for K costs up to 6% more.
    assert 1 <= load_size(10**30, 33).toffolis / (2 * (2 * 33e30) ** 0.5) < 1.07


@pytest.mark.parametrize("count", [0, 1, 2, 40, 700, 1024])
def test_a_list_is_flipped_at_the_stated_size(count):
    listed = np.sort(np.random.default_rng(count).permutation(1024)[:count])
    size = list_size(10, listed)
    gates = list(flip_listed(range(10), listed, 10, range(11, 11 + size.qubits)))
    planes = on_every_input(gates, 10, 11 + size.qubits)
    assert np.array_equal(np.flatnonzero(planes.read(10)), listed)
    assert np.array_equal(value(planes, range(10)), np.arange(1024))
    assert not planes.bits[11:].any()
    assert toffolis(gates) == size.toffolis


@pytest.mark.parametrize("stride", [1, 64, 1024, 3331])
def test_a_regular_list_costs_no_more_than_a_random_one(stride):
    listed = np.sort(np.random.default_rng(0).permutation(2**20)[:300])
    typical = list_size(20, 300).toffolis
    assert list_size(20, listed).toffolis == pytest.approx(typical, rel=0.2)
    assert list_size(20, stride * np.arange(300)).toffolis < 1.2 * typical


@pytest.mark.parametrize("qubits", [1, 9, 12])
def test_the_cipher_is_a_permutation_that_its_gates_follow(qubits):
    cipher = draw_cipher(qubits, np.random.default_rng(qubits))
    wiring, index = started(qubits)
    block = cipher.apply(wiring, index)
    assert np.array_equal(value(finished(wiring, qubits), block), cipher(np.arange(2**qubits)))
    assert len(np.unique(cipher(np.arange(4**cipher.half)))) == 4**cipher.half


@pytest.mark.parametrize("step", [1, 2, 512, 2**15])
def test_the_cipher_gives_related_rows_unrelated_numbers(step):
    cipher = draw_cipher(16, np.random.default_rng(step))
    low = np.flatnonzero(np.arange(2**16) & step == 0)
    first, second = (cipher(rows) >> 2 * cipher.half - 4 for rows in (low, low + step))
    counts = np.bincount(16 * first + second, minlength=256)
    assert scipy.stats.chisquare(counts).pvalue > 1e-4
