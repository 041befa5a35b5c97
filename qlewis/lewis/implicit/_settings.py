"""What the user asked of a run."""

from typing import NamedTuple


class Settings(NamedTuple):
    """The checked arguments of ``implicit_weights`` that steer a method."""

    p: float
    tol: float
    eps: float | None
    rounds: int | None

    def limits(self) -> str:
        """Name the arguments that took the place of the method's own choices, as a cause."""
        given = [f"rounds = {self.rounds:,}"] if self.rounds else []
        given += [f"eps = {self.eps:g}"] if self.eps else []
        return f"the run was set to {' and '.join(given)}" if given else ""
