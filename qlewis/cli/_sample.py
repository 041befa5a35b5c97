"""``qlewis sample``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qlewis.cli._options import (
    Implicit,
    Json,
    OracleOrDefault,
    Output,
    P,
    Seed,
    TableSource,
    table_command,
)
from qlewis.cli._output import (
    finish,
    format_cost,
    note,
    print_json,
    print_summary,
    progress,
    table_facts,
)

if TYPE_CHECKING:
    from qlewis.applications._sampling import RowSample
    from qlewis.io._table import Table


@table_command
def sample(
    source: TableSource,
    p: P,
    size: Annotated[int, typer.Option("--size", metavar="N", help="The number of rows to keep.")],
    oracle: OracleOrDefault = None,
    implicit: Implicit = False,
    seed: Seed = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Keep a rescaled subset of rows that preserves ‖Ax‖_p."""
    from qlewis.applications._sampling import sample_rows
    from qlewis.io._table import file_rows

    oracle = oracle or ("grover" if implicit else "exact")
    table = source.read()
    with progress("Sampling"):
        result = sample_rows(table.matrix, p, size, oracle=oracle, implicit=implicit, rng=seed)
    if output is not None:
        _write(output, table, result)
    rows = file_rows(table, result.indices)
    if as_json:
        print_json(result, indices=rows)
    else:
        listed = ", ".join(map(str, rows[:12] + 1)) + (", ..." if len(rows) > 12 else "")
        facts = {
            **table_facts(table),
            "result": result.message,
            "rows": listed or None,
            "cost": format_cost(result.cost),
        }
        print_summary(f"ℓ{p:g} row sample of {source.name}", facts)
        if output is None:
            note("add -o FILE to save the rows and their scales")
    finish(result.success, result.message)


def _write(path: Path, table: "Table", result: "RowSample") -> None:
    from qlewis.io._write import write_columns, write_rows
    from qlewis.linalg._matrix import TallMatrix

    scaled = result.scales[:, None] * TallMatrix(table.matrix).take(result.indices)
    if path.suffix.lower() == ".npy":
        write_columns(path, {"matrix": scaled})
        return
    columns = {"scale": result.scales}
    for name, values in zip(table.columns, scaled.T, strict=True):
        while name in columns or name in ("row", "label"):
            name += "_"
        columns[name] = values
    write_rows(path, table, columns, result.indices)
