"""Programs as people type them, whose rows or columns are redundant as decimals but not floats."""

import csv
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

import qlewis
from benchmarks._lp_ordinary import METHODS, as_typed, judge, ordinary_program
from qlewis.io._lp import read_lp
from qlewis.lp._linprog import solve
from qlewis.lp._problem import as_problem

FREE = (None, None)
pytestmark = pytest.mark.filterwarnings("error")
every_method = pytest.mark.parametrize("how", METHODS.values(), ids=list(METHODS))


def splitter(shares, most=50):
    """The largest feed that splits into these shares, with as much coming out as goes in."""
    k = len(shares)
    A = np.block([[np.c_[shares], -np.eye(k)], [1, -np.ones(k)]])
    bounds = [(0, most)] + [(0, None)] * k
    return {"c": -np.eye(k + 1)[0], "A_eq": A, "b_eq": np.zeros(k + 1), "bounds": bounds}


@pytest.mark.parametrize(
    ("method", "seeds"),
    [
        ("path", range(96)),
        ("cutting-plane", range(120, 204)),
        ("sampled", range(240, 264)),
        ("short-step", range(292, 296)),
    ],
)
def test_ordinary_programs(method, seeds):
    for seed in seeds:
        lp = ordinary_program(seed)[1]
        assert judge(lp)(qlewis.linprog(**as_typed(lp), **METHODS[method])) is None, seed


def test_the_judge_reads_decimals():
    lp = ordinary_program(1)[1]
    result = qlewis.linprog(**as_typed(lp))
    assert "would give an optimum of 0" in result.message
    assert "optimum" in judge(lp)(replace(result, fun=0.0))


@every_method
@pytest.mark.parametrize(
    "shares", [[0.1, 0.2, 0.7], [0.142857142857] * 7, [0.1666666667] * 6, [0.333333333333333] * 3]
)
def test_a_balance_that_follows_from_the_shares(how, shares):
    assert qlewis.linprog(**splitter(shares), **how).fun == pytest.approx(-50)
    assert qlewis.linprog(**splitter(shares, None), **how).status == 3


@pytest.mark.parametrize("share", [0.333, 0.3333, 0.25])
def test_shares_that_do_not_sum_to_one_allow_no_feed(share):
    assert qlewis.linprog(**splitter([share] * 3)).fun == 0


@every_method
@pytest.mark.parametrize("places", [6, 7, 8, 9])
def test_shares_that_may_have_been_cut_short_give_both_values(how, places):
    with pytest.warns(qlewis.ConvergenceWarning, match="optimum of 0, .* optimum of -50"):
        qlewis.linprog(**splitter([round(1 / 3, places)] * 3), **how)


@pytest.mark.parametrize("places", [7, 8, 9])
def test_a_printed_chain_is_not_called_infeasible_in_silence(places):
    P = np.random.default_rng(0).dirichlet(np.ones(5), 5)
    first = f"{np.linalg.matrix_power(P, 100)[0, 0]:.9f}"[:7]
    A = np.vstack([P.round(places).T - np.eye(5), np.ones(5)])
    with pytest.warns(qlewis.ConvergenceWarning, match=f"infeasible .* optimum of {first}"):
        qlewis.linprog(np.eye(5)[0], A_eq=A, b_eq=np.eye(6)[5])


def test_a_fit_to_timestamps_raises_no_doubt():
    seconds = np.linspace(0, 3600, 200)
    X, y = np.vander(1.7e9 + seconds, 2), np.sin(seconds / 720)
    A, centred = (np.c_[np.r_[Z, -Z], -np.ones(400)] for Z in (X, X - [1.7e9, 0]))
    peer = scipy.optimize.linprog([0, 0, 1], centred, np.r_[y, -y], bounds=FREE)
    assert qlewis.linprog([0, 0, 1], A, np.r_[y, -y], bounds=FREE).fun == pytest.approx(peer.fun)


@pytest.mark.parametrize("states", [12, 40])
def test_a_printed_chain_is_not_called_unbounded_in_silence(states):
    P = np.random.default_rng(3).dirichlet(np.ones(states), states)
    rewards = np.arange(states) % 9 + 1
    mean = f"{np.linalg.matrix_power(P, 100)[0] @ rewards:.9f}"[:5]
    A = np.column_stack([np.eye(states) - P.round(7), np.ones(states)])
    with pytest.warns(qlewis.ConvergenceWarning, match=f"unbounded .* optimum of -{mean}"):
        qlewis.linprog(-np.eye(states + 1)[-1], A, rewards, bounds=FREE)


