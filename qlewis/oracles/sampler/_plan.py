"""The sizes that the sampler and amplitude oracles choose, shared with the resource estimate.

An estimate assumes no noise, and that the first circuit passes its trial.
"""

import math

from qlewis._types import Floats
from qlewis.quantum._schedule import Schedule

#: The share of eps by which a circuit's measured acceptance rate may let a score fall short.
BIAS_SHARE = 0.25
# A circuit that is twice as biased as allowed then passes its trial with a chance near 1e-10.
_TRIAL_REJECTIONS = 64
#: The fit allows for a circuit's shortfall, so a circuit built for this precision serves any eps.
FIT_DESIGN_EPS = 0.5
#: The share of eps that is typically left for statistics once the circuit's bias is taken off.
USABLE = 0.9
#: On real tables, deeper circuits and further batches raise the totals by up to these factors.
COUNT_MARGIN, FIT_MARGIN = 4.0, 15.0


def rows_per_draw(n: int, d: int) -> int:
    """Return how many rows one round of preconditioning reads."""
    return min(n, max(d, min(8 * d, n // 2)))


def design_eps(eps: float, rows: int, shots: int | None, max_shots: int | None) -> float:
    """Return the precision that a circuit is built for: as fine as its shots can see."""
    if shots:
        return min(math.sqrt(rows / shots), 0.5)
    return max(eps, min(math.sqrt(1 / max_shots), 0.5)) if max_shots else eps


def schedule_for(d: int, eps: float, doublings: int = 0, length: int | None = None) -> Schedule:
    """Return the schedule to try after the depth has been doubled some number of times.

    A perfectly conditioned matrix has singular values 1/√d, and the first try reaches half that.
    A given ``length`` stands, whatever it reaches.
    """
    least = 1.0 if d == 1 else 0.5 ** (1 + doublings) / math.sqrt(d)
    delta = math.sqrt(BIAS_SHARE * eps / (2 * d))
    return Schedule(length, delta) if length else Schedule.reaching(least, delta)


def trial_shots(d: int, eps: float) -> int:
    """Return the shots that tell whether a circuit is deep enough."""
    return math.ceil(_TRIAL_REJECTIONS * d / (BIAS_SHARE * eps))


def pilot_hits(eps: float) -> float:
    """Return how often the rarest row must be seen before the final batch is sized."""
    return 10 + 5 / eps


def fit_shots(d: int, eps: float, failure: float) -> float:
    """Return the shots, of both circuits together, at which a fit usually proves eps."""
    root = (math.sqrt(d) + math.sqrt(math.log(1 / failure))) * (1 + eps) / eps
    return 8 * root * root


def depth_proof_shots(d: int, eps: float, tail: float) -> int:
    """Return the shots that bound the shortfall of a circuit that passed its trial below eps/2."""
    return math.ceil(32 * d * tail / eps)


def count_margin(n: int, scores: Floats) -> float:
    """A bare shape bounds nothing, since the least score may be as small as one likes."""
    return math.inf if len(scores) == 1 < n else COUNT_MARGIN


def whole(count: float, what: str) -> int:
    """Round a predicted count up, or refuse one that is out of range."""
    if not count < 1e250:
        raise ValueError(f"the precision asked for needs more than 1e+250 {what}")
    return math.ceil(count)
