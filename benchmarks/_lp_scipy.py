"""Runs the tests that SciPy installs for its own linprog against ours."""

import contextlib
import io
import warnings
from unittest import mock

import pytest
from scipy.optimize.tests import test_linprog as suite

import qlewis

ON_DUALS = (
    "test_marginals",
    "test_dual_feasibility",
    "test_complementary_slackness",
    "test_bug_20336",
)


def scipy_failures():
    """Return the number of tests, and what went wrong in each that did not pass."""
    tests = suite.LinprogHiGHSTests()
    tests.method, tests.options = "highs-ipm", {}
    common = [name for name in vars(suite.LinprogCommonTests) if name.startswith("test")]
    calls = [getattr(suite.LinprogCommonTests, name) for name in common]
    calls += [getattr(suite.LinprogHiGHSTests, name) for name in ON_DUALS]
    failures = {}
    with (
        mock.patch.object(suite, "linprog", qlewis.linprog),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for call in calls:
            try:
                with warnings.catch_warnings(action="ignore"):
                    call(tests)
            except (Exception, pytest.fail.Exception, pytest.skip.Exception) as error:
                failures[call.__name__] = f"{type(error).__name__}: {error}"
    return len(calls), failures
