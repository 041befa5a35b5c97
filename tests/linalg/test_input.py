import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import qlewis


@pytest.mark.parametrize(
    ("A", "error", "words"),
    [
        ([[1, 2], [3, np.nan], [5, 6]], ValueError, r"A\[1, 1\] is NaN"),
        ([[1, 2], [-np.inf, 4], [5, 6]], ValueError, r"A\[1, 0\] is infinity"),
        (scipy.sparse.csr_array([[1, 0, np.nan]]), ValueError, r"A\[0, 2\] is NaN"),
        (pd.DataFrame({"x": pd.array([1, None]), "y": [1.0, 2]}), ValueError, "NaN"),
        (np.ones((3, 2), complex), TypeError, "complex"),
        (np.array([[1, 2j], [3, 4]], object), TypeError, "complex entries"),
        (np.array([[1, np.complex64(2j)], [3, 4]], object), TypeError, "complex entries"),
        (np.ones((0, 2)), ValueError, "empty"),
        (np.ones((3, 0)), ValueError, "empty"),
        (np.ones(3), ValueError, "2-D.*reshape"),
        (np.ones((3, 2, 2)), ValueError, "2-D"),
        ([[1, 2], [3]], ValueError, "rectangular"),
        ([["1", "2"]], TypeError, "numbers"),
        ("table.csv", TypeError, "read_table"),
        (pd.DataFrame({"x": [1, 2], "name": ["a", "b"]}), TypeError, "not real numbers: name"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 2), ValueError, "masked"),
        (scipy.sparse.coo_array((5, 10**6)), ValueError, "columns"),
    ],
)
def test_bad_matrices_get_a_clear_error(A, error, words):
    for entry in (qlewis.leverage_scores, lambda A: qlewis.lewis_weights(A, 4)):
        with pytest.raises(error, match=words):
            entry(A)


def test_nested_lists_booleans_and_mixed_frames_are_matrices():
    frame = pd.DataFrame({"flag": [True, True, False], "count": pd.array([0, 0, 7])})
    for A in (frame, [[1, 0], [1, 0], [0, 7]], np.array([[1, 0], [1, 0], [0, 1]], bool)):
        assert_allclose(qlewis.leverage_scores(A).scores, [0.5, 0.5, 1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        scipy.sparse.csr_array,
        lambda A: da.from_array(A, chunks=25),
        lambda A: pd.DataFrame(A).astype({0: float, 2: "Int64"}),
        lambda A: A[:2],
    ],
    ids=["array", "sparse", "dask", "mixed frame", "wide"],
)
def test_integers_that_a_float_cannot_hold_are_not_rounded_in_silence(form):
    seconds = np.arange(0, 3600, 61)
    with pytest.warns(UserWarning, match="Column 3 of A has integers above") as caught:
        qlewis.leverage_scores(form(np.vander(1_700_000_000 + seconds, 3, increasing=True)))
    assert caught[0].filename == __file__
    powers = np.vander(seconds, 3, increasing=True)
    found = qlewis.leverage_scores(form(powers * 2**39))  # As large, but floats hold these.
    assert_allclose(found.scores, qlewis.leverage_scores(form(powers)).scores)
