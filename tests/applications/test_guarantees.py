"""A lower bound on a regression stays one, whatever dual vector the solver hands over."""

import numpy as np
import pytest

from qlewis.applications._duality import lower_bound


@pytest.mark.parametrize("seed", range(5))
def test_a_dual_almost_in_the_span_still_gives_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    basis, spare = np.hsplit(np.linalg.qr(rng.normal(size=(40, 4)))[0], [3])
    # The least-squares minimum is 1e-6 by construction.
    residual = basis @ rng.normal(size=3) + 1e-6 * spare[:, 0]
    dual = basis @ rng.normal(size=3) + 1e-13 * spare[:, 0]
    assert lower_bound(basis, residual, dual, 2) == pytest.approx(1e-6, rel=1e-3)
