"""Searches whose marks come from the circuit: the same rows, at a price that is billed."""

import dataclasses

import numpy as np
import pytest

import qlewis
from qlewis.access._circuit import CircuitAccess
from qlewis.access._row_test import RowTest
from qlewis.access._subset import Subset
from qlewis.cli._output import format_cost
from qlewis.linalg._form import gram_form
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._span import span_of
from qlewis.quantum.grover._law import model_shots
from qlewis.quantum.reversible._fixed_point import CodeMap
from qlewis.quantum.reversible._marking import MarkingCircuit

N = 3000
A = np.random.default_rng(0).standard_normal((N, 2))
EVERY = np.arange(N)
DEAR = "too few bits"


def model(bits, **options):
    return qlewis.GroverOracle(engine="analytic", bits=bits, **options)


def opened(rows, bits, search=None):
    rng = np.random.default_rng(1)
    return CircuitAccess(TallMatrix(rows), model_shots, rng, bits=bits, search=search)


def by_weight(access, rows=A):
    uniforms = access.uniforms(np.random.default_rng(2))
    return RowTest(form=gram_form(rows, np.zeros(N)), uniforms=uniforms, log_rate=10.0, p=4)


@pytest.mark.parametrize("bits", [2, 5, 20, "auto"])
@pytest.mark.parametrize("shift", [0, 2])
def test_a_complete_search_returns_the_rows_that_pass(bits, shift):
    access = opened(A, bits)
    among = dataclasses.replace(Subset.random(N, np.random.default_rng(3)), shift=shift)
    test, members = by_weight(access), among[:]
    found = access.find_all(test, 1e-6, among if shift else None)
    expected = members[test(members, A[members])]
    assert len(expected) > 10
    assert found.indices.tolist() == expected.tolist()
    assert len(access.kept.indices) == len(expected) + access.cost.false_hits
    assert (access.cost.false_hits > len(expected)) == (bits == 2)


def test_false_hits_count_towards_no_limit():
    access = opened(A, 2)
    test = RowTest(slack=np.array([-1.0, 0]), offset=np.sort(A[:, 0])[-4])
    assert A[access.find_new(test, 1e-6).indices, 0] > test.offset
    assert len(access.find_all(test, 1e-6, limit=3).indices) == 3
    assert access.cost.false_hits > 3


def test_each_iteration_is_billed_with_the_list_of_its_time(monkeypatch):
    sizes, size = [], MarkingCircuit.size

    def watched(circuit, listed):
        sizes.append((sorted(listed), size(circuit, listed)))
        return sizes[-1][1]

    def search(box, wanted, failure, rng):
        box.grover(2, shots=50)
        box.grover([1, 4])

    monkeypatch.setattr(MarkingCircuit, "size", watched)
    access = opened(A, 8, search)
    test = by_weight(access)
    in_hand = np.flatnonzero(test(EVERY, A))[:5]
    access.read(in_hand)
    access.find_all(test, None)
    (first, before), (second, after) = sizes
    assert first == in_hand.tolist()
    assert set(first) < set(second) <= set(access.kept.indices)
    assert access.cost.toffolis == 100 * before.toffolis + 5 * after.toffolis
    assert access.cost.qubits == max(before.qubits, after.qubits) > 50


def test_a_search_notices_a_circuit_that_misses_a_row(monkeypatch):
    monkeypatch.setattr(CodeMap, "error", 1e-9)
    access = opened(A, 3)
    with pytest.raises(RuntimeError, match="missed a row"):
        access.find_all(RowTest(slack=np.array([-1.0, 0]), offset=2.3), 0.01)


@pytest.mark.parametrize(("row", "column", "change"), [(7, 3, 1e-11), (9, 4, 1e-200)])
def test_a_row_barely_outside_the_span_is_found_alone(row, column, change):
    rows = np.column_stack([A, np.ones(N), 1 - A[:, 0], np.zeros(N)])
    span = span_of(TallMatrix(rows[100:400]))[0]
    rows[row, column] += change
    access = opened(rows, 4)
    assert access.find_all(RowTest(span=span), 1e-6).indices.tolist() == [row]
    assert access.cost.false_hits == 0


def test_rows_without_a_limit_do_not_swamp_the_right_hand_sides():
    rhs = np.where(EVERY % 2, 1e300, 2.5)
    test, access = RowTest(slack=np.array([-1.0, 0, 1]), offset=0, rhs=rhs), opened(A, 20)
    assert access.find_all(test, 1e-6).indices.tolist() == EVERY[A[:, 0] > rhs].tolist()
    assert access.cost.false_hits <= 2


