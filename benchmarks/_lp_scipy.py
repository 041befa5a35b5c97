"""Runs the tests that SciPy installs for its own linprog against ours."""

import contextlib
import io
import warnings
from unittest import mock

import pytest

import qlewis

ON_DUALS = (
    "test_marginals",
    "test_dual_feasibility",
    "test_complementary_slackness",
    "test_bug_20336",
)
DIFFERENCES = {
    "expect `nit` = 0, from a presolve": (
        "test_bounds_fixed",
        "test_empty_constraint_2",
        "test_infeasible_inequality_bounds",
        "test_singleton_row_ub_1",
        "test_zero_row_4",
    ),
    "expects a vertex where the optimum is not unique": ("test_bug_8973_2",),
    "expects `integrality` to be ignored with a warning": ("test_integrality_without_highs",),
    "calls `pop` on a callback's step": ("test_callback",),
    "needs the last bit of `fun` to stay when a slack row moves": ("test_marginals",),
    "are marked by SciPy as failing with HiGHS, and never reach qlewis": (
        "test_bug_20336",
        "test_zero_column_2",
    ),
}


def scipy_failures():
    """Return the number of tests, and what went wrong in each that did not pass."""
    with warnings.catch_warnings(action="ignore"):  # It uses marks that only SciPy registers.
        from scipy.optimize.tests import test_linprog as suite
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
