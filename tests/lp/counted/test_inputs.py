"""Both methods take what linprog takes, and prove each status."""

import numpy as np
import pytest
import scipy.sparse

import qlewis
from benchmarks._lp_files import read_arguments
from benchmarks._lp_hard import fault, hard_program
from qlewis.linalg import _matrix
from tests.lp.counted.programs import MODEL, ROUTES, assert_like_highs, polygon, tall, wide
from tests.lp.problems import assert_optimal, dualised, planted

every_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(_matrix, "_BLOCK_ENTRIES", 1)


def stored_as(lp, kind):
    return {key: kind(value) if key.startswith("A_") else value for key, value in lp.items()}


@every_route
def test_a_polygon_has_its_known_optimum(route):
    lp, optimum = polygon(2000)
    result = qlewis.linprog(**lp, **route)
    assert abs(result.fun - optimum) <= result.gap + 1e-15 < 2e-8


@every_route
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csc_array])
def test_bounds_and_equalities(route, kind):
    bounds = [(None, None), (0, None), (-0.01, 0.02), (0.05, 0.05), (None, 0.1), (None, None)]
    lp = tall(1500, 6) | {"A_eq": np.ones((1, 6)), "b_eq": [0.1], "bounds": bounds}
    result = qlewis.linprog(**stored_as(lp, kind), **route)
    assert_like_highs(lp, result)
    assert "cutting planes" not in result.message


@every_route
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("bounds", [(0, None), (0, 0.2), (-1, 2), "mixed"], ids=str)
def test_wide_programs(route, kind, bounds):
    lp = wide(700, bounds)
    if bounds == "mixed":
        lp["bounds"] = np.tile([0, np.inf], (700, 1))
        lp["bounds"][[3, 200, 400, 650]] = [[-np.inf, np.inf], [1, 2], [0, 0], [0.5, 0.5]]
        lp["bounds"][10:100], lp["c"][10:100] = [-np.inf, 0], -lp["c"][10:100]
        lp["c"][3] = 0.05
    result = qlewis.linprog(**stored_as(lp, kind), **route)
    assert_like_highs(lp, result)
    assert "cutting planes" not in result.message


@every_route
def test_rows_that_stay_sparse(route):
    lp = tall(700, 64)
    lp["A_ub"] *= np.random.default_rng(1).random((700, 64)) < 0.08
    assert_like_highs(lp, qlewis.linprog(**stored_as(lp, scipy.sparse.csr_array), **route))


@every_route
def test_one_row_among_many_makes_it_infeasible(route):
    lp = tall(3000)
    lp["A_ub"][1234], lp["b_ub"][1234] = [1, 0, 0, 0], -5
    result = qlewis.linprog(**lp, **route)
    assert (result.status, result.x) == (2, None)
    assert "read every row" not in result.message


@every_route
@pytest.mark.parametrize("stop", [None, 1e12])
def test_one_far_row_decides_whether_it_is_unbounded(route, stop):
    lp = tall(3000) | {"c": [-1, 0, 0, 0]}
    lp["A_ub"][:, 0] = -abs(lp["A_ub"][:, 0])
    if stop:  # Far outside the artificial box.
        lp["A_ub"][1234], lp["b_ub"][1234] = [1, 0, 0, 0], stop
    result = qlewis.linprog(**lp, **route)
    assert (result.status, result.fun) == ((0, pytest.approx(-stop)) if stop else (3, None))
    assert "read every row" not in result.message


@every_route
def test_a_feasible_set_outside_the_box_is_not_called_empty(route):
    lp = tall(3000) | {"c": [1, 0, 0, 0]}
    lp["A_ub"][:, 0] = -abs(lp["A_ub"][:, 0])
    lp["A_ub"][1234], lp["b_ub"][1234] = [-1, 0, 0, 0], -1e12
    assert qlewis.linprog(**lp, **route).fun == pytest.approx(1e12)


@every_route
@pytest.mark.parametrize("status", [0, 2, 3])
def test_one_column_decides_the_status_of_a_wide_program(route, status):
    lp = wide(1500)
    if status == 3:
        lp["c"][777], lp["A_ub"][:, 777], lp["A_eq"][:, 777] = -1, -1, 0
    else:
        lp["A_ub"][0] = abs(lp["A_ub"][0])
        lp["A_ub"][0, 777] = -1 if status == 0 else 0
    result = qlewis.linprog(**lp, **route)
    assert result.status == status
    assert "read every row" not in result.message


@every_route
@pytest.mark.parametrize("status", [0, 2, 3])
def test_planted_programs(route, status):
    for seed in range(4):
        lp, optimum = planted(seed, status=status)
        if status:
            assert qlewis.linprog(**lp, **route).status == status
        else:
            assert_optimal(lp, qlewis.linprog(**lp, **route), optimum)
            assert_optimal(dualised(lp), qlewis.linprog(**dualised(lp), **route), -optimum)


