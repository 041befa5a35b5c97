"""How large the sketch oracle's two random maps must be, and whether each pays."""

import bisect
import math
from typing import NamedTuple

from scipy.special import chdtr, chdtrc, chndtr

# A multiply-add in a sparse product takes about as long as this many in a dense one.
_SPARSE_SLOWDOWN = 25
_LARGEST = 2**40


class Plan(NamedTuple):
    """The sizes of one call. A size of 0 means that the stage is done exactly."""

    #: Rows of the sparse embedding, which stands in for the Gram pass.
    rows: int
    #: Non-zeros in each column of the embedding.
    copies: int
    #: Columns of the Gaussian projection, which shortens the second pass.
    probes: int


def cheapest_plan(n: int, d: int, entries: int, eps: float, failure: float) -> Plan:
    """Share the error between the two stages in the way that is modelled to be fastest."""
    chance = failure / (2 * n)
    plans = [Plan(0, 0, 0), embedding_plan(n, d, eps, failure), Plan(0, 0, _probes(eps, chance))]
    for share in (0.3, 0.5):
        first = embedding_plan(n, d, (1 + eps) ** share - 1, failure)
        plans.append(first._replace(probes=_probes((1 + eps) ** (1 - share) - 1, chance)))
    return min(plans, key=lambda plan: _work(plan, n, d, entries))


def embedding_plan(n: int, d: int, eps: float, failure: float) -> Plan:
    """Size an embedding that leaves every score within eps.

    Under a Gaussian embedding of m rows, a score is off by the factor m/χ²(m − d + 1). The sparse
    one gets twice the freedom that this needs, and enough copies that two heavy rows are unlikely
    to overlap by more than 3/4 of eps.
    """
    chance = failure / (2 * n)
    rows = d + max(2 * _freedom(1 / (1 + eps), 1 / (1 - eps), chance), 3 * d)
    copies = 8
    while copies < rows and _overlap_chance(rows, copies, 0.75 * eps) > chance:
        copies = math.ceil(1.2 * copies)
    copies = min(copies, rows)
    return Plan(copies * math.ceil(rows / copies), copies, 0)


def _overlap_chance(rows: int, copies: int, overlap: float) -> float:
    """Two rows meet in a Poisson number of copies, with random signs: a Skellam tail."""
    meetings = copies**2 / rows
    return 2 * float(chndtr(meetings, 2 * math.ceil(overlap * copies), meetings))


def _probes(eps: float, chance: float) -> int:
    return _freedom(1 - eps, 1 + eps, chance)


def _freedom(low: float, high: float, chance: float) -> int:
    """Return the least k for which χ²(k)/k is between low and high, but for the given chance."""

    def enough(k: int) -> bool:
        return bool(chdtr(k, k * low) + chdtrc(k, k * high) <= chance)

    return bisect.bisect_left(range(_LARGEST), True, lo=1, key=enough)


def _work(plan: Plan, n: int, d: int, entries: int) -> float:
    """Model the time of a call, in dense multiply-adds."""
    per_column = entries * (_SPARSE_SLOWDOWN if entries < n * d else 1)
    if plan.rows:
        first = _SPARSE_SLOWDOWN * plan.copies * (n * d + 8 * n) + plan.rows * d * d / 2
    else:
        first = per_column * entries / n / 2
    second = (per_column + d * d) * plan.probes if plan.probes else per_column * d
    return first + second
