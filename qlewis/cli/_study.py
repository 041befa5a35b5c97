"""``qlewis study``: run a grid of experiments, and plot its results."""

import contextlib
import logging
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import qlewis
from qlewis.cli._options import Results, checked_figure, option, reporting
from qlewis.cli._output import Report, counted, figure, note, sweep_progress

if TYPE_CHECKING:
    from pandas import DataFrame

app = typer.Typer(help="Run a grid of experiments, and plot its results.", no_args_is_help=True)


@app.command()
@reporting
def run(
    output: Results,
    study: Path = typer.Argument(metavar="STUDY.toml", help="The grid to run."),
    workers: int = option("--workers N", "Local processes, one thread each.", 1),
    scheduler: str | None = option("--scheduler ADDRESS", "Run on this Dask scheduler instead."),
) -> Report:
    """Run a study, or what is left of it.

    A run that misses its tolerance or fails is a row of the results, and the exit status stays 0.
    """
    from qlewis.studies._columns import modelled_runs

    # Dask logs tracebacks when it loses its scheduler, which the study reports in one line.
    logging.getLogger("distributed.client").disabled = True
    counts: list[int] = []
    with sweep_progress(counts) as callback:
        table = qlewis.run_study(
            study, output, workers=workers, scheduler=scheduler, callback=callback
        )
    errors = table[table["error"].notna()]
    succeeded = int(table["success"].sum())
    facts = {
        "new": len(table) - counts[0],
        "succeeded": succeeded,
        "missed": len(table) - succeeded - len(errors),
        "errors": len(errors),
    }
    for message, count in errors["message"].value_counts().head(3).items():
        note(f"{counted(count, 'run')} gave no result: {message}")
    used = {name: table[name].dropna().unique().tolist() for name in ("oracle", "seed")}
    extra = {**facts, "runs": len(table), "modelled": bool(modelled_runs(table).any()), **used}
    title = f"{counted(len(table), 'run')} of {study} in {output}"
    return Report({"results": output}, title, facts, extra=extra)


_SCALE = "linear or log; by default it suits the values."


@app.command()
def plot(
    results: list[Path] = typer.Argument(
        metavar="RESULTS.csv...", help="Results files, to be merged."
    ),
    output: Path = option("-o,--output FIG", "A .png, .pdf or .svg.", ..., callback=checked_figure),
    x: str | None = option("-x,--x COLUMN", "Across; by default the setting with most values."),
    y: str | None = option("-y,--y COLUMN", "Up; by default two_sided."),
    group: list[str] | None = option(
        "--group COLUMN", "A line for each value; by default every setting that varies."
    ),
    where: list[str] | None = option("--where COLUMN=VALUE", "Use only these rows. Repeatable."),
    bound: bool = option("--bound/--no-bound", "Draw the paper's bound where it applies.", True),
    band: str = option(
        "--band KIND", "quantiles of the runs, or confidence in the median.", "quantiles"
    ),
    level: float = option("--level SHARE", "The runs in a band, or the confidence.", 0.95),
    xscale: str | None = option("--xscale SCALE", _SCALE),
    yscale: str | None = option("--yscale SCALE", _SCALE),
    fit: bool = option("--fit", "Fit a power law to each line.", False),
) -> None:
    """Plot one column of the results against another, with bands over repeats."""
    table = qlewis.read_results(*results)
    for condition in where or []:
        table = _select(table, condition)
    groups = [name.strip() for names in group for name in names.split(",")] if group else None
    with figure(output, (9.0, 5.0)) as canvas:
        ax = canvas.subplots()
        qlewis.plot_study(
            table,
            ax,
            x=x,
            y=y,
            group=groups,
            bound=bound,
            band=band,
            level=level,
            xscale=xscale,
            yscale=yscale,
            fit=fit,
        )
        if ax.get_legend():
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _select(table: "DataFrame", condition: str) -> "DataFrame":
    from pandas import to_numeric

    from qlewis.studies._plot import meant_column

    name, equals, wanted = map(str.strip, condition.partition("="))
    if not equals:
        raise ValueError(f"--where needs COLUMN=VALUE, such as p=4, not {condition!r}")
    column = table[meant_column(table, "the column of --where", name)]
    matches = column.astype(str).str.lower() == wanted.lower()
    with contextlib.suppress(ValueError):
        matches |= to_numeric(column, errors="coerce") == float(wanted)
    if not matches.any():
        present = ", ".join(map(str, column.dropna().unique()[:12]))
        raise ValueError(f"no row has {name} = {wanted}; its values are: {present or 'none'}")
    return table[matches]
