import multiprocessing
import sys
import threading

import pytest
import qiskit_aer  # noqa: F401  # Loaded for its BLAS, as is SciPy.
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_limits

from qlewis.linalg._threads import _BlasLimit, map_threads


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        yield


def total(count):
    return sum(map_threads(abs, range(count)))


def test_results_come_in_order_from_other_threads():
    results = list(map_threads(lambda item: (item, threading.get_ident()), range(50)))
    assert [item for item, _ in results] == list(range(50))
    assert threading.get_ident() not in {thread for _, thread in results}


def test_a_blas_built_without_threads_sets_no_limit():
    with _BlasLimit()() as allowed:
        assert allowed == 2


def test_a_task_may_itself_map():
    assert list(map_threads(total, [3, 4, 5])) == [3, 6, 10]


def test_an_error_is_raised_and_leaves_the_threads_usable():
    with pytest.raises(ZeroDivisionError):
        list(map_threads(lambda item: 1 / item, range(20)))
    assert total(5) == 10


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_child_starts_its_own_threads():
    assert total(50) == 1225
    with multiprocessing.get_context("fork").Pool(1) as children:
        assert children.apply_async(total, [50]).get(60) == 1225
