"""The searches that a run is expected to make, without a matrix or a circuit.

Weights follow the run's own plan, for Gaussian rows. Linear programs follow a model of random
tangent planes of a ball. docs/theory/runtime.md derives both.
"""

import math
from typing import NamedTuple

from scipy.special import betainc, betaincinv

from qlewis.access._search import search_cost
from qlewis.lewis.implicit._plan import (
    CLIMB_RATE,
    LOOSE_FAILURE,
    fit_rates,
    is_read_whole,
    proof_rate,
    share_of,
    subset_shifts,
)
from qlewis.lp.counted._program import FAILURE
from qlewis.lp.sampled._weights import OVERSAMPLING
from qlewis.oracles._session import RUN_FAILURE
from qlewis.quantum.reversible._fixed_point import MOST_BITS

# These were fitted by hand to runs on 2¹⁶ to 2²⁰ rows.
_ROUNDING = 2.5  # A circuit's bound on its error, over the step of its grid.
_FALSE_FACTOR = 1.3  # By how much "auto" lets false hits swell a sample.
_CUTS = 6  # Cutting planes take as long as finding so many times d rows.
_NEW_ROWS = 4  # A step that still finds rows takes as long as finding so many times d.
_EXTRA_STEPS = 2  # Steps besides one for every two digits, and one for every doubling of d.


#: The rows that a search covers, the size of its sample, and its chance of missing a row.
Draw = tuple[int, float, float | None]


class Stage(NamedTuple):
    """Grover iterations on one kind of test, with about so many rows on the list of those found."""

    kind: str
    iterations: float
    listed: float


#: The rows that a run reads before it searches, the bits of its circuits, and its stages.
Forecast = tuple[int, int, list[Stage]]


def resample_draws(n: int, d: int, tol: float, proofs: int = 1) -> tuple[int, list[Draw]]:
    """Return the rows that "resample" reads at first, and its draws if it tries so many proofs."""
    if is_read_whole(n, d, proof_rate(d, tol, share_of(RUN_FAILURE, 1))):
        return n, []
    base, *inner = (-(-n >> shift) for shift in subset_shifts(n, d))
    draws: list[Draw] = [(rows, CLIMB_RATE * d, None) for rows in inner]
    draws += [(n, rate * d, LOOSE_FAILURE) for rate in fit_rates(d, tol)]
    for attempt in range(1, proofs + 1):
        failure = share_of(RUN_FAILURE, attempt)
        draws.append((n, proof_rate(d, tol, failure) * d, failure / 3))
    return base, draws


def forecast_weights(n: int, d: int, p: float, tol: float, bits: int | None) -> Forecast:
    """Return the searches of implicit weights. With None for ``bits``, choose them."""
    reads, draws = resample_draws(n, d, tol)
    # The grid spans the largest of n Gaussian entries, and a weight is the p-th power of a norm.
    error = _ROUNDING * math.sqrt(2 * math.log(n + 1))
    if bits is None:
        bits = _within_range(error / math.expm1(math.log(_FALSE_FACTOR) / max(p, 1)))
    swelling = math.exp(min(p * math.log1p(error / 2**bits), math.log(n)))
    stages = [_stage("weights", rows, size * swelling, failure) for rows, size, failure in draws]
    return reads, bits, stages


def forecast_program(n: int, d: int, job: str, tol: float, bits: int | None) -> Forecast:
    """Return the searches of a linear program. With None for ``bits``, choose them."""
    # The slack of a random tangent plane, at a point of the sphere, is twice a Beta variable.
    shape, error = max(d - 1, 1) / 2, _ROUNDING * d
    tight, nearly_tight = (2 * betaincinv(shape, shape, min(k / n, 1)) for k in (d, 2 * d))
    enough = _within_range(error / max(nearly_tight - tight, tol / 100))
    bits, false_hits = bits or enough, float(d)
    if bits < enough:
        false_hits = n * betainc(shape, shape, min((tight + error / 2**bits) / 2, 1))
    pool = min(2 * math.isqrt(n * d), n)
    if pool == n:
        return n, bits, []
    if job == "cutting-plane":
        cuts = _stage("constraint", n, _CUTS * d + false_hits, FAILURE)
        return pool, bits, [cuts._replace(listed=false_hits)]
    steps = -math.log10(tol) / 2 + math.log2(d) + _EXTRA_STEPS
    # Once the slacks are as small as those of the nearest rows, the sample stops changing.
    busy = min(1 - math.log10(max(tight, tol)), steps)
    draw, check = (_stage("barrier", n, new, FAILURE).iterations for new in (_NEW_ROWS * d, 0))
    stages = [
        Stage("barrier", busy * draw + (steps - busy) * check, OVERSAMPLING * d + false_hits),
        Stage("constraint", steps * check, false_hits),
        _stage("barrier", n, false_hits, FAILURE),
    ]
    return pool, bits, stages


def _stage(kind: str, rows: int, marked: float, failure: float | None) -> Stage:
    marked = min(marked, rows)
    return Stage(kind, search_cost(marked, rows, failure).iterations, marked)


def _within_range(steps: float) -> int:
    """Return the bits of a grid with so many steps, up to the most that a circuit takes."""
    return min(max(math.ceil(math.log2(steps)), 4), MOST_BITS)
