"""Each switch that depends on size, forced both ways on every kind of input."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from qlewis import linprog
from qlewis.lp import _forms
from qlewis.lp.path import _follow
from tests.lp.problems import assert_optimal, dualised

#: What a large problem would switch on, with the value that does so for a small one.
LARGE = {
    "lp._tall._SMALL_ENTRIES": 0,
    "lp._balance._SAMPLE_ENTRIES": 100,
    "lp._balance._LEAST_SAMPLE": 20,
    "lp._forms._SMALL_WORK": 0,
    "lp.path._screen._LEAST_ROWS": 20,
    "lp.path._follow._TALL": 0,
    "lp.proof._rounding._CHUNK_ENTRIES": 1,
    "lp.proof._verdicts._QUICK_EFFORT": 0,
    "linalg._matrix._BLOCK_ENTRIES": 1,
    "linalg._matrix._LEAST_BLOCK_ROWS": 64,
}
SWITCHES = {
    "none": {},
    "all": LARGE,
    "stacked": {"lp._tall._SMALL_ENTRIES": 0},
    "copied": LARGE | {"lp._tall._SMALL_ENTRIES": math.inf},
    "orthonormal": LARGE | {"lp._reduction._ILL_CONDITIONED": 0},
}
BOUNDS = {"free": (-np.inf, np.inf), "default": (0, np.inf), "boxed": (-0.05, 0.2)}


def mapped(A, folder):
    np.save(folder / "A.npy", A)
    return np.load(folder / "A.npy", mmap_mode="r")


STORAGE = {
    "dense": lambda A, _: A,
    "fortran float32": lambda A, _: np.asfortranarray(A, np.float32),
    "sparse": lambda A, _: scipy.sparse.csc_array(A),
    "mapped": mapped,
}


def tall(bounds, equalities):
    rng = np.random.default_rng(0)
    A = rng.integers(-9, 10, (150, 4)) * 1.0
    rows = {"A_ub": A[equalities:], "b_ub": 1 + rng.random(150 - equalities)}
    rows |= {"A_eq": A[:equalities], "b_eq": A[:equalities] @ np.full(4, 0.01)}
    return {"c": np.array([-3.0, 1, -2, -1]), "bounds": np.tile(bounds, (4, 1))} | rows


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("switches", SWITCHES)
def test_the_answer_does_not_depend_on_size(switches, storage, monkeypatch, tmp_path):
    for name, value in SWITCHES[switches].items():
        monkeypatch.setattr(f"qlewis.{name}", value)
    programs = [(tall(bounds, 0), "A_ub") for bounds in BOUNDS.values()]
    programs += [(tall(BOUNDS["default"], 1), "A_ub"), (dualised(tall(BOUNDS["boxed"], 1)), "A_eq")]
    for lp, name in programs:
        result = linprog(**lp | {name: STORAGE[storage](lp[name], tmp_path)})
        assert_optimal(lp, result, scipy.optimize.linprog(**lp).fun)
        assert "pivot" not in result.message  # The path found it, and was not rescued.


@pytest.mark.parametrize(
    ("limit", "largest"), [("MAX_DIMENSION", 4), ("MAX_UNKNOWNS", 4), ("_MAX_WORK", 2400)]
)
def test_the_largest_problem_is_solved_and_the_next_refused(limit, largest, monkeypatch):
    monkeypatch.setattr(_forms, "_THIN", 0)
    monkeypatch.setattr(_forms, limit, largest)
    assert linprog(**tall(BOUNDS["free"], 0)).success
    monkeypatch.setattr(_forms, limit, largest - 1)
    with pytest.raises(ValueError, match="large both ways"):
        linprog(**tall(BOUNDS["free"], 0))


def test_a_thin_problem_may_have_any_number_of_rows(monkeypatch):
    monkeypatch.setattr(_forms, "_MAX_WORK", 0)
    assert linprog(**tall(BOUNDS["free"], 0)).success


def test_a_squat_problem_spares_the_oracle_in_ill_conditioned_steps(monkeypatch):
    lp = {"c": [-1, -1], "A_ub": [[1, 1], [1, -1]], "b_ub": [1, 0.5]}
    usual = linprog(**lp)
    monkeypatch.setattr(_follow, "_IDLE_COLUMNS", 1)
    monkeypatch.setattr(_follow, "_IDLE_CONDITION", 10)
    spared = linprog(**lp)
    assert usual.cost.calls == usual.nit
    assert spared.cost.calls < spared.nit
    assert spared.fun == pytest.approx(-1)
