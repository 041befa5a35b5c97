import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # Parallel workers already fill the cores. The tests of threads set their own limits.
    if config.getoption("numprocesses", None):
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
            os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public tables, matrices and linear programs."""
    folder = os.environ.get("QLEWIS_TEST_DATA")
    if not folder:
        pytest.skip("QLEWIS_TEST_DATA is not set")
    return Path(folder)