@every_method
@pytest.mark.parametrize(
    "zero", [0.3 - 0.1 - 0.2, 1000.3 - 1000.1 - 0.2, 10000000.1 - 10000000.3 + 0.2]
)
def test_a_status_that_rests_on_a_blurred_zero_says_so(how, zero):
    with pytest.warns(qlewis.ConvergenceWarning, match=f"limit of {zero:.2g}"):
        qlewis.linprog([1, 1], [[1, 1]], [zero], **how)
    with pytest.warns(qlewis.ConvergenceWarning, match=f"limit of {-zero:.2g}"):
        qlewis.linprog([1, 1], [[1, 1]], [0], bounds=[(-zero, None), (0, 1)], **how)
    with pytest.warns(qlewis.ConvergenceWarning, match=f"cost of {zero:.2g}"):
        qlewis.linprog([zero], **how)
    # Neither a typed number nor a contradiction among other rows is in doubt.
    assert qlewis.linprog([1], [[1]], [float(f"{zero:.2g}")], **how).status == 2
    assert qlewis.linprog([1, 1], [[1, -1], [0, 1], [-1, 0]], [zero, 1, -2], **how).status == 2


@every_method
def test_a_redundant_column_is_no_ray(how):
    assert qlewis.linprog(
        [0.7, 2.1], [[-0.1, -0.3]], [-1], bounds=FREE, **how
    ).fun == pytest.approx(7)


@every_method
def test_parallel_rows_do_not_meet_far_away(how):
    assert (
        qlewis.linprog([0, 0], None, None, [[0.1, 0.3], [1, 3]], [1, 11], FREE, **how).status == 2
    )


def test_rounded_bounds_may_fill_an_exact_row():
    bounds = [(0.1, 1), (0.2, 1), (0.3, 1), (0.4, 1)]
    assert sum(Fraction(low) for low, _ in bounds) > 1
    assert qlewis.linprog([1, 2, 3, 4], [[1] * 4], [1], bounds=bounds).fun == pytest.approx(3)


@pytest.mark.parametrize("stay", [0.99, 0.9999, 0.999999])
def test_a_chain_that_seldom_moves(stay):
    # Leaving state 0 is three times as likely as leaving state 1, so it has a quarter of the time.
    leave = round(1 - stay, 9)
    P = np.array([[1 - 3 * leave, leave], [3 * leave, stay]]).round(9)
    result = qlewis.linprog([1, 0], A_eq=np.vstack([np.eye(2) - P, [1, 1]]), b_eq=[0, 0, 1])
    assert result.fun == pytest.approx(0.25)


def test_a_spreadsheets_table_may_be_discounted():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        P = rng.dirichlet(np.ones(5), 10).T.round(11)
        A, c = np.repeat(np.eye(5), 2, axis=1) - 0.95 * P, -rng.random(10)
        peer = scipy.optimize.linprog(c, A_eq=A, b_eq=[0.2] * 5)
        result = qlewis.linprog(c, A_eq=np.vstack([A, np.ones(10)]), b_eq=[0.2] * 5 + [20])
        assert result.fun == pytest.approx(peer.fun)


def test_values_of_a_table_cut_short_do_not_drift_along_a_flat_ray():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        counts, rewards = rng.integers(1, 9, (1200, 6)), rng.random(1200).round(2)
        P, here = counts / counts.sum(axis=1, keepdims=True), np.repeat(np.eye(6), 200, axis=0)
        meant, cut = (np.column_stack([Q - here, -np.ones(1200)]) for Q in (P, P.round(10)))
        peer = scipy.optimize.linprog(np.eye(7)[6], meant, -rewards, bounds=[(0, 0)] + [FREE] * 6)
        result = qlewis.linprog(np.eye(7)[6], cut, -rewards, bounds=FREE)
        assert result.fun == pytest.approx(peer.fun, rel=1e-7)


def test_exact_numbers_are_never_loosened():
    assert qlewis.linprog([1], [[1], [-1]], [1e15, -1e15 - 1]).status == 2


@pytest.mark.parametrize(
    ("block", "limits", "last"),
    [
        ([[1e8, 1e8 + 1], [1e8 - 1, 1e8]], [0, -1], -1e8),  # The determinant is 1.
        (np.eye(60) - 3 * np.eye(60, k=-1), [1] + [-2] * 59, 1),  # An error triples in each row.
    ],
    ids=["nearly parallel", "recurrence"],
)
def test_exact_rows_that_are_all_but_dependent_in_a_large_program(block, limits, last):
    rows, k = scipy.sparse.block_diag([block, np.eye(130)]), len(limits)
    bounds, c = (min(2 * last, 0), None), np.eye(k + 130)[k - 1]
    with warnings.catch_warnings(action="ignore"):  # Floats cannot check the first one's point.
        result = qlewis.linprog(c, A_eq=rows, b_eq=np.append(limits, np.ones(130)), bounds=bounds)
    assert result.fun == last


def test_a_cent_is_no_rounding_error():
    cents = [123456789.12, 123456789.12, 246913578.25]
    with warnings.catch_warnings(action="ignore"):
        assert qlewis.linprog([1, 1], A_eq=[[1, 0], [0, 1], [1, 1]], b_eq=cents).status == 2


