"""``qlewis resources`` and ``qlewis runtime``."""

import math
import textwrap
from typing import Any

import qlewis
from qlewis._spec import parse_shape, parse_value
from qlewis.cli._options import Implicit, OracleOrDefault, P, Plot, TableSource, option
from qlewis.cli._output import REBUILDING, Report, figure, format_columns, format_section

_UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600}
_LINES = {
    "oracle calls": "calls",
    "precision": "eps",
    "qubits": "qubits",
    "depth, longest circuit": "depth",
    "two-qubit gates in it": "two_qubit_gates",
    "circuits": "circuits",
    "shots": "shots",
    "block-encoding uses": "encoding_uses",
    "row queries": "row_queries",
    "listing reads": "listing_reads",
}


def resources(
    source: TableSource,
    oracle: OracleOrDefault = None,
    implicit: Implicit = False,
    eps: float = option("--eps E", "Relative error of one call.", 0.1),
    p: P = 4,
    tol: float = option("--tol T", "Two-sided error of the run.", 0.1),
) -> Report:
    """Count the qubits, gates, shots and queries of an oracle.

    Counts are for one call, and for a whole run of the paper's Algorithm 1, or with --implicit
    of implicit weights. The oracle is sampler by default. No circuit is built.
    In place of FILE, give a bare shape such as n=1e9,d=20.
    """
    shape = parse_shape(source.file)
    oracle = oracle or ("grover" if implicit else "sampler")
    A = shape or source.read().matrix
    call = qlewis.estimate_resources(A, oracle=oracle, eps=eps, p=p, tol=tol, implicit=implicit)
    facts = {
        "matrix": f"{call.n:,} rows, rank {call.d:,}",
        "oracle": oracle,
        "run": f"{'implicit weights' if implicit else 'Algorithm 1'} at p = {p:g}, tol = {tol:g}",
        "scores": "all taken to be d/n, the cheapest case" if shape else "those of the matrix",
        "model": "analytic, without gate noise, routing or error correction",
    }
    if call.encoding_uses:
        facts["not counted"] = REBUILDING
    if call.circuit:
        facts["circuit"] = call.circuit
    if implicit:
        facts["scores"] = "all taken to be small"
        facts["queries"] = "cheap only with quantum memory; the gates are counted without it"
    columns = {
        title: [_format(getattr(counts, field)) for field in _LINES.values()]
        for title, counts in (("one call", call), ("whole run", call.run))
    }
    sections = [format_columns("Expected counts", {"": list(_LINES), **columns})]
    if (margin := (call.run if implicit and call.run else call).margin) > 1:
        most = f"up to about {margin:.2g} times as much" if margin < math.inf else "far more"
        sections.append(f"A harder matrix or an unlucky run may take {most}.")
    extra = {"oracle": oracle, "modelled": True}
    return Report(call, f"Resources for {source.name}", facts, sections, extra=extra)


def runtime(
    source: TableSource,
    job: str = option("--job J", "weights, cutting-plane or sampled.", "weights"),
    memory: str = option("--memory M", "table, qram, or the Toffolis of one row.", "qram"),
    p: P = 4,
    tol: float | None = option("--tol T", "By default 0.5 for weights, else 1e-8."),
    bits: str = option("--bits B", "Bits of each entry, or auto.", "auto"),
    toffoli_seconds: float = option("--toffoli-seconds S", "Time of a logical Toffoli.", 170e-6),
    row_seconds: float = option("--row-seconds S", "Classical time to test a row.", 1e-8),
    error_rate: float = option("--error-rate E", "Error of a physical gate.", 1e-3),
    plot: Plot = None,
) -> Report:
    """Predict when a quantum computer would win.

    Only the shape of FILE counts, so in its place give one such as n=1e12,d=4.
    --plot draws time against n for a classical scan and each kind of memory.
    """
    A = parse_shape(source.file) or source.read().matrix
    machine = qlewis.Machine(toffoli_seconds, row_seconds, error_rate)
    circuit: dict[str, Any] = {"bits": parse_value(bits), "memory": parse_value(memory)}
    run = qlewis.estimate_runtime(A, job, p=p, tol=tol, machine=machine, **circuit)
    race = run._race
    if plot:
        from qlewis.cli._plots import draw_race

        with figure(plot) as canvas:
            draw_race(canvas.subplots(), race)
    even = f"{run.break_even_rows:.2g} rows, where both take {format_time(run.break_even_seconds)}"
    facts = {
        "job": f"{job}, with {_format(race.n)} rows and {race.d:,} columns",
        "Grover iterations": _format(run.iterations),
        "Toffolis": _format(run.toffolis),
        "logical qubits": f"{_format(run.logical_qubits)}, which may be a third too low",
        "physical qubits": f"{run.physical_qubits:.2g}",
        "quantum time": format_time(run.seconds),
        "classical time": format_time(run.classical_seconds),
        "break-even": even if run.break_even_rows < math.inf else "never",
    }
    bullets = textwrap.TextWrapper(78, initial_indent="- ", subsequent_indent="  ")
    lines = [line for sentence in run.assumptions for line in bullets.wrap(sentence)]
    title = f"Predicted run time for {source.name}"
    extra = {"n": race.n, "d": race.d, "job": job, "modelled": True}
    return Report(run, title, facts, [format_section("Assumptions", lines)], extra=extra)


def format_time(seconds: float) -> str:
    """Write a time to two digits, in the largest unit of which it has at least two."""
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "seconds")
    count = float(f"{seconds / _UNITS.get(unit, 1):.2g}")
    return f"{count:,g} {unit}"


def _format(count: float) -> str:
    return f"{count:,}" if isinstance(count, int) and count < 10**9 else f"{count:.3g}"
