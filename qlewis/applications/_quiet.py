"""Calling a solver whose miss the caller reports in its own words."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from qlewis._results import ConvergenceWarning

Result = TypeVar("Result")


def quietly(solver: Callable[..., Result], *arguments: Any, **options: Any) -> Result:
    """Call ``solver`` without its ConvergenceWarning."""
    with warnings.catch_warnings():
        # Filters are shared by all threads, so this one names only the call below.
        warnings.filterwarnings("ignore", category=ConvergenceWarning, module=__name__)
        return solver(*arguments, **options)