def test_auto_takes_more_bits_when_its_sample_has_misled_it():
    # The rows in hand are far from tight, and 500 others are within 1e-7 of it.
    rows = np.where(EVERY < 500, 1 - 1e-7, -abs(A[:, 0]))[:, None]
    access = opened(rows, "auto")
    access.read(EVERY[-200:])
    assert not len(access.find_new(RowTest(slack=-np.ones(1), offset=1), 1e-4).indices)
    assert 0 < access.cost.false_hits < 150


@pytest.mark.parametrize(("bits", "is_dear"), [(3, True), (10, False), ("auto", False)])
def test_few_bits_make_weights_dearer_and_no_worse(bits, is_dear):
    rows = np.random.default_rng(0).standard_normal((2**14, 2))
    result = qlewis.implicit_weights(rows, 4, oracle=model(bits), rng=0)
    assert result.certificate.two_sided <= result.proved <= 0.5
    assert (DEAR in result.message) == is_dear
    assert 500 < result.cost.toffolis / result.cost.iterations < 4000


def test_aer_is_given_the_marks_of_the_circuit():
    result = qlewis.leverage_scores(A[:300, :1], oracle="grover:bits=6", eps=0.9, rng=0)
    assert result.scores == pytest.approx(A[:300, 0] ** 2 / (A[:300, 0] ** 2).sum(), rel=0.9)
    assert result.cost.toffolis > 0 < result.cost.false_hits


def test_a_rare_direction_costs_the_grover_oracle_little():
    rows = np.column_stack([np.random.default_rng(0).standard_normal(2**13), np.arange(2**13) == 5])
    found = qlewis.spectral_approximation(rows, oracle=model(10), eps=0.5, rng=0)
    assert found.score(5) == pytest.approx(1, rel=0.5)
    assert DEAR not in found.message


def test_every_user_of_the_oracle_says_when_bits_are_too_few():
    rows = np.random.default_rng(0).standard_normal((2**13, 2))
    oracle = model(2)
    assert DEAR in qlewis.spectral_approximation(rows, oracle=oracle, eps=0.9, rng=0).message
    assert DEAR in qlewis.leverage_scores(rows, oracle=oracle, eps=0.9, rng=0).message
    assert DEAR in qlewis.sample_rows(rows, 4, 20, oracle=oracle, implicit=True, rng=0).message
    assert DEAR in qlewis.lewis_weights(rows, 2, oracle=oracle, tol=0.9, rng=0).message


@pytest.mark.parametrize("method", ["cutting-plane", "sampled"])
@pytest.mark.parametrize(("bits", "is_dear"), [(4, True), ("auto", False)])
def test_a_program_is_solved_at_any_bits(method, bits, is_dear):
    # The tangents of the unit circle, of which the one at angle 0 is the best.
    angles = 2 * np.pi * np.arange(4096) / 4096
    G = np.column_stack([np.cos(angles), np.sin(angles)])
    program = {"A_ub": G, "b_ub": np.ones(4096), "bounds": (None, None)}
    result = qlewis.linprog([-1, 0], **program, method=method, oracle=model(bits), rng=0)
    assert result.fun == pytest.approx(-1, rel=1e-8)
    assert result.cost.toffolis > 0
    assert (DEAR in result.message) == is_dear


@pytest.mark.parametrize("method", ["fixed-point", "lee", "ags"])
def test_methods_with_lists_of_matrices_refuse_bits(method):
    with pytest.raises(ValueError, match=f"'{method}'.*bits"):
        qlewis.implicit_weights(A[:10], 4, oracle=model(8), method=method)


@pytest.mark.parametrize(
    "options",
    [
        {"bits": 1},
        {"bits": 53},
        {"bits": 8.5},
        {"bits": "best"},
        {"bits": True},
        {"bits": 8, "noise": 0.01},
    ],
)
def test_bad_bits_are_refused(options):
    with pytest.raises((ValueError, TypeError), match="bits"):
        qlewis.GroverOracle(**options)


@pytest.mark.parametrize(("spec", "said"), [("", "table of marks"), (",bits=6", "Toffolis")])
def test_the_command_line_says_what_its_gates_are(spec, said):
    cost = qlewis.leverage_scores(A, oracle=f"grover:engine=analytic{spec}", eps=0.9, rng=0).cost
    assert said in format_cost(cost)


def test_an_estimate_says_that_it_ignores_bits():
    with pytest.warns(UserWarning, match="bits has no effect"):
        qlewis.estimate_resources((1000, 2), oracle=model(8))
