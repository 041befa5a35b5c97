"""What commands print: results on standard output, notes and progress on standard error."""

import contextlib
import io
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import qlewis
from qlewis._results import DEAD_CAVEAT, RANK_CAVEAT_OPENING
from qlewis._results import format_error as format_error
from qlewis._spec import is_modelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qlewis._types import Floats

REBUILDING = "rebuilding the block-encoding from all rows in every call"
# The fields of results that have a value for each row of the matrix.
_PER_ROW = ("weights", "log_weights", "scores", "log_scores", "errors")


@dataclass
class Report:
    """What a command found.

    Attributes:
        result: The dataclass or mapping that --json prints.
        title: The first line of the summary, which is printed otherwise.
        facts: Its next lines. Those that are None are left out.
        sections: Text that follows the facts.
        notes: Notes that go with the summary.
        extra: Keys that --json adds, or fields that it replaces.
        table: The table to whose rows the result's weights or scores belong.
        verdict: Whether the run succeeded, and why, if the result does not say.
    """

    result: object
    title: str
    facts: Mapping[str, object]
    sections: Sequence[str] = ()
    notes: Sequence[str] = ()
    extra: Mapping[str, object] = field(default_factory=dict)
    table: "qlewis.Table | None" = None
    verdict: tuple[bool, str] | None = None

    def print_summary(self) -> None:
        """Print the title, the aligned facts, the sections and the notes."""
        shown = {name: value for name, value in self.facts.items() if value is not None}
        width = max(map(len, shown), default=0)
        typer.secho(self.title, bold=True)
        for name, value in shown.items():
            print(f"  {name:{width}}  " + str(value).replace("\n", "\n" + " " * (width + 4)))
        for section in self.sections:
            typer.echo(f"\n{section}")
        note(*self.notes)

    def print_json(self, flags: Mapping[str, Any]) -> None:
        """Print the result as strict JSON, with null in per-row fields where rows were dropped.

        It adds the command's oracle and seed, the version, and whether the cost is a model's.
        """
        from qlewis.io._json import public_fields, to_json
        from qlewis.io._table import spread

        default = "grover" if flags.get("implicit") else "exact"
        oracle = self.extra.get(
            "oracle", (flags["oracle"] or default) if "oracle" in flags else None
        )
        about = {"oracle": oracle, "seed": flags.get("seed"), "version": qlewis.__version__}
        about["modelled"] = is_modelled(str(oracle))
        fields = {**public_fields(self.result), **about, **self.extra}
        if self.table is not None:
            fields |= {name: spread(self.table, fields[name]) for name in fields.keys() & _PER_ROW}
        print(to_json(fields))

    def finish(self) -> None:
        """Exit with status 1 and the reason, unless the run succeeded. Note its caveats."""
        own = getattr(self.result, "success", True), getattr(self.result, "message", "")
        success, message = self.verdict or own
        sys.stdout.flush()
        if not success:
            print(f"failed: {message}", file=sys.stderr)
            raise typer.Exit(1)
        starts = [message.find(opening) for opening in (DEAD_CAVEAT, RANK_CAVEAT_OPENING)]
        if found := [start for start in starts if start >= 0]:
            note(message[min(found) :])


def note(*texts: str) -> None:
    """Tell the user things that are not part of the result."""
    for text in texts:
        print(f"note: {text}", file=sys.stderr)


def format_section(title: str, lines: Iterable[str]) -> str:
    """Put indented lines under a bold title."""
    return "\n  ".join([typer.style(title, bold=True), *lines])


def format_columns(title: str, columns: Mapping[str, Any]) -> str:
    """Write a small table: text to the left, numbers to the right."""
    from qlewis.io._cells import printable

    aligned = []
    for name, values in columns.items():
        cells = [name, *(f"{v:#.6g}" if isinstance(v, float) else str(v) for v in values)]
        cells = [printable(cell) for cell in cells]
        pad = str.ljust if all(isinstance(value, str) for value in values) else str.rjust
        width = max(map(len, cells))
        aligned.append([pad(cell, width) for cell in cells])
    return format_section(title, ("  ".join(line).rstrip() for line in zip(*aligned, strict=True)))


