"""The search box, and a user's search in every method that searches."""

import math
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qlewis
from qlewis.access._box import SearchBox, _log_distinct
from qlewis.access._search import find_all, find_some
from qlewis.quantum.grover._law import model_shots

EXAMPLES = Path(__file__).parents[2] / "examples"
bbht = runpy.run_path(str(EXAMPLES / "bbht.py"))["bbht"]
A = np.random.default_rng(0).standard_normal((2**13, 2))


def box_of(marked, rows, seed=0):
    rng = np.random.default_rng(seed)
    return SearchBox(np.array(marked, dtype=np.int64), rows, model_shots, rng), rng


def test_hits_count_repeats_and_rows_are_found_once():
    box, _ = box_of([2], 4)  # One iteration finds one row in four for certain.
    assert (box.grover([1, 1], shots=3), box.hits, box.found) == (1, 6, 1)
    assert (box.grover(1), box.look([2, 3]), box.hits, box.found) == (0, 0, 0, 1)
    assert box.cost == qlewis.Cost(row_queries=23, shots=7, circuits=2, qubits=2, iterations=7)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda box: box.grover(1.5), "iterations"),
        (lambda box: box.grover([2, -1]), "iterations"),
        (lambda box: box.grover(1, shots=0), "shots"),
        (lambda box: box.look([5]), "indices"),
        (lambda box: box.look([-1]), "indices"),
    ],
)
def test_a_bad_call_is_named_and_not_charged(call, name):
    box, _ = box_of([2], 5)
    with pytest.raises(ValueError, match=name):
        call(box)
    assert box.cost == qlewis.Cost()


@pytest.mark.parametrize("search", [find_all, find_some, bbht])
@pytest.mark.parametrize("seed", range(5))
def test_false_hits_neither_count_nor_hide_the_true_row(search, seed):
    box, rng = box_of([600], 4000, seed)
    box._marked = np.arange(0, 4000, 200)
    search(box, 1, 1e-6, rng)
    assert (box.found, box._results()[0].tolist()) == (1, [600])


@pytest.mark.parametrize("draws", [1, 2, 300])
@pytest.mark.parametrize("times", [1, 9_999, 10_001, 2**60])
def test_the_chance_of_distinct_hits_does_not_cancel(draws, times):
    marked = draws * times
    exact = math.fsum(math.log1p(-Fraction(i, marked)) for i in range(draws))
    assert _log_distinct(np.array([float(marked)]), draws)[0] == pytest.approx(exact, abs=1e-7)


def test_the_cost_of_a_search_follows_the_root_of_n_past_the_precision_of_a_float():
    def per_root(rows):
        costs = []
        for seed in range(3):
            box, rng = box_of(range(100), rows, seed)
            find_all(box, math.inf, 0.01, rng)
            assert box.found == 100
            costs.append(box.cost.row_queries / math.sqrt(rows))
        return np.mean(costs)

    assert per_root(2**62) == pytest.approx(per_root(2**30), rel=0.25)


@pytest.mark.parametrize(
    "call",
    [
        lambda **how: qlewis.implicit_weights(A, 4, **how),
        lambda **how: qlewis.sample_rows(A, 1, 20, implicit=True, **how),
        lambda **how: qlewis.spectral_approximation(A[:, :1], eps=0.9, **how),
    ],
)
def test_a_users_search_does_the_work_and_is_named(call):
    spent = []

    def mine(box, wanted, failure, rng):
        bbht(box, wanted, failure, rng)
        spent.append(box.cost.iterations)

    found = call(oracle=qlewis.GroverOracle(engine="analytic", search=mine), rng=0)
    assert found.cost.iterations == sum(spent) > 0
    assert "on the word of the search mine" in found.message


@pytest.mark.parametrize("method", ["cutting-plane", "sampled"])
def test_a_search_named_in_a_string_solves_a_linear_program(method, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    program = {"c": [1, 2], "A_ub": A[:2000], "b_ub": np.ones(2000), "bounds": (None, None)}
    oracle = "grover:engine=analytic,search=bbht.bbht"
    found = qlewis.linprog(**program, method=method, oracle=oracle, rng=0)
    assert found.fun == pytest.approx(qlewis.linprog(**program).fun)
    assert found.cost.circuits == found.cost.shots > 0  # Ours repeats its circuits.


def test_the_certificate_catches_a_search_that_gives_up():
    def idle(box, wanted, failure, rng):
        box.grover(0)

    oracle = qlewis.GroverOracle(engine="analytic", search=idle)
    with pytest.warns(qlewis.ConvergenceWarning):
        assert not qlewis.implicit_weights(A, 4, oracle=oracle, rounds=1, rng=0).success


@pytest.mark.parametrize("search", ["bbht", 3, lambda box: None])
def test_what_is_no_search_is_refused(search):
    with pytest.raises(TypeError, match=r"search must be a function f\(box"):
        qlewis.GroverOracle(search=search)


@pytest.mark.parametrize(
    ("base", "call"),
    [
        (qlewis.GroverOracle, lambda **how: qlewis.implicit_weights(A[:4], 4, **how)),
        (qlewis.HalvingOracle, lambda **how: qlewis.spectral_approximation(A[:4], **how)),
        (qlewis.ExactOracle, lambda **how: qlewis.linprog([1], method="cutting-plane", **how)),
    ],
)
def test_an_answer_that_would_be_ignored_is_warned_of(base, call):
    class Mine(base):
        def answer(self, request):
            raise NotImplementedError

    with pytest.warns(UserWarning, match="Mine.answer has no effect"):
        call(oracle=Mine())
