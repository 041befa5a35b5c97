import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.optimize

import qlewis
from qlewis.sweeps._matrices import generate_matrix, parse_recipe

MATRIX = "heavy-tailed:n=30,d=3"
STUDY = {"matrix": MATRIX, "p": [3, 8], "oracle": "noisy", "eps": [0.01, 0.3], "rounds": 30}
VERSION_1 = Path(__file__).parent / "version_1"


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results.csv"


def test_a_row_is_the_direct_call_with_the_seed_in_its_hash(results):
    table = qlewis.run_study(STUDY | {"repeats": 2}, results)
    assert table["two_sided"].nunique() == 8
    row = table.iloc[0]
    direct = qlewis.lewis_weights(
        generate_matrix(MATRIX), 3, oracle="noisy", eps=0.01, rounds=30, rng=int(row.task[1:], 16)
    )
    assert (row.n, row.d, row["rank"], row.success, row.message) == (30, 3, 3, True, direct.message)
    for record in (direct.certificate, direct.cost):
        for name in record.__dataclass_fields__.keys() - {"message", "toffolis", "false_hits"}:
            assert row[name] == getattr(record, name)


def test_a_finished_study_leaves_its_file_unchanged(results):
    qlewis.run_study(STUDY, results)
    before, calls = results.read_bytes(), []
    qlewis.run_study(STUDY, results, callback=lambda *counts: calls.append(counts))
    assert results.read_bytes() == before
    assert calls == [(4, 4)]


def test_rows_do_not_depend_on_order_or_on_the_rest_of_the_grid(results, tmp_path):
    whole = qlewis.run_study(STUDY, tmp_path / "whole.csv")
    assert len(qlewis.run_study(STUDY | {"p": [5, 8], "eps": [0.3]}, results)) == 2
    pieced = qlewis.run_study(STUDY, results)
    pd.testing.assert_frame_equal(pieced.drop(columns="seconds"), whole.drop(columns="seconds"))
    assert len(qlewis.read_results(results)) == 5


def test_the_callback_can_stop_a_study(results):
    def stop(done, total):
        if done:
            raise StopIteration

    assert 0 < len(qlewis.run_study(STUDY, results, callback=stop)) < 4


def test_misses_and_errors_are_rows(results, recwarn):
    table = qlewis.run_study(STUDY | {"p": 8, "method": ["cohen-peng", "adaptive"]}, results)
    assert table["success"].tolist() == [False, False, True, False]
    assert table["error"].fillna("").tolist() == ["ValueError", "ValueError", "", ""]
    assert "needs p < 4" in table["message"][0]
    assert not recwarn.list


def test_shots_reach_the_oracle(results):
    study = {"matrix": "gaussian:n=4,d=2", "p": 4, "rounds": 2, "oracle": "sampler"}
    table = qlewis.run_study(study | {"shots": [1e3, 1e9]}, results)
    assert table["shots_per_call"].tolist() == [10**3, 10**9]
    assert table["shots"][0] < 10**6 < 2 * 10**9 <= table["shots"][1]


def test_a_budget_and_a_dead_device_are_keys(results):
    study = {"matrix": "gaussian:n=4,d=2", "p": 4, "oracle": "sampler", "shots": 1000}
    table = qlewis.run_study(study | {"noise": ["default", "dead"], "shot_budget": 4000}, results)
    assert table["error"].isna().all()
    assert table["shots"].between(1, 4000).all()
    assert table.loc[0, "status"] == "budget"
    assert table.loc[1, "noise"] == "dead"


def test_only_a_marking_circuit_has_toffolis(results):
    study = {"job": "implicit", "matrix": "polynomial:n=6000,d=2", "p": 4}
    grover = {"oracle": "grover:engine=analytic", "options": {"bits": ["default", 12]}}
    table = qlewis.run_study(study | grover, results)
    assert table["iterations"].gt(0).all()
    assert table["toffolis"].gt(0).tolist() == table["false_hits"].notna().tolist() == [False, True]


def test_the_two_sided_job_measures_before_and_after_the_map(results):
    study = {"job": "two-sided", "matrix": MATRIX, "p": 4, "method": "lee", "rounds": 40}
    row = qlewis.run_study(study, results).iloc[0]
    A = generate_matrix(MATRIX)

    def scores(w):
        return (np.linalg.qr(w[:, None] ** 0.25 * A)[0] ** 2).sum(axis=1)

    w = qlewis.lewis_weights(A, 4, method="lee", rounds=40).weights
    v = scores(w) ** 2 / w
    assert row.one_sided_before == pytest.approx((scores(w) / w).max() - 1)
    assert row.two_sided == pytest.approx(abs(v / scores(v) - 1).max())


def test_the_linprog_job_solves_the_minimax_fit(results):
    row = qlewis.run_study({"job": "linprog", "matrix": MATRIX, "oracle": "noisy"}, results).iloc[0]
    X, y = np.split(generate_matrix(MATRIX), [2], axis=1)
    ones = np.ones_like(y)
    peer = scipy.optimize.linprog(
        [0, 0, 1], np.block([[X, -ones], [-X, -ones]]), np.r_[y, -y], bounds=(None, None)
    )
    assert row.success
    assert row.steps > 0
    assert row.objective == pytest.approx(peer.fun, rel=1e-7)


