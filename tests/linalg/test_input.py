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
