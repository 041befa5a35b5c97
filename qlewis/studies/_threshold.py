"""How coarse an oracle may be: a search over its error, shots or gate noise."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qlewis._checks import check_choice, check_count, check_fraction, check_rng
from qlewis._results import ConvergenceWarning
from qlewis._types import MatrixLike, Seed
from qlewis.lewis._driver import MethodLike, lewis_weights
from qlewis.oracles._guard import oracle_name
from qlewis.oracles._registry import OracleLike, as_oracle

_BOUNDS = {"eps": (1e-6, 0.9), "shots": (10, 10**14), "noise": (1e-9, 0.1)}
_RESOLUTION = 1.1


@dataclass(frozen=True, slots=True, repr=False)
class OracleThreshold:
    """Where a method stops meeting its tolerance.

    Attributes:
        vary: What was varied: "eps", "shots" or "noise".
        value: The coarsest setting found at which every repeat succeeded, or None.
        failed_at: The nearest coarser setting, at which a run missed; None if none did.
        success: Whether ``value`` was found.
        message: The outcome in words.
        trials: Each setting tried, in order, and whether it passed.

    Examples:
        >>> import qlewis
        >>> qlewis.coarsest_oracle([[1], [2]], 4, bounds=(0.001, 0.002), rng=0)
        OracleThreshold(tol = 0.1 is met even at eps = 0.002, the coarsest in bounds)
    """

    vary: str
    value: float | None
    failed_at: float | None
    success: bool
    message: str
    trials: tuple[tuple[float, bool], ...]

    def __repr__(self) -> str:
        return f"OracleThreshold({self.message})"


def coarsest_oracle(
    A: MatrixLike,
    p: float,
    *,
    vary: str = "eps",
    tol: float = 0.1,
    oracle: OracleLike | None = None,
    method: MethodLike = "adaptive",
    rounds: int | None = None,
    bounds: tuple[float, float] | None = None,
    repeats: int = 3,
    rng: Seed = None,
) -> OracleThreshold:
    """Find, by bisection, the coarsest oracle with which a method still meets a tolerance.

    A setting passes if the exact certificate meets ``tol`` in each of ``repeats`` runs. The search
    halves a logarithmic interval until a pass and a miss are within 10%. It assumes that a finer
    oracle does no worse. The answer is an observation on these seeds, not a guarantee.

    Args:
        A: The matrix.
        p: The p of the Lewis weights.
        vary: "eps" (the error asked of every call), "shots" (per call) or "noise" (the two-qubit
            depolarising rate).
        tol: The tolerance to meet, as in ``lewis_weights``.
        oracle: By default "noisy" for eps, and "sampler" for shots and noise.
        method: As in ``lewis_weights``.
        rounds: As in ``lewis_weights``.
        bounds: The least and greatest value to try. By default 1e-6 to 0.9 for eps, 10 to 1e14
            for shots, and 1e-9 to 0.1 for noise.
        repeats: Runs that must all succeed. Every setting gets the same seeds.
        rng: A seed or a generator.

    Returns:
        The coarsest setting that passed, and the nearest that did not.

    Warns:
        ConvergenceWarning: Even the finest setting misses ``tol``.

    Examples:
        >>> import qlewis
        >>> limit = qlewis.coarsest_oracle([[1], [2], [3]], 4, oracle="noisy:model=bias", rng=0)
        >>> 0.01 < limit.value < limit.failed_at < 0.5
        True
    """
    vary = check_choice("vary", vary, _BOUNDS)
    tol = check_fraction("tol", tol)
    base = _oracle_to_vary(oracle, vary)
    low, high = _check_bounds(_BOUNDS[vary] if bounds is None else bounds, vary)
    seeds = check_rng(rng).integers(2**63, size=check_count("repeats", repeats, most=1e6)).tolist()

    def passes(value: float) -> bool:
        options: dict[str, Any] = {"tol": tol, "method": method, "rounds": rounds}
        if vary == "eps":
            options |= {"oracle": base, "eps": value}
        else:
            options |= {"oracle": dataclasses.replace(base, **{vary: value})}
        return all(lewis_weights(A, p, rng=seed, **options).success for seed in seeds)

    fine, coarse = (high, low) if vary == "shots" else (low, high)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        trials = _bisect(passes, fine, coarse)
    result = _conclude(vary, tol, trials)
    if not result.success:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
    return result


def _oracle_to_vary(oracle: OracleLike | None, vary: str) -> Any:
    if oracle is None:
        oracle = "noisy" if vary == "eps" else "sampler"
    built = as_oracle(oracle)
    if built.exact or (vary != "eps" and not hasattr(built, vary)):
        name = oracle if isinstance(oracle, str) else oracle_name(built)
        raise ValueError(f"oracle {name!r} has no {vary} to vary")
    if vary != "eps" and not dataclasses.is_dataclass(built):
        raise TypeError(
            f"oracle {type(built).__name__} must be a dataclass, for {vary} to be varied"
        )
    return built


def _check_bounds(bounds: Any, vary: str) -> tuple[float, float]:
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (least, greatest), not {bounds!r}") from None
    check: Callable[[str, object], float] = check_count if vary == "shots" else check_fraction
    low, high = check("each of bounds", low), check("each of bounds", high)
    if low >= high:
        raise ValueError(f"bounds must be (least, greatest), not {bounds!r}")
    return low, high


def _bisect(passes: Callable[[float], bool], fine: float, coarse: float) -> dict[float, bool]:
    """Return every setting tried. An end is tried only if the search reaches it."""
    trials: dict[float, bool] = {}
    while max(fine / coarse, coarse / fine) > _RESOLUTION:
        middle = math.sqrt(fine) * math.sqrt(coarse)
        middle = round(middle) if isinstance(fine, int) else float(f"{middle:.3g}")
        if middle in (fine, coarse):
            break
        trials[middle] = passes(middle)
        fine, coarse = (middle, coarse) if trials[middle] else (fine, middle)
    if fine not in trials:
        trials[fine] = passes(fine)
    if trials[fine] and coarse not in trials:
        trials[coarse] = passes(coarse)
    return trials


def _conclude(vary: str, tol: float, trials: dict[float, bool]) -> OracleThreshold:
    fine_first = sorted(trials, reverse=vary == "shots")
    value = next((setting for setting in reversed(fine_first) if trials[setting]), None)
    failed_at = next((setting for setting in fine_first if not trials[setting]), None)
    if value is None:
        message = f"tol = {tol:g} is missed even at {vary} = {failed_at:.3g}, the finest in bounds"
    elif failed_at is None:
        message = f"tol = {tol:g} is met even at {vary} = {value:.3g}, the coarsest in bounds"
    else:
        message = f"tol = {tol:g} is met at {vary} = {value:.3g} and missed at {failed_at:.3g}"
    found = value is not None
    return OracleThreshold(vary, value, failed_at, found, message, tuple(trials.items()))
