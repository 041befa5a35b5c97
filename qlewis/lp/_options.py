"""The arguments that ``linprog`` takes for the sake of programs written for SciPy."""

import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qlewis._checks import check_count, check_fraction, check_real
from qlewis._types import MatrixLike

SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_TOLERANCES = ("tol", "ipm_optimality_tolerance")
# Nothing is presolved, and feasibility is proved exactly, so these have nothing to change.
_IDLE = ("presolve", "primal_feasibility_tolerance", "dual_feasibility_tolerance")


def read_options(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the settings of a ``Run`` that SciPy's options ask for."""
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dictionary or None, not {options!r}")
    settings: dict[str, Any] = {}
    unknown = {}
    for name, value in (options or {}).items():
        if value is None or name in _IDLE:
            continue
        if name == "maxiter":
            settings[name] = check_count("options['maxiter']", value, least=0)
        elif name == "time_limit":
            if check_real("options['time_limit']", value) < 0:
                raise ValueError(f"options['time_limit'] must not be negative, but is {value}")
            settings["deadline"] = time.monotonic() + value
        elif name == "disp":
            settings[name] = bool(value)
        elif name in _TOLERANCES:
            settings["tol"] = check_fraction(f"options[{name!r}]", value)
        else:
            unknown[name] = value
    if unknown:
        from scipy.optimize import OptimizeWarning

        message = f"Unrecognized options detected: {unknown}. They are ignored."
        warnings.warn(message, OptimizeWarning, stacklevel=4)
    return settings


def require_continuous(integrality: MatrixLike) -> None:
    """Refuse integer variables."""
    if np.any(integrality):
        raise ValueError(
            "integrality must be None or all zero: qlewis solves continuous problems only. "
            "scipy.optimize.milp takes integer variables"
        )
