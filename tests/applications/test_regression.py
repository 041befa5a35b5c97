import math

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qlewis
from qlewis.applications import _fit, _linear
from qlewis.applications._duality import lower_bound, norm

POWERS = [1, 1.01, 1.5, 2, 4, 50, 1000, math.inf]


def problem(kind="plain", n=80, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_t(4, (n, 4))
    if kind == "dependent":
        A = np.column_stack([A, A[:, 0] - 2 * A[:, 1], np.zeros(n)])
    if kind == "dummies":
        A = np.column_stack([np.ones(n), np.eye(5)[rng.integers(5, size=n)]])
    noise = 0 if kind == "exact" else rng.standard_t(3, n)
    return A, A @ rng.standard_normal(A.shape[1]) + noise


def highs_minimum(A, b, p):
    slack = np.eye(len(A)) if p == 1 else np.ones((len(A), 1))
    rows = scipy.sparse.csr_array(np.block([[A, -slack], [-A, -slack]]))
    costs = np.r_[np.zeros(A.shape[1]), np.ones(slack.shape[1])]
    return scipy.optimize.linprog(costs, rows, np.r_[b, -b], bounds=(None, None)).fun


def certified_coefficients(path):
    lines = [line.split() for line in path.read_text().splitlines()[30:45]]
    return [float(line[1]) for line in lines if line and line[0].startswith("B")]


@pytest.mark.parametrize(
    ("name", "target", "published"),
    [
        ("stackloss", "STACKLOSS", [-39.68985507, 0.83188406, 0.57391304, -0.06086957]),
        ("engel", "foodexp", [81.4822474, 0.560180551]),
    ],
)
def test_published_least_absolute_deviations(data_dir, name, target, published):
    frame = pd.read_csv(data_dir / "tables" / f"{name}.csv")
    b = frame.pop(target)
    frame.insert(0, "intercept", 1)
    result = qlewis.regress(frame, b, 1)
    assert result.columns == tuple(frame.columns)
    assert result.x == pytest.approx(published, rel=1e-9, abs=5e-9)


def test_nist_longley_to_ten_digits(data_dir):
    path = data_dir / "tables" / "nist" / "Longley.dat"
    data = np.loadtxt(path, skiprows=60)
    result = qlewis.regress(np.column_stack([np.ones(16), data[:, 1:]]), data[:, 0], 2)
    assert result.x == pytest.approx(certified_coefficients(path), rel=1e-10)


def test_nist_filip_to_six_digits(data_dir):
    path = data_dir / "tables" / "nist" / "Filip.dat"
    y, x = np.loadtxt(path, skiprows=60).T
    result = qlewis.regress(np.vander(x, 11, increasing=True), y, 2)
    assert result.x == pytest.approx(certified_coefficients(path), rel=1e-6)
    assert "up to rounding" in result.message


@pytest.mark.parametrize("p", POWERS)
def test_filip_matches_a_well_conditioned_basis_within_its_gap(data_dir, p):
    y, x = np.loadtxt(data_dir / "tables" / "nist" / "Filip.dat", skiprows=60).T
    easy = qlewis.regress(np.polynomial.chebyshev.chebvander((x + 6) / 3, 10), y, p)
    hard = qlewis.regress(np.vander(x, 11), y, p)
    assert hard.success
    assert abs(hard.objective - easy.objective) <= hard.gap <= 1e-5 * hard.objective


@pytest.mark.parametrize("kind", ["plain", "dependent", "dummies", "exact"])
@pytest.mark.parametrize("p", [1, 1.5, 4, math.inf])
def test_objective_agrees_with_cvxpy(kind, p):
    import cvxpy as cp

    A, b = problem(kind)
    x = cp.Variable(A.shape[1])
    cp.Problem(cp.Minimize(cp.pnorm(A @ x - b, p))).solve()
    theirs = np.linalg.norm(A @ x.value - b, p)
    result = qlewis.regress(A, b, p)
    assert result.success
    assert result.rank == np.linalg.matrix_rank(A)
    assert result.objective == pytest.approx(np.linalg.norm(A @ result.x - b, p), abs=1e-12)
    assert result.objective == pytest.approx(theirs, rel=1e-6, abs=1e-6)
    assert result.objective - result.gap <= theirs


@pytest.mark.parametrize("p", [1.01, 1.3, 7, 50, 1000, 1e6])
def test_one_constant_has_a_closed_form(p):
    # Three zeros and two ones: 3·x^(p−1) = 2·(1 − x)^(p−1).
    result = qlewis.regress(np.ones((5, 1)), [0, 0, 0, 1, 1], p)
    assert result.x[0] == pytest.approx(1 / (1 + 1.5 ** (1 / (p - 1))), abs=1e-9)


def test_minimax_fit_is_chebyshev():
    x = np.cos(np.linspace(0, np.pi, 61))
    result = qlewis.regress(np.vander(x, 4), x**4, math.inf)
    assert result.x == pytest.approx([0, 1, 0, -1 / 8], abs=1e-12)


@pytest.mark.parametrize(("near", "limit"), [(1 + 1e-12, 1), (1e300, math.inf)])
def test_newton_meets_the_linear_programs_at_the_ends(near, limit):
    A, b = problem()
    assert qlewis.regress(A, b, near).x == pytest.approx(qlewis.regress(A, b, limit).x, abs=1e-8)


@pytest.mark.filterwarnings("ignore:The fit leans on")
@pytest.mark.parametrize("p", POWERS)
def test_units_and_containers_do_not_matter(p):
    A, b = problem()
    plain = qlewis.regress(A, b, p)
    units = np.array([1e-200, 1e200, 1, 1e-9])
    scaled = qlewis.regress(scipy.sparse.csc_array(A * units), list(1e50 * b), p)
    assert scaled.success
    assert scaled.x * units / 1e50 == pytest.approx(plain.x, rel=1e-7)


@pytest.mark.parametrize("outlier", [1e15, 1e37])
def test_a_gross_outlier_does_not_move_least_absolute_deviations(outlier):
    A, b = problem()
    mild, gross = (qlewis.regress(A, np.append(value, b[1:]), 1) for value in (1e3, outlier))
    assert gross.x == pytest.approx(mild.x, abs=1e-10)


def test_a_target_that_is_mostly_zero_has_a_median_fit_of_zero():
    rng = np.random.default_rng(0)
    A = np.column_stack([np.ones(300), rng.standard_normal((300, 3))])
    result = qlewis.regress(A, (rng.random(300) < 0.2) * rng.exponential(size=300), 1)
    assert result.success
    assert result.x == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("size", [None, 3])
@pytest.mark.parametrize("p", [1, 3, math.inf])
def test_degenerate_shapes(p, size):
    def solve(A, b):
        result = qlewis.regress(A, b, p, size=size, rng=0)
        assert result.success
        return result

    assert solve(np.zeros((3, 2)), [0, -2, 0]).objective == 2
    assert solve(np.zeros((3, 2)), np.zeros(3)).rank == 0
    assert not solve(np.eye(3), np.zeros(3)).x.any()
    assert solve([[1, 2, 3], [4, 5, 7]], [1, 1]).objective < 1e-14


@given(st.integers(0, 10**6), st.sampled_from(POWERS))
def test_no_point_beats_the_reported_bound(seed, p):
    A, b = problem(n=12, seed=seed)
    result = qlewis.regress(A, b, p)
    assert result.success
    for step in np.random.default_rng(seed).standard_normal((20, 4)) * 1e-4:
        assert norm(A @ (result.x + step) - b, p) >= result.objective - result.gap


@given(st.integers(0, 10**6), st.sampled_from(POWERS))
def test_any_dual_vector_gives_a_true_bound(seed, p):
    basis, b, dual = np.full((3, 1), 3**-0.5), *np.random.default_rng(seed).normal(size=(2, 3))
    least = min(norm(b - centre, p) for centre in np.linspace(b.min(), b.max(), 50))
    assert lower_bound(basis, b, dual, p) <= least * (1 + 1e-12)


def test_a_solver_that_stops_early_is_reported(monkeypatch):
    monkeypatch.setattr(_fit, "newton_fit", lambda basis, target, p: (np.zeros(4), target))
    A, b = problem()
    with pytest.warns(qlewis.ConvergenceWarning, match="Not proved optimal"):
        result = qlewis.regress(A, b, 4)
    assert not result.success
    assert result.gap > 1e-3


def test_overflow_is_reported():
    with pytest.warns(qlewis.ConvergenceWarning, match="overflow"):
        assert not qlewis.regress([[1e-200], [2e-200]], [1e200, 3e200], 2).success


@pytest.mark.parametrize("container", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("p", [1, 4])
def test_a_sample_fits_nearly_as_well(p, container):
    A, b = problem(n=4000)
    least = qlewis.regress(A, b, p).objective
    result = qlewis.regress(container(A), b, p, size=400, rng=0)
    assert result.success
    assert result.gap is None
    assert result.objective == pytest.approx(np.linalg.norm(A @ result.x - b, p))
    # The excess is of the order d/size = 1%.
    assert least < result.objective < 1.05 * least


@pytest.mark.parametrize("p", [1, 4, math.inf])
def test_a_quantum_oracle_gives_the_same_fit_and_says_if_it_was_idle(p):
    A, b = problem(n=12)
    result = qlewis.regress(A[:, :2], b, p, oracle="sampler", rng=0)
    assert result.x == pytest.approx(qlewis.regress(A[:, :2], b, p).x)
    assert (result.cost.shots == 0) == ("no call to the oracle" in result.message) == (p == 4)


def test_the_cost_is_every_call_and_the_rows_of_the_sample():
    rows = []

    def scores(B, eps, rng):
        rows.append(len(B))
        return np.sum(np.linalg.qr(B)[0] ** 2, axis=1)

    cost = qlewis.regress(*problem(), 1, size=30, oracle=scores, rng=0).cost
    assert set(rows) == {80, 30}
    assert (cost.calls, cost.row_queries) == (len(rows), sum(rows) + 30)


@pytest.mark.parametrize(
    ("change", "match"),
    [
        ({"p": 0.5}, "p must be at least 1"),
        ({"p": "2"}, "p must be a real number"),
        ({"b": [1, 2]}, "b must have one entry for each of the 3 rows"),
        ({"b": None}, "b must have one entry"),
        ({"b": [1, [2], 3]}, "b must be"),
        ({"b": [1, np.nan, 3]}, "b must be finite"),
        ({"b": ["1", "2", "x"]}, "b must hold numbers"),
        ({"b": [1j, 2, 3]}, "b must be real"),
        ({"b": np.ma.masked_equal([1, 2, 3], 2)}, "b has masked"),
        ({"size": 1}, "size must be at least the rank"),
        ({"oracle": "exakt"}, "oracle must be one of"),
    ],
)
def test_bad_arguments_are_named(change, match):
    with pytest.raises((ValueError, TypeError), match=match):
        qlewis.regress(**{"A": np.ones((3, 1)), "b": [1, 2, 4], "p": 3, **change})


def test_a_zero_row_may_hold_the_largest_residual():
    result = qlewis.regress([[0], [1], [2]], [100, 1, 2], 1000)
    assert (result.success, result.objective) == (True, 100)


@pytest.mark.parametrize("p", [1, math.inf])
@pytest.mark.parametrize("seed", range(4))
def test_groups_that_mostly_fit_exactly(seed, p):
    rng = np.random.default_rng(seed)
    groups = rng.integers(6, size=27)
    b = rng.normal(size=6)[groups] + (np.arange(27) < 3) * rng.normal(size=27)
    centre = np.median if p == 1 else lambda values: (values.min() + values.max()) / 2
    best = b - [centre(b[groups == group]) for group in groups]
    result = qlewis.regress(np.eye(6)[groups], b, p)
    assert result.success
    assert result.objective == pytest.approx(np.linalg.norm(best, p), rel=1e-8)


@pytest.mark.parametrize("kind", ["plain", "dummies", "ties", "poor start"])
def test_rows_left_out_of_a_long_program_do_not_change_the_optimum(kind, monkeypatch):
    A, b = problem("dummies" if kind in ("dummies", "ties") else "plain", n=600)
    b = np.sign(b) if kind == "ties" else b
    whole = qlewis.regress(A, b, 1)
    monkeypatch.setattr(_linear, "_FEW_ROWS", 1)
    if kind == "poor start":
        monkeypatch.setattr(_linear, "newton_fit", lambda *_, gap: (np.ones(4), None))
    result = qlewis.regress(A, b, 1)
    assert result.success
    assert result.objective == pytest.approx(whole.objective, rel=1e-8)


@pytest.mark.parametrize("container", [np.asarray, scipy.sparse.csr_array])
def test_a_sample_drops_a_total_that_was_summed_in_single_precision(container):
    rng = np.random.default_rng(0)
    parts = rng.standard_normal((2000, 3)).astype(np.float32)
    A = np.column_stack([parts, parts.sum(axis=1)])
    b = parts @ [1.0, 2.0, 3.0] + rng.standard_normal(2000)
    result = qlewis.regress(container(A), b, 2, size=300, rng=0)
    assert (result.success, result.rank) == (True, 3)
    assert np.abs(result.x).max() < 10


@pytest.mark.parametrize(("oracle", "calls_it"), [("exact", False), ("noisy", True)])
def test_a_minimax_fit_needs_a_barrier_only_for_an_oracle_that_was_chosen(oracle, calls_it):
    t = np.cos(np.linspace(0, np.pi, 1201))
    result = qlewis.regress(np.vander(t, 4), t**4, np.inf, oracle=oracle, rng=0)
    assert result.objective == pytest.approx(1 / 8)  # Chebyshev's monic quartic.
    assert (result.cost.calls > 0) == calls_it


@pytest.mark.parametrize("p", [1, math.inf])
@pytest.mark.parametrize(("n", "mean"), [(12, 500), (200, 100), (200, 2000), (1000, 1e5)])
@pytest.mark.parametrize("typical_row", [False, True])
def test_the_rounding_of_a_centred_total_is_not_fitted(n, mean, typical_row, p):
    rng = np.random.default_rng(n)
    x, y, b = rng.standard_normal((3, n)) + np.c_[[mean, mean, 0]]
    if typical_row:
        x[0], y[0] = x[1:].mean(), y[1:].mean()
    A = np.column_stack([x, y, x + y])
    A -= A.mean(axis=0)
    result = qlewis.regress(A, b, p)
    assert (result.success, result.rank) == (True, 2)
    assert result.objective == pytest.approx(highs_minimum(A[:, :2], b, p), rel=1e-7)


@pytest.mark.filterwarnings("ignore:The problem is so ill-conditioned")
@pytest.mark.parametrize(("n", "longest"), [(200, 10), (100_000, 10), (100_000, 1000)])
def test_a_short_delay_between_centred_timestamps_is_kept(n, longest):
    rng = np.random.default_rng(0)
    sent, delay = 1.7e15 + rng.integers(86_400 * 10**6, size=n), rng.integers(longest, size=n)
    A = np.column_stack([sent, sent + delay])
    A -= A.mean(axis=0)
    b = A[:, 1] - A[:, 0]
    assert qlewis.regress(A, b, 2).x == pytest.approx([-1, 1], abs=1e-4)


def test_centring_hides_no_real_column():
    whole = np.array([[10**7, 10**7 + 1], [2, 2]])
    assert qlewis.leverage_scores(np.vstack([whole, -whole])).rank == 2
    powers = np.vander(np.arange(1990.0, 2021), 5)[:, :-1]
    assert qlewis.regress(powers - powers.mean(axis=0), np.arange(31) % 3, 2).rank == 4
    graded = [[1, 1], [-1, -1], [1e-20, 0], [0, 2e-20]]
    assert qlewis.leverage_scores(graded).rank == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("p", [1, math.inf])
def test_a_fit_that_leans_on_a_column_of_noise_says_so(p):
    k = np.arange(60.0)
    A, b = np.column_stack([np.ones(60), np.cos(k), np.sin(np.pi * k)]), np.sin(k**2)
    with pytest.warns(UserWarning, match="leans on column 3 of 3"):
        result = qlewis.regress(A, b, p)
    assert result.objective == pytest.approx(highs_minimum(A * [1, 1, 1e14], b, p))
    assert qlewis.regress(A, 2 + np.cos(k), p).success  # The fit has no use for it.
    assert qlewis.regress(A * [1e-30, 1e-30, 1e-16], b, p).success  # All the units are tiny.
    assert qlewis.regress(A * [1, 1e18, 1e14], b, p).success  # One column is huge.


@pytest.mark.parametrize("months", [24, 1000, 10_000])
def test_the_sine_of_the_last_seasonal_harmonic_is_called_noise(months):
    angles = np.outer(np.arange(months), 2 * np.pi * np.arange(1, 7) / 12)
    A = np.column_stack([np.ones(months), np.cos(angles), np.sin(angles)])
    with pytest.warns(UserWarning, match="leans on column 13 of 13"):
        qlewis.regress(A, np.random.default_rng(0).standard_normal(months), 2)
