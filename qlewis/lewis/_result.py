"""What a Lewis-weight run returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from qlewis._types import Floats
from qlewis.lewis._certificate import Certificate
from qlewis.oracles._contract import Cost


@dataclass(frozen=True, slots=True)
class LewisStep:
    """One oracle call of a run.

    Attributes:
        call: Its number, from 1.
        error: The two-sided error (one-sided at p = ∞) of the weights asked about, as the answer
            shows it. It carries the oracle's error, and is no certificate.
        eps: The error that the oracle vouched for.
        cost: The cost of this call alone.
        details: Facts that are particular to the oracle, such as the rows that it kept.
    """

    call: int
    error: float
    eps: float
    cost: Cost
    details: Mapping[str, float | str]


@dataclass(frozen=True, eq=False)
class LewisResult:
    """What :func:`lewis_weights` returns.

    Attributes:
        weights: One weight per row; 0 on zero rows.
        log_weights: Their logarithms, which stay finite where a weight underflows.
        rank: The numerical rank, which the true weights sum to.
        success: Whether the certificate, or without one the oracle's word, meets ``tol``.
        message: The outcome, and the cause of a miss.
        certificate: The errors, computed classically after the run; None if ``verify=False``.
        cost: What the oracle used over the run. The certificate is not charged.
        history: One entry per oracle call.
        tol: The tolerance that the run was held to.
    """

    weights: Floats
    log_weights: Floats
    rank: int
    success: bool
    message: str
    certificate: Certificate | None
    cost: Cost
    history: tuple[LewisStep, ...]
    tol: float

    def __repr__(self) -> str:
        return (
            f"LewisResult(n={len(self.weights)}, rank={self.rank}, success={self.success}, "
            f"calls={self.cost.calls}, certificate={self.certificate})"
        )
