"""``qlewis regress``"""

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out


def regress(
    source: opt.TableSource,
    p: opt.P,
    target: str = opt.option(
        "--target COLUMN",
        "The column to fit: its name, or its number if the file has no names.",
        ...,
    ),
    size: int | None = opt.option("--size N", "Fit only a Lewis-weight sample of N rows."),
    oracle: opt.OracleOrDefault = None,
    implicit: opt.Implicit = False,
    seed: opt.Seed = None,
    output: opt.Output = None,
) -> out.Report:
    """Fit one column by the others, minimising ‖Ax − b‖_p."""
    from qlewis.io._table import split_column
    from qlewis.io._write import write_columns

    if implicit and size is None:
        raise ValueError("--implicit is a way to draw the sample, so it needs --size")
    oracle = oracle or ("grover" if implicit else "exact")
    table, b = split_column(source.read(also=target), target, "--target")
    if not table.columns:
        raise ValueError(f"there is no column besides {target} to fit it by: try --intercept")
    with out.progress("Regression"):
        result = qlewis.regress(
            table.matrix, b, p, size=size, oracle=oracle, implicit=implicit, rng=seed
        )
    coefficients = {"column": table.columns, "coefficient": result.x}
    if output is not None:
        write_columns(output, coefficients)
    title = f"ℓ{p:g} regression of {target} in {source.name}"
    facts = {
        "matrix": out.table_facts(table, result.rank)["matrix"],
        "objective": f"{result.objective:.10g}",
        "result": result.message,
        "cost": out.format_cost(result.cost) if result.cost.calls else "no oracle calls",
    }
    listing = out.format_columns("Coefficients", coefficients)
    return out.Report(result, title, facts, [listing], extra={"columns": table.columns})
