"""``qlewis ellipsoid``"""

from typing import TYPE_CHECKING, Annotated

import typer

from qlewis.cli._options import Json, Oracle, Output, Plot, Seed, TableSource, table_command
from qlewis.cli._output import (
    counted,
    figure,
    finish,
    format_cost,
    print_heaviest,
    print_rows_json,
    print_summary,
    progress,
    table_facts,
)

if TYPE_CHECKING:
    from qlewis.applications._ellipsoid import EllipsoidResult
    from qlewis.io._table import Table


@table_command
def ellipsoid(
    source: TableSource,
    tol: Annotated[
        float | None,
        typer.Option(
            "--tol", metavar="T", help="The one-sided error wanted: 1e-8, or 0.1 if approximate."
        ),
    ] = None,
    oracle: Oracle = "exact",
    seed: Seed = None,
    plot: Plot = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Find the John ellipsoid and the D-optimal design.

    The ellipsoid is the largest inside {x : ‖Ax‖∞ ≤ 1}.
    """
    from qlewis.applications._ellipsoid import john_ellipsoid
    from qlewis.applications._ellipsoid_plot import check_drawable, draw_ellipsoid
    from qlewis.io._write import write_rows

    table = source.read()
    if plot is not None:
        check_drawable(table.matrix)
    with progress("John ellipsoid"):
        result = john_ellipsoid(table.matrix, tol=tol, oracle=oracle, rng=seed)
    if output is not None:
        design = result.weights / max(result.rank, 1)
        write_rows(output, table, {"weight": result.weights, "design": design})
    if plot is not None:
        with figure(plot, (5.6, 5.2)) as canvas:
            draw_ellipsoid(canvas.add_subplot(), table.matrix, result, table.columns)
    if as_json:
        print_rows_json(result, table, "weights")
    else:
        _summarise(source.name, table, result)
    finish(result.success, result.message)


def _summarise(name: str, table: "Table", result: "EllipsoidResult") -> None:
    import numpy as np

    support = int(np.count_nonzero(result.weights))
    facts = {
        **table_facts(table, result.rank),
        "support": counted(support, "row"),
        "result": result.message,
        "cost": format_cost(result.cost),
        "AᵀWA": np.array2string(result.matrix, precision=6) if len(result.matrix) <= 5 else None,
    }
    print_summary(f"John ellipsoid of {name}", facts)
    if support:
        print_heaviest(table, "design", result.weights / result.rank, min(support, 10))