def format_heaviest(table: "qlewis.Table", name: str, values: "Floats", count: int = 5) -> str:
    """List the rows with the largest values, numbered from 1 and labelled as in the file."""
    import numpy as np

    from qlewis.io._table import file_rows, row_names

    count = min(count, len(values))
    candidates = np.flatnonzero(values >= np.partition(values, -count)[-count])
    top = candidates[np.argsort(-values[candidates], kind="stable")[:count]]
    return format_columns(
        "Heaviest rows", row_names(table, file_rows(table, top)) | {name: values[top].tolist()}
    )


def counted(number: int, noun: str, plural: str = "") -> str:
    """Write "1 call" or "1,200 calls", and counts past a billion to three digits."""
    digits = f"{number:,}" if number < 10**9 else f"{number:.3g}"
    return f"{digits} {noun if number == 1 else plural or noun + 's'}"


def format_verdict(tolerance: float, met: bool) -> str:
    """Write "0.1, met" or "0.1, MISSED"."""
    return f"{tolerance:g}, {'met' if met else 'MISSED'}"


def table_facts(table: "qlewis.Table", rank: int | None = None) -> dict[str, str]:
    """Describe the matrix, as in "21 rows × 4 columns, rank 4", and name its columns if it can."""
    from qlewis.io._table import list_names

    rows, columns = table.matrix.shape
    shape = f"{counted(rows, 'row')} × {counted(columns, 'column')}"
    facts = {"matrix": shape if rank is None else f"{shape}, rank {rank}"}
    if not all(map(str.isdecimal, table.columns)):
        facts["columns"] = textwrap.fill(list_names(table.columns).partition(" ")[2], 60)
    return facts


def format_cost(cost: "qlewis.Cost") -> str:
    """Describe a cost. Block-encoding uses stand by row queries, since they too read the matrix."""
    parts = [counted(cost.calls, "call"), counted(cost.row_queries, "row query", "row queries")]
    if cost.encoding_uses:
        parts.append(counted(cost.encoding_uses, "block-encoding use"))
    lines = [", ".join([*parts, counted(cost.listing_reads, "listing read")])]
    if cost.circuits:
        lines.append(
            f"{counted(cost.shots, 'shot')} of {counted(cost.circuits, 'circuit')} on up to "
            f"{counted(cost.qubits, 'qubit')}"
        )
    elif cost.shots:
        lines.append(counted(cost.shots, "shot"))
    if cost.toffolis:
        gates, hits = counted(cost.toffolis, "Toffoli"), counted(cost.false_hits, "false hit")
        lines.append(f"{gates}, without those that load rows; {hits}")
    elif cost.iterations:
        lines.append("those are the qubits of a table of marks; bits=auto counts a circuit")
    if cost.encoding_uses:
        lines.append(f"not counted: {REBUILDING}")
    return "\n".join(lines)


@contextlib.contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal. Call what it yields once a step, with a status line.

    A second argument says how much of the total is done, if that is not the number of steps.
    """
    if not sys.stderr.isatty():
        yield lambda status, done=None: None
        return
    from rich import console
    from rich import progress as bars

    with bars.Progress(
        bars.TextColumn(title, markup=False),
        bars.BarColumn(bar_width=24),
        bars.TimeElapsedColumn() if total is None else bars.TimeRemainingColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda status, done=None: bar.update(
            task, advance=1, completed=done, description=status
        )


@contextlib.contextmanager
def sweep_progress(counts: list[int]) -> Iterator[Callable[[int, int], None]]:
    """Yield a sweep's callback. The bar covers the new runs only, so its time left is right."""
    with progress("study", 1) as advance:

        def callback(done: int, total: int) -> None:
            counts.append(done)
            share = (done - counts[0]) / max(total - counts[0], 1)
            advance(f"left, {done:,} of {total:,} runs done", share)

        yield callback


@contextlib.contextmanager
def figure(path: Path, size: tuple[float, float] = (6.4, 4.0)) -> Iterator["Figure"]:
    """Yield an empty figure of a size in inches, then save it whole or not at all."""
    from matplotlib.figure import Figure

    from qlewis.io._atomic import atomic_path

    canvas = Figure(figsize=size, layout="constrained")
    yield canvas
    # Matplotlib's PDF writer turns a full disk into an error that does not name it.
    canvas.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    with atomic_path(path) as draft:
        draft.write_bytes(picture.getvalue())
