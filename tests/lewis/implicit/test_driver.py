"""What implicit_weights returns, costs and refuses."""

import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import qlewis
from benchmarks._hard_matrices import HARD, PLAIN, gaussian, leverage_one
from qlewis.access._access import Access
from qlewis.linalg._matrix import TallMatrix
from tests.reference import STACKLOSS, one_sided_error, two_sided_error

MODEL = "grover:engine=analytic"


def make(family=gaussian, power=15, d=3, seed=0):
    return family(2**power, d, np.random.default_rng(seed))


def run(A, p=4, **options):
    return qlewis.implicit_weights(A, p, **{"oracle": MODEL, "rng": 0, **options})


@pytest.mark.parametrize("family", PLAIN)
@pytest.mark.parametrize(
    ("method", "p"),
    [*(("resample", p) for p in (0.5, 1, 4, 16)), *(("fixed-point", p) for p in (1.5, 2, 6))],
)
def test_the_proved_error_holds_on_every_row(family, method, p):
    A = make(family, 16, 2)
    found = run(A, p, method=method, verify=False)
    assert found.success
    assert found.certificate is None
    assert two_sided_error(A, found.of(A), p) <= found.proved <= 0.5
    assert found.history[-1].kept < len(A) / 9


@pytest.mark.parametrize("family", HARD[len(PLAIN) :])
@pytest.mark.parametrize("method", ["resample", "fixed-point"])
def test_hard_matrices_get_their_rank_and_a_true_proof(family, method):
    A = make(family, d=4)
    found = run(A, method=method)
    assert found.rank == qlewis.leverage_scores(A).rank
    assert found.certificate.two_sided <= found.proved <= 0.5


@pytest.mark.parametrize("family", [gaussian, leverage_one])
def test_a_huge_p_survives_fits_that_are_far_off(family):
    found = run(make(family, seed=3), 1e4, rng=3)
    assert found.certificate.two_sided <= found.proved <= 0.5


def test_one_column_has_weights_in_closed_form():
    A = make(d=1)
    true = A[:, 0] ** 4 / np.sum(A**4)
    found = run(A, tol=0.2)
    assert np.abs(found.of(A) / true - 1).max() <= found.proved <= 0.2


def test_a_run_on_aer_takes_fewer_queries_than_rows():
    A = make(power=14, d=1)
    found = run(A, oracle="grover")
    assert found.cost.row_queries < len(A)
    assert (found.cost.qubits, found.cost.listing_reads) == (14, 0)
    assert two_sided_error(A, found.of(A), 4) <= found.proved <= 0.5


def test_queries_grow_like_the_root_of_n_and_as_predicted():
    medians = []
    for power in (15, 19):
        A = make(power=power, d=2)
        medians.append(np.median([run(A, rng=s, verify=False).cost.row_queries for s in range(5)]))
        predicted = qlewis.estimate_resources(A.shape, tol=0.5, implicit=True).run
        assert medians[-1] == pytest.approx(predicted.row_queries, rel=0.25)
    assert medians[1] / medians[0] < 16**0.6


def test_the_classical_twin_reads_every_row_in_each_draw():
    A = make()
    found = run(A, oracle="halving")
    predicted = qlewis.estimate_resources(A.shape, oracle="halving", tol=0.5, implicit=True).run
    assert found.cost.row_queries == pytest.approx(predicted.row_queries, rel=0.05)
    assert found.cost.shots == 0
    assert "reading every row would have been cheaper" in found.message


def test_the_history_adds_up_to_the_cost():
    seen = []
    found = run(make(leverage_one), callback=seen.append)
    assert tuple(seen) == found.history
    assert sum(step.row_queries for step in seen) == found.cost.row_queries
    assert seen[-1].proved == found.proved


@pytest.mark.parametrize("method", ["resample", "fixed-point"])
def test_only_the_input_check_and_the_marking_read_rows_free(method, monkeypatch):
    A, free, marking = make(leverage_one, 16, 2), [], []
    block, marked = TallMatrix._block, Access._marked

    def counted_block(matrix, rows):
        found = block(matrix, rows)
        if matrix.shape == A.shape and not marking:
            free.append(found.shape[0])
        return found

    def uncounted_marks(*arguments):
        marking.append(True)
        try:
            return marked(*arguments)
        finally:
            marking.clear()

    monkeypatch.setattr(TallMatrix, "_block", counted_block)
    monkeypatch.setattr(Access, "_marked", uncounted_marks)
    found = run(A, method=method, verify=False)
    beyond_the_check = sum(free) % len(A)
    assert sum(free) < 2 * len(A)
    assert 0 < beyond_the_check <= found.history[0].kept + found.cost.shots


