"""The text of a results file: a header, then one line per run."""

import csv
import functools
import io
from collections.abc import Iterable, Sequence
from importlib import metadata

import qlewis
from qlewis.io._cells import escape_cell

FORMAT_VERSION = 1


@functools.cache
def library_versions() -> str:
    """Describe the libraries of this process, for the ``versions`` column."""
    others = (f"{n} {metadata.version(n)}" for n in ("numpy", "scipy", "qiskit", "qiskit-aer"))
    return " / ".join([f"qlewis {qlewis.__version__}", *others])


def format_line(values: Iterable[object]) -> bytes:
    """Write values as one line of CSV. None is an empty cell, and text cannot be a formula."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue().encode("utf-8", errors="backslashreplace")


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # With no line breaks inside cells, a line without its ending can only be a torn one.
    return escape_cell(value if value.isprintable() else " ".join(value.replace("\0", "").split()))


def is_header(cells: Sequence[str]) -> bool:
    """Say whether these are the column names of a results file."""
    return "task" in cells and "format_version" in cells


def is_whole(cells: Sequence[str], header: Sequence[str]) -> bool:
    """Say whether a row was written to its end, which is the format version."""
    last = header.index("format_version")
    return last < len(cells) and bool(cells[last].strip())


def check_row(cells: Sequence[str], header: Sequence[str], where: str) -> None:
    """Refuse a row that is damaged, or from a later format than this release knows."""
    if not is_whole(cells, header) or any(cell.strip() for cell in cells[len(header) :]):
        raise ValueError(
            f"{where} is damaged: it does not fill the {len(header)} columns of the header. "
            "Delete that line; running the study again restores it"
        )
    version = cells[header.index("format_version")].strip()
    if version.replace(",", ".").partition(".")[0] != str(FORMAT_VERSION):
        raise ValueError(
            f"{where} has format_version {version!r}, and this release of qlewis knows "
            f"{FORMAT_VERSION}: upgrade qlewis, or delete the line if it is damaged"
        )
