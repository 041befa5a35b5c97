"""``qlewis circuits``: circuits with known answers, for testing simulators."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qlewis.cli._options import Json, Plot, TableSource, protect_input, table_command
from qlewis.cli._output import counted, figure, note, print_columns, print_json, print_summary
from qlewis.cli._study import _progress_bar

if TYPE_CHECKING:
    from pandas import DataFrame

app = typer.Typer(help="Circuits with known answers, for testing simulators.", no_args_is_help=True)

_BESIDE = " (a perfect device {:.6g}, a dead one {:.3g})"
_FAMILY = "sampler, amplitude or grover."


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@app.command()
@table_command
def export(
    source: TableSource,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="NAME.qasm", help="A .qasm, .qasm3 or .qpy file."),
    ],
    family: Annotated[str, _option("--family", "NAME", _FAMILY)] = "sampler",
    format: Annotated[
        str | None, _option("--format", "NAME", "qasm2, qasm3 or qpy; by default from the suffix.")
    ] = None,
    basis: Annotated[str, _option("--basis", "A,B", "The gates to use.")] = "rx,ry,rz,cx",
    eps: Annotated[
        float | None, _option("--eps", "E", "Error of the amplified scores; by default 0.01.")
    ] = None,
    index: Annotated[
        int | None,
        _option("--index", "I", "For amplitude, the row from 0; by default the heaviest."),
    ] = None,
    iterations: Annotated[
        int | None, _option("--iterations", "K", "Grover iterations, for amplitude and grover.")
    ] = None,
    json: Json = False,
) -> None:
    """Write a circuit, and beside it NAME.json with its ideal output.

    FILE may also be a seeded matrix, such as gaussian:n=16,d=2,seed=1.
    """
    from qlewis.simulators.export._write import export_circuit, names_generator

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
        basis=basis,
        eps=eps,
        index=index,
        iterations=iterations,
    )
    if json:
        print_json(written)
        return
    facts = {
        "ideal output": written.reference,
        "qubits": written.width,
        "depth": f"{written.depth:,}",
        "two-qubit gates": f"{written.two_qubit_gates:,}",
    }
    print_summary(f"The {family} circuit of {source.name} in {output}", facts)


@app.command()
def bench(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="RESULTS.csv", help="The file to add rows to.")
    ],
    widths: Annotated[str, _option("--widths", "A-B,C", "Numbers of qubits.")] = "5-10",
    family: Annotated[str, _option("--family", "A,B", _FAMILY)] = "sampler",
    method: Annotated[
        str, _option("--method", "A,B", "Aer's methods.")
    ] = "statevector,statevector-single,density-matrix,mps",
    form: Annotated[str, _option("--form", "A,B", "native or flat gates.")] = "native,flat",
    noise: Annotated[str, _option("--noise", "A,B", "Depolarising rates of each CX.")] = "0",
    seed: Annotated[str, _option("--seed", "A-B,C", "Seeds of the matrix and the shots.")] = "0",
    shots: Annotated[
        int | None, _option("--shots", "N", "By default exact where it can be, and otherwise 1000.")
    ] = None,
    time_limit: Annotated[float, _option("--time-limit", "SECONDS", "For one case.")] = 60,
    memory_limit: Annotated[float, _option("--memory-limit", "GIB", "For one case.")] = 4,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Time Aer's methods at growing widths, or finish an earlier sweep.

    A case that passes a limit or fails is a row of the results, and the exit status stays 0.
    """
    from qlewis.simulators.bench._run import bench_simulators

    with _progress_bar([]) as callback:
        table = bench_simulators(
            output,
            widths=_whole_numbers("--widths", widths),
            family=_words(family),
            method=_words(method),
            form=_words(form),
            noise=_rates(noise),
            seed=_whole_numbers("--seed", seed),
            shots=shots,
            time_limit=time_limit,
            memory_limit=memory_limit,
            callback=callback,
        )
    if json:
        print_json({"results": output, "cases": table.to_dict("records")})
    else:
        _print_cases(table, output)
    if plot is not None:
        _plot_cases(table[table["status"] == "ok"], plot)


@app.command()
def score(
    counts: Annotated[
        Path, typer.Argument(metavar="COUNTS.json", help='Shots by bitstring, as in {"010": 12}.')
    ],
    reference: Annotated[
        Path, typer.Argument(metavar="NAME.json", help="The file exported beside the circuit.")
    ],
    reverse_bits: Annotated[
        bool, typer.Option("--reverse-bits", help="Bit 0 is leftmost, not rightmost as in Qiskit.")
    ] = False,
    json: Json = False,
) -> None:
    """Compare counts from any simulator or device with a circuit's ideal output."""
    from qlewis.simulators.counts._score import score_counts

    result = score_counts(counts, reference, reverse_bits=reverse_bits)
    if json:
        print_json(result)
        return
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
    print_summary(f"{counted(result.shots, 'shot')} against {reference}", shown)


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


def _print_cases(table: "DataFrame", output: Path) -> None:
    statuses = table["status"].value_counts().to_dict()
    print_summary(f"{counted(len(table), 'case')} in {output}", statuses)
    finished = table[table["status"] == "ok"]
    widest = finished.groupby(["family", "method", "form", "noise"], sort=False)["width"].idxmax()
    if len(widest):
        names = ["family", "method", "form", "noise", "width", "run_seconds", "fidelity"]
        beside = {"ideal_fidelity": "perfect", "dead_fidelity": "dead"}
        shown = finished.loc[widest].filter([*names, *beside]).rename(columns=beside)
        shown = shown.astype({"noise": str})
        print_columns("Widest finished", shown.to_dict("list"))
    for message in table.loc[table["status"] == "error", "message"].unique()[:3]:
        note(f"a case failed: {message}")


def _plot_cases(finished: "DataFrame", path: Path) -> None:
    from qlewis.studies._plot import plot_study

    if finished.empty:
        note(f"no case finished, so {path} was not drawn")
        return
    with figure(path, (12.5, 4.5)) as canvas:
        for ax, y in zip(canvas.subplots(1, 2), ("run_seconds", "fidelity"), strict=True):
            plot_study(finished, ax, x="width", y=y)
            if ax.get_legend():
                ax.get_legend().remove()
        if "dead_fidelity" in finished:
            ax.plot(finished["width"], finished["dead_fidelity"], "k_", label="a dead device")
        ax.set_yscale("linear")
        ax.set_ylim(0, 1.05)
        if ax.get_legend_handles_labels()[1]:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
