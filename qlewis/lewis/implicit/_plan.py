"""How many rows each draw keeps, and what a draw proves. docs/theory/ has the proofs.

A draw at rate μ keeps a row of weight w with chance min(1, μ·w), so about μ·d rows in all.
"""

import math

from scipy.optimize import brentq

from qlewis.oracles._session import RUN_FAILURE

CLIMB_RATE = 20.0
#: Finding k of n rows costs about 3√(nk), so from this share on it is cheaper to read them all.
READ_SHARE = 1 / 9
#: A draw that proves nothing may miss a row with this chance. A miss only costs another draw.
LOOSE_FAILURE = 0.3
# The draw that the weights are fitted to has this share of the rate of the one that proves them.
_FIT_SHARE = 1 / 4


def share_of(failure: float, attempt: int) -> float:
    """Return the failure chance of attempt 1, 2, ..., so that they add up to ``failure``."""
    return failure / (attempt * (attempt + 1))


def is_read_whole(n: int, d: int, rate: float) -> bool:
    """Whether a draw at this rate would cost more than reading the matrix."""
    return max(rate, CLIMB_RATE) * d >= READ_SHARE * n


def subset_shifts(n: int, d: int) -> list[int]:
    """Return s for each nested subset of n/2^s rows, from the smallest, which is read whole."""
    shifts = [2]
    while n / 2 ** shifts[0] * READ_SHARE > CLIMB_RATE * d:
        shifts.insert(0, shifts[0] + 2)
    return shifts


def proof_rate(d: int, tol: float, failure: float) -> float:
    """Return a rate at which a fresh draw will most likely prove ``tol``. No proof rests on it."""
    confidence = math.sqrt(2 * math.log(3 / failure))
    # The extreme eigenvalues of a sample scatter by this over √rate, in the fit and in the proof.
    scatter = 2 * math.sqrt(d / (d + 2)) * math.sqrt(1 + 1 / _FIT_SHARE)
    return max(
        ((confidence + scatter) / math.atanh(max(tol, 1e-100))) ** 2, CLIMB_RATE / _FIT_SHARE
    )


def fit_rates(d: int, tol: float) -> list[float]:
    """Return the rates of the draws from all rows that come before the first proof."""
    rate = _FIT_SHARE * proof_rate(d, tol, share_of(RUN_FAILURE, 1))
    return [rate] if rate < 8 * CLIMB_RATE else [CLIMB_RATE, rate]


def mean_bounds(log_seen: float, rate: float, failure: float) -> tuple[float, float]:
    """Bound the log mean of a sum of independent terms in [0, 1/rate], given its log value.

    Each bound fails with at most this chance. With s = log(mean/seen), Chernoff's exponent is
    rate·seen·(e^s − 1 − s).
    """
    if abs(log_seen) > 200:
        return -math.inf, math.inf
    level = math.log(1 / failure) / (rate * math.exp(log_seen))

    def excess(s: float) -> float:
        return math.expm1(s) - s - level

    below, above = brentq(excess, -2 * level - 2, 0), brentq(excess, 0, math.log1p(level) + 2)
    return log_seen + below, log_seen + above