@pytest.mark.parametrize("method", ["path", "cutting-plane"])
@pytest.mark.parametrize(
    ("arguments", "fun"),
    [
        (([0.3 - 0.1 - 0.2, 1], [[-1, -1]], [-1]), 0),
        (([-1, -1], [[0.1 + 0.2 - 0.3, 1], [1, 0]], [0, 10]), -10),
        (([1, 0], [[1, 0], [0, 1], [-1, np.sin(np.pi)]], [1, 1, 1], None, None, FREE), -1),
        (([1], None, None, None, None, (0.1 + 0.2, 0.3)), 0.3),
    ],
)
def test_a_zero_that_rounding_blurred(method, arguments, fun):
    assert qlewis.linprog(*arguments, method=method).fun == pytest.approx(fun, abs=1e-9)


@pytest.mark.parametrize("kind", ["ten places", "a power", "float32"])
def test_a_computed_chain_has_its_stationary_distribution(kind):
    P = np.random.default_rng(0).dirichlet(np.ones(12), 12)
    first = np.linalg.matrix_power(P, 100)[0, 0]
    P = {"ten places": P.round(10), "a power": np.linalg.matrix_power(P, 365)}.get(kind, P)
    A = np.vstack([P.T - np.eye(12), np.ones(12)]).astype("f4" if kind == "float32" else "f8")
    result = qlewis.linprog(np.eye(12)[0], A_eq=A, b_eq=np.eye(13)[12], tol=1e-5)
    assert (result.status, result.fun) == (0, pytest.approx(first, abs=1e-6))


def test_a_queue_with_rare_states():
    Q = np.diag(np.full(119, 0.3), 1) + np.diag(np.full(119, 0.7), -1)
    A = np.vstack([Q.T - np.diag(Q.sum(axis=1)), np.ones(120)])
    assert qlewis.linprog(np.arange(120), A_eq=A, b_eq=np.eye(121)[120]).fun == pytest.approx(0.75)


def test_two_readings_that_nothing_decides_between_give_a_warning():
    k = np.arange(8.0)
    V, y = np.vander(2_460_000 + k / 10, 3), k**2 + k % 2
    A = np.column_stack([np.vstack([V, -V]), -np.ones(16)])
    with pytest.warns(qlewis.ConvergenceWarning, match=r"optimum of 0\.50.* optimum of 6\.28"):
        result = qlewis.linprog([0, 0, 0, 1], A, np.append(y, -y), bounds=FREE)
    assert result.fun == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("method", ["path", "cutting-plane", "sampled"])
def test_many_rows_through_one_point_need_no_exact_pivots(method):
    rng = np.random.default_rng(1)
    A, c, x = rng.standard_normal((6000, 6)), *rng.standard_normal((2, 6))
    result = qlewis.linprog(c, A, A @ x, bounds=FREE, **METHODS[method])
    assert result.x == pytest.approx(x)
    assert ("loosened" in result.message, "pivot" in result.message) == (True, False)


@pytest.mark.parametrize("name", ["bandm", "brandy", "sc205", "scorpion", "stair"])
@pytest.mark.parametrize("method", ["path", "cutting-plane"])
def test_degenerate_netlib_programs(data_dir, name, method):
    with (data_dir / "netlib" / "optima.csv").open() as file:
        optimum = next(row["highs_value"] for row in csv.DictReader(file) if row["name"] == name)
    result = solve(read_lp(data_dir / "netlib" / f"{name}.mps", []).problem, method)
    assert result.fun == pytest.approx(float(optimum), rel=1e-9)


def test_a_minimax_fit_to_graded_entries():
    rng = np.random.default_rng(3)
    A = (rng.random((300, 12)) < 0.1) * 10 ** rng.uniform(-9, 0, (300, 12))
    b = A @ rng.standard_normal(12) + rng.standard_normal(300) * 10 ** rng.uniform(-9, 0, 300)
    rows = np.column_stack([np.vstack([A, -A]), -np.ones(600)])
    peer = scipy.optimize.linprog(np.eye(13)[12], rows, np.append(b, -b), bounds=FREE)
    assert qlewis.regress(A, b, np.inf).objective == pytest.approx(peer.fun, rel=1e-6)


@every_method
@pytest.mark.parametrize("constant", [-3e12, 0.1, 1e9 + 0.1])
def test_the_gap_is_judged_with_the_constant(how, constant):
    problem = replace(as_problem([1, 2], [[-1, -1], [1, -1]], [-3e12, 4e12]), constant=constant)
    result = solve(problem, **how)
    miss = abs(Fraction(result.fun) - Fraction(3e12) - Fraction(constant))
    assert miss <= result.gap <= 1e-8 * (1 + abs(result.fun))


@every_method
@pytest.mark.parametrize("limit", [1e25, 1e300])
def test_a_huge_limit_is_harmless_and_still_binds(how, limit):
    assert qlewis.linprog([-1, -3], [[1, 1], [1, 0]], [2, limit], **how).fun == pytest.approx(-6)
    assert qlewis.linprog([-1], [[2]], [limit], **how).fun == pytest.approx(-limit / 2)
