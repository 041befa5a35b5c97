import numpy as np
import pytest

from qlewis.cli._plots import _corners


def test_the_drawn_polygon_has_the_right_corners():
    corners = _corners(np.array([[1, 0], [0, 0.5], [0.1, 0.1]]))
    assert corners == pytest.approx(np.array([[-1, -2], [1, -2], [1, 2], [-1, 2]]))
