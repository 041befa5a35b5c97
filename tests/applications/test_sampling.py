import math

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qlewis
from qlewis.applications._sampling import choose_rows, inclusion_chances


@given(st.lists(st.floats(-200, 0), min_size=1, max_size=30), st.integers(1, 35))
def test_chances_are_capped_proportional_and_give_the_exact_size(logs, size):
    weights = np.append(np.exp(logs), 0)
    chances = inclusion_chances(weights, size)
    assert chances.sum() == pytest.approx(min(size, len(logs)))
    free = (chances > 0) & (chances < 1)
    if free.any():
        assert chances == pytest.approx(np.minimum(weights * (chances[free] / weights[free])[0], 1))
    rows = choose_rows(chances, np.random.default_rng(size))
    assert len(rows) == min(size, len(logs))
    assert len(logs) not in rows


def test_each_row_is_kept_with_its_chance():
    chances, draws = np.array([1, 0.9, 0.5, 0.3, 0.25, 0.05, 0]), 4000
    rng = np.random.default_rng(0)
    kept = np.concatenate([choose_rows(chances, rng) for _ in range(draws)])
    deviations = np.abs(np.bincount(kept, minlength=7) / draws - chances)
    assert (deviations <= 4 * np.sqrt(chances * (1 - chances) / draws)).all()


def test_rows_in_periodic_order_are_sampled_like_any_others():
    # Unshuffled, a comb of spacing 4 would keep one kind of row alone. Shuffled, each count is
    # hypergeometric, with mean 250 and standard deviation below 12.
    sample = qlewis.sample_rows(np.tile(np.eye(4), (1000, 1)), 1, 1000, rng=0)
    assert np.bincount(sample.indices % 4, minlength=4) == pytest.approx(250, abs=4 * 12)


@pytest.mark.parametrize("p", [0.5, 1, 2, 6])
def test_one_column_is_preserved_as_well_as_the_weights_are_known(p):
    # Its weights are |a_i|^p/‖a‖_p^p, so every sampled row contributes the same.
    a = np.random.default_rng(0).uniform(1, 2, (500, 1))
    sample = qlewis.sample_rows(a, p, 10, rng=0)
    assert np.sum((sample.scales * a[sample.indices, 0]) ** p) == pytest.approx(np.sum(a**p), 0.2)


def test_spectral_error_is_within_the_matrix_chernoff_bound():
    A = np.random.default_rng(0).standard_cauchy((5000, 4))
    sample = qlewis.sample_rows(A, 2, 1000, rng=0)
    values = np.linalg.svd(sample.scales[:, None] * np.linalg.qr(A)[0][sample.indices])[1] ** 2
    assert np.abs(values - 1).max() < math.sqrt(3 * 4 * math.log(8 / 0.01) / 1000)


@pytest.mark.parametrize("p", [1, 6, 500, math.inf])
def test_a_lone_direction_is_kept_and_zero_rows_are_not(p):
    A = np.zeros((300, 3))
    A[:200, :2] = np.random.default_rng(0).standard_normal((200, 2))
    A[250, 2] = 1e-9
    sample = qlewis.sample_rows(scipy.sparse.csr_array(A), p, 20, rng=0)
    assert (len(sample.indices), sample.indices[-1], sample.scales[-1]) == (20, 250, 1)
    everything = qlewis.sample_rows(A, p, 1000)
    assert everything.indices.tolist() == [*range(200), 250]
    assert (everything.scales == 1).all()


def test_a_seed_fixes_the_sample_and_the_cost_is_reported():
    A = np.random.default_rng(0).standard_normal((16, 2))
    first, again = (qlewis.sample_rows(A, 1, 6, oracle="sampler", rng=5) for _ in range(2))
    assert first.indices.tolist() == again.indices.tolist()
    assert first.success
    assert first.cost.shots > 0


def test_a_sample_that_loses_rank_says_so():
    with pytest.warns(qlewis.ConvergenceWarning, match="raise size"):
        assert not qlewis.sample_rows(np.tile(np.eye(12), (50, 1)), 1, 12, rng=0).success


def test_wrong_weights_are_reported_once():
    A = np.random.default_rng(0).standard_cauchy((50, 2))
    with pytest.warns(qlewis.ConvergenceWarning, match="not accurate") as caught:
        sample = qlewis.sample_rows(A, 1, 10, oracle=lambda B, eps, rng: np.full(50, 0.04), rng=0)
    assert (sample.success, len(caught)) == (False, 1)


@pytest.mark.parametrize(("p", "size", "name"), [(0, 5, "p"), (1, 2.5, "size"), (1, 2, "size")])
def test_bad_arguments_are_named(p, size, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        qlewis.sample_rows(np.eye(3), p, size)