@every_route
@pytest.mark.parametrize("columns", [2, 20])
def test_no_rows_at_all(route, columns):
    assert qlewis.linprog(np.ones(columns), bounds=(1, 2), **route).fun == pytest.approx(columns)
    assert qlewis.linprog(-np.ones(columns), **route).status == 3


@every_route
def test_limits_and_the_callback_stop_a_run(route):
    def cancel(step):
        raise StopIteration

    result = qlewis.linprog(**tall(3000), **route, callback=cancel)
    assert (result.status, result.nit, result.x.shape) == (1, 1, (4,))
    for options, steps in [({"maxiter": 2}, 2), ({"time_limit": 0}, 0)]:
        with pytest.warns(qlewis.ConvergenceWarning, match="limit"):
            result = qlewis.linprog(**tall(3000), **route, options=options)
        assert (result.status, result.nit) == (1, steps)
        assert result.cost.row_queries > 0


@pytest.mark.parametrize(
    ("method", "oracle"), [("sampled", "exact"), ("sampled", "sketch"), ("cutting-plane", "noisy")]
)
def test_an_oracle_that_cannot_search_is_refused_by_name(method, oracle):
    with pytest.raises(ValueError, match=f"'{method}' needs an oracle .* '{oracle}' cannot"):
        qlewis.linprog(**tall(50), method=method, oracle=oracle)


def test_a_program_that_is_large_both_ways_is_refused():
    A = scipy.sparse.eye_array(4000)
    with pytest.raises(ValueError, match="large both ways"):
        qlewis.linprog(np.ones(4000), A, np.ones(4000), method="sampled", oracle=MODEL)


@every_route
def test_hard_programs_among_looser_copies_of_their_rows(route):
    rng = np.random.default_rng(0)
    for seed in range(12):
        lp = hard_program(seed)[1]
        A, b = lp["A_ub"], lp["b_ub"]
        copies = rng.integers(len(b), size=600)
        looser = b[copies] + rng.random(600) * (1 + abs(b[copies]))
        padded = lp | {"A_ub": np.vstack([A[copies], A]), "b_ub": np.append(looser, b)}
        assert fault(lp, qlewis.linprog(**padded, **route)) is None


@every_route
@pytest.mark.parametrize(
    ("name", "optimum"), [("afiro", -464.75314286), ("scsd1", 8.6666666743), ("galenet", None)]
)
def test_public_programs(route, data_dir, name, optimum):
    result = qlewis.linprog(**read_arguments(data_dir / "lp" / f"{name}.mps"), **route)
    assert (result.status, result.fun) == ((0, pytest.approx(optimum)) if optimum else (2, None))


@every_route
@pytest.mark.parametrize("columns", [10, 11])
@pytest.mark.parametrize(("bounds", "status"), [((0, None), 0), ((None, None), 3)])
def test_bounds_alone_on_both_sides_of_wide(route, columns, bounds, status):
    assert qlewis.linprog(np.ones(columns), bounds=bounds, **route).status == status


@every_route
@pytest.mark.parametrize(("huge", "share"), [(1e308, 0.01), (1e30, 0.9)])
def test_huge_right_hand_sides_that_do_not_bind_are_harmless(route, huge, share):
    lp = tall(3000)
    idle = np.random.default_rng(1).random(3000) < share
    plain = qlewis.linprog(**lp | {"A_ub": lp["A_ub"][~idle], "b_ub": lp["b_ub"][~idle]})
    lp["b_ub"][idle] = huge
    result = qlewis.linprog(**lp, **route)
    assert result.fun == pytest.approx(plain.fun)
    assert "cutting planes" not in result.message
    assert "read every row" not in result.message


@every_route
def test_a_huge_right_hand_side_in_a_wide_program(route):
    huge = 1e300
    lp = wide(700) | {"b_ub": [-3, huge]}
    plain = qlewis.linprog(**lp | {"A_ub": lp["A_ub"][:1], "b_ub": [-3]})
    assert qlewis.linprog(**lp, **route).fun == pytest.approx(plain.fun)
    gains = np.linspace(1, 2, 700)
    assert qlewis.linprog(-gains, [np.ones(700)], [huge], **route).fun == pytest.approx(-2 * huge)


@every_route
@pytest.mark.parametrize(("huge", "sign"), [(1e300, 1), (1e30, -1)])
def test_a_huge_right_hand_side_that_binds(route, huge, sign):
    lp = tall(3000) | {"c": [-sign, 0, 0, 0]}
    lp["A_ub"][:, 0] = -abs(lp["A_ub"][:, 0])
    lp["A_ub"][1234], lp["b_ub"][1234] = [sign, 0, 0, 0], sign * huge
    assert qlewis.linprog(**lp, **route).fun == pytest.approx(-sign * huge)