@pytest.mark.parametrize("method", ["resample", "fixed-point", "lee"])
def test_the_result_holds_no_row_and_outlives_the_matrix(method):
    A = make(power=14, d=2)
    found, rows, alive = run(A, method=method, tol=0.9), A[:5].copy(), weakref.ref(A)
    expected, stored = found.of(A)[:5], pickle.dumps(found)
    assert len(stored) < len(A)
    del A
    gc.collect()
    assert alive() is None
    assert pickle.loads(stored).of(rows) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("method", "options"), [("ags", {"rounds": 40}), ("ags", {"tol": 0.99}), ("lee", {"tol": 0.1})]
)
@pytest.mark.filterwarnings("ignore::qlewis.ConvergenceWarning")
def test_with_every_row_kept_it_is_the_explicit_algorithm(method, options):
    A = STACKLOSS[:5, :2] if options.get("tol") == 0.99 else np.vstack([STACKLOSS, np.zeros(4)])
    explicit = qlewis.lewis_weights(A, 3, method=method, **{"tol": 0.5, **options})
    found = run(A, 3, method=method, **options)
    assert found.of(A) == pytest.approx(explicit.weights, rel=1e-10)
    assert found.cost.row_queries == len(A)
    assert found.proved == options.get("tol", np.inf)


def test_lee_on_samples_meets_its_one_sided_error():
    A = make(power=16, d=1)
    found = run(A, method="lee", tol=0.9)
    assert max(step.kept for step in found.history) < len(A) / 9
    assert one_sided_error(A, found.of(A), 4) <= found.proved == 0.9


def test_ags_set_by_hand_is_certified_but_claims_no_theorem():
    found = run(make(), method="ags", rounds=5, eps=0.3)
    assert (found.success, found.proved) == (True, np.inf)
    assert "the theorem needs" in found.message


@pytest.mark.parametrize(("n", "read_whole"), [(2700, True), (2720, False)])
def test_a_small_matrix_is_right_and_says_that_reading_is_cheaper(n, read_whole):
    A = gaussian(n, 2, np.random.default_rng(0))
    found = run(A)
    assert (found.cost.shots == 0) == read_whole
    assert two_sided_error(A, found.of(A), 4) <= found.proved <= 0.5
    assert "reading every row would have been cheaper" in found.message


@pytest.mark.parametrize("method", ["resample", "fixed-point", "lee", "ags"])
def test_a_matrix_of_zeros_has_weights_of_zero(method):
    found = run(np.zeros((2**14, 2)), method=method)
    assert (found.rank, found.success) == (0, True)
    assert found.of([[0, 0], [1, 0]]).tolist() == [0, 1]


@pytest.mark.parametrize("convert", [scipy.sparse.csr_array, pd.DataFrame, np.asfortranarray])
def test_the_container_does_not_change_the_run(convert):
    A = make(power=14)
    assert run(convert(A)).of(convert(A[:9])) == pytest.approx(run(A).of(A[:9]))


@pytest.mark.parametrize("method", ["resample", "fixed-point", "lee"])
def test_a_stopped_run_proves_nothing(method):
    def stop(step):
        raise StopIteration

    with pytest.warns(qlewis.ConvergenceWarning, match="callback stopped"):
        found = run(make(), method=method, tol=0.9, callback=stop, verify=False)
    assert (found.success, found.proved, len(found.history)) == (False, np.inf, 1)


def test_samples_too_coarse_for_tol_are_a_miss():
    with pytest.warns(qlewis.ConvergenceWarning, match="set to rounds = 2 and eps = 0.5"):
        found = run(make(), tol=0.01, eps=0.5, rounds=2)
    assert 0.01 < found.certificate.two_sided <= found.proved


def test_rounding_is_named_where_it_stops_the_proof():
    A = make(power=14, d=2) @ [[1, 1], [0, 1e-11]]
    with pytest.warns(qlewis.ConvergenceWarning, match="[Rr]ounding limits"):
        assert run(A, tol=1e-6, verify=False).proved > 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": np.inf}, "p must be finite"),
        ({"p": 1, "method": "fixed-point"}, "needs p > 1"),
        ({"p": 1.5, "method": "ags"}, "needs p ≥ 2"),
        ({"method": "adaptive"}, "method must be"),
        ({"oracle": qlewis.SketchOracle()}, "'sketch' cannot"),
        ({"tol": 1}, "tol must lie"),
        ({"method": "ags", "tol": 1e-6}, "rounds at tol"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        run(STACKLOSS, **options)


@pytest.mark.parametrize(("rows", "message"), [(np.ones(4), "2-D"), (np.ones((2, 3)), "4 columns")])
def test_of_refuses_the_wrong_shape(rows, message):
    with pytest.raises(ValueError, match=message):
        run(STACKLOSS).of(rows)