@pytest.mark.parametrize("matrix", ["ball:n=400,d=3", "repeated:n=400,d=3,seed=1"])
def test_the_linprog_job_optimises_over_a_polytope(results, matrix):
    table = qlewis.run_study({"job": ["linprog", "weights"], "matrix": matrix, "p": 4}, results)
    recipe = parse_recipe(matrix)
    program = recipe.objective(), recipe.build(), np.ones(400)
    assert table["success"].all()
    peer = scipy.optimize.linprog(*program, bounds=(None, None))
    assert table["objective"][0] == pytest.approx(peer.fun, rel=1e-7)


def test_the_linprog_job_takes_a_method(results):
    axes = {"method": ["path", "sampled", "cutting-plane"], "barrier": ["lewis", "volumetric"]}
    study = {"job": "linprog", "matrix": MATRIX, "oracle": "halving"} | axes
    table = qlewis.run_study(study, results)
    assert table["method"].tolist() == ["path", "path", "sampled", "sampled", "cutting-plane"]
    assert (table["calls"] > 0).tolist() == [True, True, False, False, False]
    assert table["objective"].tolist() == pytest.approx([table["objective"][0]] * 5, rel=1e-7)


def test_an_exact_run_is_made_once_and_has_no_eps(results):
    table = qlewis.run_study(STUDY | {"p": 4, "oracle": ["exact", "noisy"]}, results)
    assert table["oracle"].tolist() == ["exact", "noisy", "noisy"]
    assert table["eps"].fillna(0).tolist() == [0, 0.01, 0.3]


def test_an_exact_run_stored_under_an_eps_counts_as_done(results, monkeypatch):
    study = STUDY | {"p": 4, "oracle": ["exact", "noisy"]}
    with monkeypatch.context() as patch:
        patch.setattr("qlewis.studies._grid._without_unused", dict)
        assert len(qlewis.run_study(study, results)) == 4
    before = results.read_bytes()
    assert qlewis.run_study(study, results)["eps"].fillna(0).tolist() == [0, 0.01, 0.3]
    assert results.read_bytes() == before


def test_the_log_barrier_is_run_once_for_all_oracles(results):
    study = {"job": "linprog", "matrix": MATRIX, "barrier": ["log", "lewis"]}
    table = qlewis.run_study(study | {"oracle": ["exact", "noisy"]}, results)
    assert table["oracle"].fillna("").tolist() == ["", "exact", "noisy"]


def test_version_1_files_still_resume(tmp_path):
    """These files stand for users' own. Never regenerate them."""
    folder = shutil.copytree(VERSION_1, tmp_path / "copy")
    table = qlewis.run_study(folder / "study.toml", folder / "results.csv")
    assert (folder / "results.csv").read_bytes() == (VERSION_1 / "results.csv").read_bytes()
    assert len(table) == 8
    assert set(table["job"]) == {"weights", "linprog"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": object()}, "not both"),
        ({"scheduler": 8786}, "scheduler must be"),
        ({"callback": 3}, "callback must be"),
    ],
)
def test_bad_arguments(results, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        qlewis.run_study(STUDY, results, **options)
    assert not results.exists()


@pytest.mark.parametrize("job", ["weights", "two-sided", "implicit"])
def test_true_error_is_the_distance_to_a_closed_form(results, job):
    """The Lewis weights of one column are its |entries|^p, over their sum."""
    A = np.r_[0, 1:600.0][:, None]
    oracle = "halving" if job == "implicit" else "noisy"
    study = {"job": job, "matrix": [A, A**2], "p": [4, 3], "oracle": oracle, "tol": 0.5}
    row = qlewis.run_study(study, results).iloc[-1]
    options = {"oracle": oracle, "tol": 0.5, "rng": int(row.task[1:], 16)}
    if job == "implicit":
        weights = qlewis.implicit_weights(A**2, 3, **options).of(A**2)
    else:
        weights = qlewis.lewis_weights(A**2, 3, **options).weights
    if job == "two-sided":
        weights = qlewis.to_two_sided(A**2, weights, 3)
    exact = A[1:, 0] ** 6 / (A**6).sum()
    assert row.true_error == pytest.approx(abs(weights[1:] / exact - 1).max(), abs=1e-9)
    assert row.true_error <= row.estimate + 1e-9


def test_true_error_is_empty_where_it_is_not_known(results, monkeypatch):
    monkeypatch.setattr("qlewis.studies._jobs._MOST_ENTRIES", 60)
    matrices = ["gaussian:n=30,d=2", "gaussian:n=31,d=2"]
    table = qlewis.run_study({"matrix": matrices, "p": [4, "inf"]}, results)
    assert table["true_error"].notna().tolist() == [True, False, False, False]
    monkeypatch.setattr("qlewis.studies._jobs._MOST_CALLS", 2)
    assert qlewis.run_study({"matrix": "gaussian:n=9,d=2", "p": 9}, results).true_error.isna().all()


def test_votes_are_charged_and_an_exact_run_has_none(results):
    study = {"matrix": MATRIX, "p": 4, "oracle": ["exact", "noisy"], "rounds": 2, "votes": [1, 5]}
    table = qlewis.run_study(study, results)
    assert table["votes"].fillna(0).tolist() == [0, 1, 5]
    assert table["calls"].tolist() == [2, 2, 10]
