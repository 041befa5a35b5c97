"""Every row that a method uses is paid for."""

import dataclasses

import numpy as np
import pytest

import qlewis
from qlewis.access._grover import GroverAccess
from qlewis.access._row_test import RowTest
from qlewis.lp._linprog import solve
from qlewis.lp._problem import as_problem
from qlewis.lp._run import Run
from qlewis.lp.counted import _solve
from qlewis.oracles._session import OracleSession
from tests.lp.counted.programs import MODEL, assert_like_highs, tall, wide

both_methods = pytest.mark.parametrize("method", ["sampled", "cutting-plane"])


class Watched:
    """A matrix that can only be indexed by rows, and notes which, or those of its transpose."""

    def __init__(self, data, seen):
        self._data, self._seen = data, seen
        self.shape, self.dtype = data.shape, data.dtype

    @property
    def T(self):
        return Watched(self._data.T, self._seen)

    def __getitem__(self, rows):
        self._seen[-1].update(np.arange(self.shape[0])[rows].tolist())
        return self._data[rows]


@both_methods
@pytest.mark.parametrize(
    "lp", [tall(2**14) | {"bounds": (-1, 0.1)}, wide(2**14)], ids=["tall", "wide"]
)
def test_only_rows_that_were_found_are_used(method, lp, monkeypatch):
    seen, accesses, problem = [set()], set(), as_problem(**lp)
    names = [name for name in ("A_ub", "A_eq") if name in lp]
    watched = dataclasses.replace(problem, **{name: Watched(lp[name], seen) for name in names})
    mark, prove, final_checks = GroverAccess._marked, _solve.prove, []

    def mark_unseen(access, *arguments):
        accesses.add(access)
        seen.append(set())
        marked = mark(access, *arguments)
        seen.pop()
        return marked

    def prove_unseen(posed, *arguments):
        final_checks.append(posed is watched)
        return prove(problem if posed is watched else posed, *arguments)

    monkeypatch.setattr(GroverAccess, "_marked", mark_unseen)
    monkeypatch.setattr(_solve, "prove", prove_unseen)
    result = solve(watched, method, barrier="lewis", oracle=MODEL, tol=1e-8, eps=None, rng=0)
    (access,) = accesses
    assert result.success
    assert final_checks.count(True) == 1
    assert seen[0] == set(access.kept.indices.tolist())
    assert len(seen[0]) < 2**11 < result.cost.row_queries == access.cost.row_queries


@both_methods
def test_the_steps_add_up_to_the_cost_and_a_seed_repeats_it(method):
    first, second = (qlewis.linprog(**tall(4000), method=method, oracle=MODEL, rng=3) for _ in "12")
    assert sum((step.cost for step in first.history), qlewis.Cost()) == first.cost == second.cost
    assert np.array_equal(first.x, second.x)


def test_equalities_are_counted():
    lp = {"c": [1, 1], "A_eq": np.ones((300, 2)), "b_eq": np.ones(300)}
    assert qlewis.linprog(**lp, method="cutting-plane").cost.row_queries == 300


def test_a_check_that_has_to_mend_the_answer_is_charged(monkeypatch):
    monkeypatch.setattr(GroverAccess, "_find_some", lambda *_: np.arange(0))
    lp = tall(4000)
    result = qlewis.linprog(**lp, method="cutting-plane", oracle=MODEL, rng=0)
    assert_like_highs(lp, result)
    assert result.cost.row_queries > 2 * 4000
    assert "read every row" in result.message


@pytest.mark.parametrize(("cost", "status"), [(0, 0), (-1, 3)])
def test_mending_a_feasible_point_is_charged_even_without_pivots(monkeypatch, cost, status):
    monkeypatch.setattr(GroverAccess, "_find_some", lambda *_: np.arange(0))
    lp = tall(4000) | {"c": [cost, 0, 0, 0]}
    lp["A_ub"][:, 0] = 0
    lp["b_ub"] += lp["A_ub"] @ [0, 5, -3, 2]
    result = qlewis.linprog(**lp, method="cutting-plane", oracle=MODEL, rng=0)
    assert result.status == status
    assert result.cost.row_queries > 4000


@both_methods
def test_searches_run_on_aer(method):
    lp = tall(256, 2)
    result = qlewis.linprog(**lp, method=method, oracle="grover", rng=0)
    assert_like_highs(lp, result)
    assert result.cost.qubits == 8 < result.cost.shots
    assert "Reading all 256 rows would have taken fewer queries" in result.message


def test_pivots_that_only_prove_the_answer_are_not_charged():
    seconds = np.linspace(0, 3600, 10_000)
    X, y = np.vander(1.7e9 + seconds, 2), np.sin(seconds / 720)
    A = np.column_stack([np.vstack([X, -X]), -np.ones(20_000)])
    lp = {"c": [0, 0, 1], "A_ub": A, "b_ub": np.append(y, -y), "bounds": (None, None)}
    result = qlewis.linprog(**lp, method="cutting-plane", oracle=MODEL, rng=0)
    assert result.success
    assert result.cost.row_queries < 20_000


@both_methods
@pytest.mark.parametrize(
    ("lp", "x0"),
    [
        (tall(3000) | {"A_eq": np.ones((1, 4)), "b_eq": [0]}, np.zeros(4)),
        (tall(3000), None),
        (wide(3000, (0, 0.2)), None),
    ],
    ids=["x0", "tall", "wide"],
)
@pytest.mark.filterwarnings("ignore:x0 has no effect")
def test_every_search_asks_a_test_that_is_a_value(method, lp, x0, monkeypatch):
    kinds, mark = set(), GroverAccess._marked

    def noting_the_kind(access, test, among):
        kinds.add(type(test))
        return mark(access, test, among)

    monkeypatch.setattr(GroverAccess, "_marked", noting_the_kind)
    assert qlewis.linprog(**lp, method=method, oracle=MODEL, x0=x0, rng=0).success
    assert kinds == {RowTest}


def read_in_turn(box, wanted, failure, rng):
    for start in range(0, box.rows, 100):
        if box.found < wanted:
            box.look(range(start, min(start + 100, box.rows)))


@both_methods
def test_a_search_of_the_user_is_run_and_named(method):
    lp, oracle = tall(2000), qlewis.GroverOracle(search=read_in_turn)
    result = qlewis.linprog(**lp, method=method, oracle=oracle, rng=0)
    assert_like_highs(lp, result)
    assert result.cost.iterations == 0 < result.cost.row_queries - 2000
    assert "read_in_turn" in result.message


@both_methods
def test_a_search_that_finds_nothing_cannot_cause_a_wrong_answer(method):
    lp, oracle = tall(2000), qlewis.GroverOracle(search=lambda *_: None)
    assert_like_highs(lp, qlewis.linprog(**lp, method=method, oracle=oracle, rng=0))


def test_copies_that_pass_a_search_by_rounding_alone_are_not_all_found():
    problem = as_problem([1], np.ones((10_000, 1)), np.ones(10_000))
    program = _solve.CountedSolve(Run(problem, OracleSession(MODEL, 0)), "sampled").program
    test = program.slack_test(np.array([1 + 1e-15]))
    assert not len(program.find(test, lambda indices, rows: np.zeros(len(indices)), 1))
    assert len(program.access.kept.indices) == len(program.pool.indices) + 1
