"""``qlewis circuits``: circuits with known answers, for testing simulators."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import qlewis
from qlewis.cli import _output as out
from qlewis.cli._options import Plot, Results, TableSource, option, protect_input, reporting

if TYPE_CHECKING:
    from pandas import DataFrame

app = typer.Typer(help="Circuits with known answers, for testing simulators.", no_args_is_help=True)

_BESIDE = " (a perfect device {:.6g}, a dead one {:.3g})"
_FAMILY = "sampler, amplitude, grover or search."


@app.command()
@reporting
def export(
    source: TableSource,
    output: Path = option("-o,--output NAME.qasm", "A .qasm, .qasm3 or .qpy file.", ...),
    family: str = option("--family NAME", _FAMILY, "sampler"),
    format: str | None = option(
        "--format NAME", "qasm2, qasm3 or qpy; by default from the suffix."
    ),
    basis: str | None = option(
        "--basis A,B", "Gates: rx,ry,rz,cx, or for search ccx or clifford+t."
    ),
    eps: float | None = option("--eps E", "Error of the amplified scores; by default 0.01."),
    index: int | None = option(
        "--index I", "For amplitude, the row from 0; by default the heaviest."
    ),
    iterations: int | None = option("--iterations K", "Grover iterations, but for sampler."),
    bits: int | None = option("--bits B", "For search, bits of an entry."),
) -> out.Report:
    """Write a circuit, and beside it NAME.json with its ideal output.

    FILE may also be a seeded matrix, such as gaussian:n=16,d=2,seed=1.
    """
    from qlewis.simulators.export._write import USUAL_BASIS, export_circuit, names_generator

    if output.suffix:
        protect_input(source.file, output.with_suffix(".json"))
    generated = names_generator(source.file) and not Path(source.file).is_file()
    if generated and source != TableSource(source.file):
        raise ValueError(f"{source.file} is generated, so the flags for reading FILE do not apply")
    written = export_circuit(
        source.file if generated else source.read().matrix,
        output,
        family=family,
        format=format,
        basis=USUAL_BASIS if basis is None else basis,
        eps=eps,
        index=index,
        iterations=iterations,
        bits=bits,
    )
    facts = {
        "ideal output": written.reference,
        "qubits": written.width,
        "depth": f"{written.depth:,}",
        "two-qubit gates": f"{written.two_qubit_gates:,}",
    }
    return out.Report(written, f"The {family} circuit of {source.name} in {output}", facts)


@app.command()
@reporting
def bench(
    output: Results,
    widths: str | None = option("--widths A-B,C", "Qubits; by default 5-10."),
    family: str = option("--family A,B", _FAMILY, "sampler"),
    matrix: list[str] | None = option(
        "--matrix NAME", "A generator such as kronecker:mix=4, or a file. Repeatable."
    ),
    d: int | None = option("--d D", "Generated columns; by default 2."),
    method: str = option(
        "--method A,B",
        "Aer's methods, or ddsim.",
        "statevector,statevector-single,density-matrix,mps",
    ),
    form: str = option("--form A,B", "native or flat gates.", "native,flat"),
    noise: str = option("--noise A,B", "Depolarising rates of each CX.", "0"),
    seed: str = option("--seed A-B,C", "Seeds of the matrix and the shots.", "0"),
    repeats: int = option("--repeats N", "Timings of each case.", 1),
    shots: int | None = option(
        "--shots N", "By default exact where it can be, and otherwise 1000."
    ),
    time_limit: float = option("--time-limit SECONDS", "For one case.", 60),
    memory_limit: float = option("--memory-limit GIB", "For one case.", 4),
    plot: Plot = None,
) -> out.Report:
    """Time simulators at growing widths, or finish an earlier sweep.

    A case that passes a limit, fails or is wrong is a row, and the exit status stays 0.
    """
    from qlewis.simulators.bench._run import USUAL_WIDTHS, bench_simulators

    matrices = [
        TableSource(one).read().matrix if Path(one).is_file() else one
        for one in matrix or ["gaussian"]
    ]
    with out.sweep_progress([]) as callback:
        table = bench_simulators(
            output,
            widths=USUAL_WIDTHS if widths is None else _whole_numbers("--widths", widths),
            family=_words(family),
            matrix=matrices,
            d=d,
            method=_words(method),
            form=_words(form),
            noise=_rates(noise),
            seed=_whole_numbers("--seed", seed),
            repeats=repeats,
            shots=shots,
            time_limit=time_limit,
            memory_limit=memory_limit,
            callback=callback,
        )
    if plot is not None:
        _plot_cases(table[table["status"].isin(["ok", "wrong"])], plot)
    return _report_cases(table, output)


@app.command()
@reporting
def score(
    counts: Path = typer.Argument(
        metavar="COUNTS.json", help='Shots by bitstring, as in {"010": 12}.'
    ),
    reference: Path = typer.Argument(
        metavar="NAME.json", help="The file exported beside the circuit."
    ),
    reverse_bits: bool = option(
        "--reverse-bits", "Bit 0 is leftmost, not rightmost as in Qiskit.", False
    ),
) -> out.Report:
    """Compare counts from any simulator or device with a circuit's ideal output.

    The file may hold exact probabilities instead. The exit status is 0 whether or not they pass.
    """
    result = qlewis.score_counts(counts, reference, reverse_bits=reverse_bits)
    measures = {
        "fidelity": (result.fidelity, result.ideal_fidelity, result.dead_fidelity),
        "worst score error": (
            result.score_error,
            result.ideal_score_error,
            result.dead_score_error,
        ),
        "rescaled fidelity": (result.rescaled_fidelity,),
    }
    shown = {
        name: f"{value:.6g}" + (_BESIDE.format(*others) if others else "")
        for name, (value, *others) in measures.items()
        if not math.isnan(value)
    }
    verdict = "yes" if result.passed else "no"
    if result.shots is not None:
        verdict += f" (p = {result.p_value:.2g}, and below {result.false_alarm:g} fails)"
    given = "Exact probabilities" if result.shots is None else out.counted(result.shots, "shot")
    return out.Report(result, f"{given} against {reference}", {"passed": verdict} | shown)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _whole_numbers(flag: str, text: str) -> list[int]:
    numbers: list[int] = []
    for word in _words(text):
        match = re.fullmatch(r"(\d+)(?:-(\d+))?", word)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < span.stop - span.start <= 10**4:
            raise ValueError(f"{flag} takes whole numbers and ranges, as in 5-8,12, not {word!r}")
        numbers += span
    return numbers


def _rates(text: str) -> list[float]:
    try:
        return [float(word) for word in _words(text)]
    except ValueError:
        raise ValueError(f"--noise takes rates, as in 0,1e-4, not {text!r}") from None


def _report_cases(table: "DataFrame", output: Path) -> out.Report:
    cases = {"results": output, "cases": table.to_dict("records")}
    statuses = table["status"].value_counts().to_dict()
    report = out.Report(cases, f"{out.counted(len(table), 'case')} in {output}", statuses)
    finished = table[table["status"] == "ok"]
    varied = ["matrix"] if "matrix" in table and table["matrix"].nunique() > 1 else []
    series = ["family", *varied, "method", "form", "noise"]
    widest = finished.groupby(series, sort=False)["width"].idxmax()
    if len(widest):
        names = [*series, "width", "run_seconds", "fidelity"]
        beside = {"ideal_fidelity": "perfect", "dead_fidelity": "dead"}
        shown = finished.loc[widest].filter([*names, *beside]).rename(columns=beside)
        shown = shown.astype({"noise": str}).dropna(axis="columns")
        report.sections = [out.format_columns("Widest finished", shown.to_dict("list"))]
    failures = table.loc[table["status"].isin(["error", "too large"]), "message"].unique()
    report.notes = [f"a case failed: {message}" for message in failures[:3]]
    return report


def _plot_cases(finished: "DataFrame", path: Path) -> None:
    if finished.empty:
        out.note(f"no case finished, so {path} was not drawn")
        return
    # One legend serves both panels, so both must have every line.
    panels = ["run_seconds", "fidelity"] if finished["fidelity"].notna().all() else ["run_seconds"]
    with out.figure(path, (12.5, 4.5)) as canvas:
        for ax, y in zip(canvas.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            qlewis.plot_study(finished, ax, x="width", y=y)
            if ax.get_legend():
                ax.get_legend().remove()
        if "fidelity" in panels:
            if "dead_fidelity" in finished:
                ax.plot(finished["width"], finished["dead_fidelity"], "k_", label="a dead device")
            ax.set(yscale="linear", ylim=(0, 1.05))
        if ax.get_legend_handles_labels()[1]:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
