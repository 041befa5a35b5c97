"""``qlewis sample``"""

from pathlib import Path

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out


def sample(
    source: opt.TableSource,
    p: opt.P,
    size: int = opt.option("--size N", "The number of rows to keep.", ...),
    oracle: opt.OracleOrDefault = None,
    implicit: opt.Implicit = False,
    seed: opt.Seed = None,
    output: opt.Output = None,
) -> out.Report:
    """Keep a rescaled subset of rows that preserves ‖Ax‖_p."""
    from qlewis.io._table import file_rows

    oracle = oracle or ("grover" if implicit else "exact")
    table = source.read()
    with out.progress("Sampling"):
        result = qlewis.sample_rows(
            table.matrix, p, size, oracle=oracle, implicit=implicit, rng=seed
        )
    if output is not None:
        _write(output, table, result)
    rows = file_rows(table, result.indices)
    listed = ", ".join(map(str, rows[:12] + 1)) + (", ..." if len(rows) > 12 else "")
    title = f"ℓ{p:g} row sample of {source.name}"
    facts = {
        **out.table_facts(table),
        "result": result.message,
        "rows": listed or None,
        "cost": out.format_cost(result.cost),
    }
    notes = ["add -o FILE to save the rows and their scales"] if output is None else []
    return out.Report(result, title, facts, notes=notes, extra={"indices": rows})


def _write(path: Path, table: "qlewis.Table", result: "qlewis.RowSample") -> None:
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
