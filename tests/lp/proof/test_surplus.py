"""Programs with more equalities than variables."""

import re

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

import qlewis
from qlewis.lp._problem import as_problem
from qlewis.lp._run import Budget
from qlewis.lp.proof._verdicts import prove
from tests.lp.proof.test_verdicts import claim, exact, settle

C = [1, 2, 3, 4]


def equalities(n, rank, kind):
    """Return rows of this rank but for rounding, and limits that a positive point meets."""
    rng = np.random.default_rng(0)
    A = rng.integers(-99, 99, (n, rank)) @ rng.integers(1, 9, (rank, 4))
    A = A / 7 if kind == "rounded rows" else A
    return A, A @ (np.arange(1, 5) / (1 if kind == "exact" else 7))


@pytest.mark.parametrize("kind", ["exact", "rounded limits", "rounded rows"])
@pytest.mark.parametrize("rank", [2, 4])
@pytest.mark.parametrize("method", ["path", "cutting-plane"])
def test_the_optimum_is_that_of_the_independent_rows(method, rank, kind):
    A, b = equalities(2000, rank, kind)
    A_ub = scipy.sparse.csr_array([[1, 0, 0, 0]]) if rank == 2 else [[1, 0, 0, 0]]
    result = qlewis.linprog(C, A_ub, [2], A, b, method=method)
    few = scipy.optimize.linprog(C, A_ub, [2], A[:rank], b[:rank])
    assert (result.status, "loosened" in result.message) == (0, kind != "exact")
    assert result.fun == pytest.approx(few.fun, rel=1e-9)
    assert result.con == pytest.approx(0 * b, abs=1e-9)
    priced = result.eqlin.marginals @ A + result.ineqlin.marginals @ A_ub + result.lower.marginals
    assert priced == pytest.approx(C)


@pytest.mark.parametrize("kind", ["rounded limits", "rounded rows"])
def test_the_work_is_small_and_the_loosening_is_as_stated(kind):
    A, b = equalities(20_000, 2, kind)
    guess = scipy.optimize.linprog(C, A_eq=A[:2], b_eq=b[:2])
    y = np.append(guess.eqlin.marginals, np.zeros(len(b) - 2))
    outcome = prove(as_problem(C, A_eq=A, b_eq=b), claim(x=guess.x, y=y), Budget(1e-8, effort=3e5))
    given = float(re.search(r"loosened by at most (\S+),", outcome.message)[1])
    misses = abs(exact(A[:200].astype(float)) @ exact(outcome.solution.x) - exact(b[:200]))
    assert misses.max() <= given <= 2e-14 * np.max(abs(A) @ guess.x)


@pytest.mark.parametrize("method", ["path", "cutting-plane"])
@pytest.mark.filterwarnings("ignore:The answer hangs on the last digits")
def test_one_wrong_limit_among_many_is_a_contradiction(method):
    A, b = equalities(500, 4, "rounded rows")
    b[77] += 1e-9
    result = qlewis.linprog(C, A_eq=A, b_eq=b, method=method)
    assert result.status == 2


def test_large_terms_buy_no_more_room_than_tol():
    problem = as_problem([0, 0], None, None, [[1, -1]] * 3, [0, 0, 1e-6], (1e12, None))
    assert settle(problem).status == 2


def test_a_loosened_program_may_be_unbounded():
    result = qlewis.linprog([0, -1], A_eq=[[1, 0], [3, 0], [7, 0]], b_eq=[0.1, 0.3, 0.7])
    assert (result.status, "loosened" in result.message) == (3, True)
