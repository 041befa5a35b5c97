"""Options that several commands share.

A command returns a ``Report``. One that reads a table takes a ``TableSource`` first::

    def scores(source: TableSource, oracle: Oracle = "exact", output: Output = None) -> Report:
        table = source.read()

``Output`` and ``Plot`` paths are checked while the arguments are parsed, before any work.
"""

import csv
import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import qlewis
from qlewis.cli._output import Report, note

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def option(usage: str, text: str, default: Any = None, **settings: Any) -> Any:
    """Declare an option by its usage, such as "-o,--output FILE" or "--fit", and its help.

    With the default ``...``, it is required.
    """
    flags, _, metavar = usage.partition(" ")
    return typer.Option(default, *flags.split(","), metavar=metavar or None, help=text, **settings)


def _checked_output(path: Path | None) -> Path | None:
    if path is not None:
        from qlewis.io._write import check_output

        check_output(path)
    return path


def checked_figure(path: Path | None) -> Path | None:
    """Refuse a figure that could not be saved. This is an option's callback."""
    if path is not None:
        from qlewis.io._atomic import check_writable

        check_writable(path)
        if path.suffix.lower() not in _FIGURE_SUFFIXES:
            endings = ", ".join(_FIGURE_SUFFIXES)
            raise ValueError(f"{path}: a figure's name must end in one of {endings}")
    return path


# Inside Annotated, Typer takes the default from the parameter.
_shared = functools.partial(option, default=...)
_ORACLE = _shared(
    "--oracle NAME",
    "Source of leverage scores: exact, sketch, halving, noisy, sampler, amplitude, grover "
    "or, for weights with --rounds, worst. Options follow a colon, as in sampler:shots=1e6. "
    "A dotted name, such as mine.Mine, imports your own.",
)
Oracle = Annotated[str, _ORACLE]
#: For a command whose default oracle depends on --implicit.
OracleOrDefault = Annotated[str | None, _ORACLE]
Implicit = Annotated[
    bool,
    _shared(
        "--implicit", "Find rows by search, in about √n queries. The oracle is grover or halving."
    ),
]
JournalFolder = Annotated[
    Path | None,
    _shared(
        "--journal FOLDER",
        "Write a quantum oracle's circuits here, to be run anywhere, and read their counts "
        "back. The exit status is 3 while counts are missing.",
    ),
]
P = Annotated[float, _shared("-p P", "The p of the ℓp norm, such as 4 or inf.")]
Seed = Annotated[int | None, _shared("--seed N", "Makes a random run repeatable.", min=0)]
Output = Annotated[
    Path | None,
    _shared(
        "-o,--output FILE",
        "Write the result to a .csv, .tsv, .json, .npy or .npz file.",
        callback=_checked_output,
    ),
]
Json = Annotated[bool, _shared("--json", "Print the whole result as one JSON object.")]
Results = Annotated[Path, _shared("-o,--output RESULTS.csv", "The file to add rows to.")]
Plot = Annotated[
    Path | None,
    _shared("--plot FIG", "Draw to a .png, .pdf or .svg file.", callback=checked_figure),
]


def with_journal(text: str, folder: Path | None) -> Any:
    """Return the oracle that --oracle names, with its jobs kept in the folder of --journal."""
    from qlewis.oracles._registry import as_oracle

    oracle: Any = as_oracle(text)
    if folder is None:
        return oracle
    if not hasattr(oracle, "sampler") or getattr(oracle, "noise", None):
        raise ValueError(
            f"--journal needs the oracle sampler, amplitude or grover, without noise, not {text!r}"
        )
    return replace(oracle, sampler=qlewis.Journal(folder, oracle.sampler))


@dataclass(frozen=True)
class TableSource:
    """FILE and the flags that say how to read it."""

    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A text table, an .xlsx, .parquet, .npy, .npz, .mtx or .mat file, "
            "or - for standard input.",
        ),
    ]
    columns: Annotated[
        str | None, _shared("--columns A,B", "Use these columns, by name or number from 1.")
    ] = None
    intercept: Annotated[bool, _shared("--intercept", "Add a column of ones.")] = False
    drop_missing: Annotated[
        bool, _shared("--drop-missing", "Leave out rows that have missing values.")
    ] = False
    header: Annotated[
        bool | None, _shared("--header/--no-header", "Whether the first row holds names.")
    ] = None
    delimiter: Annotated[
        str | None,
        _shared("--delimiter CHAR", "What separates cells: a character, tab, space or none."),
    ] = None
    decimal: Annotated[
        str | None, _shared("--decimal MARK", "The decimal mark: point or comma.")
    ] = None
    encoding: Annotated[
        str | None, _shared("--encoding NAME", "The text encoding, such as cp1251.")
    ] = None
    skip_lines: Annotated[
        int | None, _shared("--skip-lines N", "The number of lines above the table.")
    ] = None
    key: Annotated[
        str | None, _shared("--key NAME", "The sheet of an .xlsx, or array of an .npz or .mat.")
    ] = None

    @property
    def name(self) -> str:
        """What to call the file in a summary."""
        return "standard input" if self.file == "-" else self.file

    def read(self, also: str | None = None) -> "qlewis.Table":
        """Read the table and print its notes. ``also`` is a column wanted besides --columns."""
        options = asdict(self)
        if self.columns is not None:
            names = next(csv.reader([self.columns], skipinitialspace=True))
            options["columns"] = [name.strip() for name in names]
            if also is not None and also not in options["columns"]:
                options["columns"].append(also)
        table = qlewis.read_table(options.pop("file"), **options)
        note(*table.notes)
        return table


def reporting(command: Callable[..., Report]) -> Callable[..., None]:
    """Make a command print its report. It gets --json, and for a ``source`` FILE and its flags."""

    def run(json: Json = False, **flags: Any) -> None:
        if reading:
            flags["source"] = TableSource(**{item.name: flags.pop(item.name) for item in reading})
            protect_input(flags["source"].file, flags.get("output"))
        report = command(**flags)
        if json:
            report.print_json(flags)
        else:
            report.print_summary()
        report.finish()

    own = dict(inspect.signature(command).parameters)
    reading = (
        [*inspect.signature(TableSource).parameters.values()] if own.pop("source", None) else []
    )
    listed = [*reading[:1], *own.values(), inspect.signature(run).parameters["json"], *reading[1:]]
    parameters = [item.replace(kind=item.KEYWORD_ONLY) for item in listed]
    functools.update_wrapper(run, command)
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in parameters}
    return run


def protect_input(file: str | Path, output: Path | None) -> None:
    """Refuse an output that would replace the input."""
    if output is not None and output.is_file() and Path(file).exists() and output.samefile(file):
        raise ValueError(f"-o {output} would overwrite the input: choose another name")
