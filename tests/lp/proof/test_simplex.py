"""The exact method, from no start at all, against an independent one."""

from fractions import Fraction

import numpy as np
import pytest

from benchmarks._lp_hard import hard_program, solve_exactly
from qlewis.lp._problem import as_problem
from qlewis.lp._result import Claim
from qlewis.lp._run import Budget
from qlewis.lp.proof import _literal, _simplex
from tests.lp.problems import planted
from tests.lp.proof.test_verdicts import settle


def test_it_agrees_with_the_textbook_method_to_the_last_bit():
    seen = set()
    for seed in range(1000, 1120):
        lp = hard_program(seed)[1]
        with np.errstate(all="ignore"):
            outcome = _literal.prove_literally(as_problem(**lp), Claim(), Budget(1e-8, 1e7))
        status, optimum = solve_exactly(lp)
        seen.add(status)
        if status == 0:
            assert outcome.solution.fun == float(optimum)
            assert abs(Fraction(outcome.solution.fun) - optimum) <= outcome.solution.gap
        else:
            assert outcome.status == status
    assert seen == {0, 2, 3}


@pytest.mark.parametrize(("miss", "status"), [(2.0**-52, 0), (1e-12, 2)])
def test_only_a_contradiction_in_the_last_digits_is_loosened(miss, status):
    outcome = settle(as_problem([1], [[1], [-1]], [1, -1 - miss]))
    assert (outcome.status, "loosened" in outcome.message) == (status, status == 0)


def test_a_large_term_buys_no_more_room_than_tol():
    problem = as_problem([0, 0], [[1, -1], [-1, 1]], [0, -1e-6], bounds=(1e12, None))
    assert settle(problem).status == 2


def test_rows_that_differ_only_in_their_limits_are_not_copies():
    assert settle(as_problem([1], A_eq=[[1], [1]], b_eq=[1, 2])).status == 2


def test_it_stops_at_its_limits():
    problem = as_problem([-1, -2], [[1, 1], [1, 3]], [4, 6])
    assert _literal.prove_literally(problem, Claim(), Budget(1e-8, 10)).status == 4
    assert settle(problem, deadline=0).status == 1


def test_blands_rule_gives_the_same_answers(monkeypatch):
    monkeypatch.setattr(_simplex, "_STALL", -1)
    for seed in range(20):
        lp, optimum = planted(seed)
        assert settle(as_problem(**lp)).solution.fun == optimum
