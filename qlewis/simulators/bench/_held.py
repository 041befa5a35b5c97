"""Which cases a results file holds, and how far its rows can be trusted."""

import itertools
import warnings
from typing import Any

from qlewis.simulators.bench._case import Case, Row, run_case
from qlewis.simulators.bench._grid import NAMED, Series
from qlewis.sweeps._frame import read_results
from qlewis.sweeps._store import ResultStore

_OPTIONS_UNKNOWN = "which do not record the sampler's options or the pass manager, as in 0.1.0"


class HeldRows:
    """Finds the rows of a grid's cases, under today's hashes or those of qlewis 0.1.0."""

    def __init__(self, store: ResultStore, grid: list[Series], limits: Row) -> None:
        self.store, self.limits = store, limits
        self._cases = [case for series in grid for case in series]
        self._former: dict[str, str] = {}
        doubts = {}
        for case, ending in itertools.product(self._cases, ({}, limits)):
            simulator = case.simulator
            task, former = case.task(**ending), case.task(True, **ending)
            if task in store and simulator.unseen:
                unseen = ", ".join(simulator.unseen)
                doubts[simulator.name] = f"whose hash cannot cover what it gets from {unseen}"
            if task not in store and former in store and self._stands(former, case):
                self._former[task] = former
                if simulator.former_digest == NAMED:
                    doubts[simulator.name] = _OPTIONS_UNKNOWN
        for name, doubt in doubts.items():
            message = f"{store.path} has rows for {name}, {doubt}. They count as done"
            warnings.warn(f"{message}: if any of that has changed, use a new file", stacklevel=3)

    def task(self, case: Case, *, ok: bool = False) -> str | None:
        """Return the task of a case's row: a finished one, or a failure under these limits."""
        names = [case.task()] + ([] if ok else [case.task(**self.limits)])
        stored = (self._former.get(name, name) for name in names)
        return next((task for task in stored if task in self.store), None)

    def cases(self) -> dict[str, Case]:
        """Return the cases that have a row, by its task."""
        return {task: case for case in self._cases if (task := self.task(case))}

    def _stands(self, former: str, case: Case) -> bool:
        """A named sampler's row of 0.1.0 must show the circuit that its pass manager now makes."""
        if case.simulator.former_digest != NAMED or case.simulator.pass_manager is None:
            return True
        row = read_results(self.store.path).set_index("task").loc[former]
        if row["status"] != "ok":
            return False
        size = next((stage for stage in run_case(case) if "depth" in stage), {})
        return all(size.get(name) == row[name] for name in ("depth", "two_qubit_gates"))


def warn_of_former_scores(table: Any, store: ResultStore) -> None:
    """Say so if rows may hold the score error that 0.1.0 gave, which flatters a noisy device."""
    scored = table[table["family"].eq("amplitude") & table["status"].eq("ok")]
    if scored.reindex(columns=["dead_fidelity"]).isna().any(axis=None):
        warnings.warn(
            f"{store.path} was begun by qlewis 0.1.0, whose score_error of an amplitude circuit "
            "can be small even for a dead device. Use a new file to score those rows again",
            stacklevel=3,
        )
