"""How coarse an oracle may be: a search over its error, or over any of its options."""

import functools
import math
import numbers
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qlewis._checks import check_choice, check_count, check_fraction, check_real, check_rng
from qlewis._results import ConvergenceWarning
from qlewis._spec import code_name
from qlewis._types import MatrixLike, Seed
from qlewis.lewis._driver import lewis_weights
from qlewis.lewis._run import MethodLike
from qlewis.oracles._registry import OracleLike
from qlewis.studies._options import OracleMaker

# The finest and the coarsest value that are tried by default.
_ENDS = {
    "eps": (1e-6, 0.9),
    "shots": (10**14, 10),
    "noise": (1e-9, 0.1),
    "bits": (53, 1),
    "additive": (1e-12, 1.0),
    "outliers": (1e-7, 1.0),
    "drift": (1e-9, 1.0),
}
_RESOLUTION = 1.1


@dataclass(frozen=True, slots=True, repr=False)
class OracleThreshold:
    """Where a method stops meeting its tolerance.

    Attributes:
        vary: What was varied: "eps", or an option of the oracle.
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
    eps: float | None = None,
    rounds: int | None = None,
    votes: int = 1,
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
        vary: "eps" (the error asked of every call), or a numeric option of the oracle, such as
            "shots", "noise", "outliers" or one of your own.
        tol: The tolerance to meet, as in ``lewis_weights``.
        oracle: By default "sampler" for shots and noise, and otherwise "noisy".
        method: As in ``lewis_weights``.
        eps: As in ``lewis_weights``, while an option is varied.
        rounds: As in ``lewis_weights``.
        votes: As in ``lewis_weights``.
        bounds: The least and greatest value to try, both positive. They are needed for an option
            of your own. There the search first tries both, to see which is the finer, and if
            both are integers it tries only integers.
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
    tol = check_fraction("tol", tol)
    if vary == "eps" and eps is not None:
        raise ValueError("eps cannot be both fixed and varied: leave it out, or vary an option")
    maker = _oracle_to_vary(oracle, vary)
    fine, coarse = _ends(bounds, vary)
    seeds = check_rng(rng).integers(2**63, size=check_count("repeats", repeats, most=1e6)).tolist()

    @functools.cache
    def passes(value: float) -> bool:
        asked, varied = (value, {}) if vary == "eps" else (eps, {vary: value})
        run = functools.partial(lewis_weights, A, p, oracle=maker.make(**varied), eps=asked)
        return all(
            run(tol=tol, method=method, rounds=rounds, votes=votes, rng=seed).success
            for seed in seeds
        )

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # Of any other option, only a trial at each bound shows which way is finer.
        trials = {} if vary in _ENDS else {end: passes(end) for end in (fine, coarse)}
        is_flat = bool(trials) and trials[fine] == trials[coarse]
        if trials and trials[coarse] > trials[fine]:
            fine, coarse = coarse, fine
        if not is_flat:
            trials |= _bisect(passes, fine, coarse)
    result = _conclude(vary, tol, trials, larger_is_finer=fine > coarse)
    if is_flat:
        verdict = "met" if trials[fine] else "missed"
        message = f"tol = {tol:g} is {verdict} at both bounds of {vary}, {fine:g} and {coarse:g}"
        result = replace(result, message=message)
    if not result.success:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
    return result


def _oracle_to_vary(oracle: OracleLike | None, vary: str) -> OracleMaker:
    if oracle is None:
        oracle = "sampler" if vary in ("shots", "noise") else "noisy"
    maker = OracleMaker(oracle)
    names = [*([] if getattr(maker.source, "exact", False) else ["eps"]), *maker.names]
    check_choice("vary", vary, dict.fromkeys([*names, *_ENDS]))
    if vary not in names:
        name = oracle if isinstance(oracle, str) else code_name(oracle)
        raise ValueError(f"oracle {name!r} has no {vary} to vary")
    return maker


def _ends(bounds: Any, vary: str) -> tuple[float, float]:
    """Return the two bounds, first the one that is usually the finer."""
    if bounds is None:
        if vary not in _ENDS:
            raise ValueError(f"give the bounds of {vary}, as in bounds=(0.001, 1.0)")
        return _ENDS[vary]
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (least, greatest), not {bounds!r}") from None
    usual = _ENDS.get(vary, (low, high))
    whole = all(isinstance(end, numbers.Integral) for end in usual)
    check: Callable[[str, object], float] = check_fraction if vary == "eps" else check_real
    if not 0 < check("each of bounds", low) < check("each of bounds", high) < math.inf:
        raise ValueError(f"bounds must be (least, greatest), above 0 and finite, not {bounds!r}")
    low, high = (check_count("each of bounds", end) if whole else float(end) for end in (low, high))
    return (high, low) if usual[0] > usual[1] else (low, high)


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


def _conclude(
    vary: str, tol: float, trials: dict[float, bool], larger_is_finer: bool
) -> OracleThreshold:
    fine_first = sorted(trials, reverse=larger_is_finer)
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
