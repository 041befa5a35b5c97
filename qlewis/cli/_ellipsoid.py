"""``qlewis ellipsoid``"""

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out


def ellipsoid(
    source: opt.TableSource,
    tol: float | None = opt.option(
        "--tol T", "The one-sided error wanted: 1e-8, or 0.1 if approximate."
    ),
    oracle: opt.Oracle = "exact",
    seed: opt.Seed = None,
    plot: opt.Plot = None,
    output: opt.Output = None,
) -> out.Report:
    """Find the John ellipsoid and the D-optimal design.

    The ellipsoid is the largest inside {x : ‖Ax‖∞ ≤ 1}.
    """
    import numpy as np

    from qlewis.io._write import write_rows

    table = source.read()
    if plot is not None:
        from qlewis.cli._plots import check_drawable, draw_ellipsoid

        check_drawable(table.matrix)
    with out.progress("John ellipsoid"):
        result = qlewis.john_ellipsoid(table.matrix, tol=tol, oracle=oracle, rng=seed)
    design, support = result.weights / max(result.rank, 1), int(np.count_nonzero(result.weights))
    if output is not None:
        write_rows(output, table, {"weight": result.weights, "design": design})
    if plot is not None:
        with out.figure(plot, (5.6, 5.2)) as canvas:
            draw_ellipsoid(canvas.add_subplot(), table.matrix, result.weights, table.columns)
    facts = {
        **out.table_facts(table, result.rank),
        "support": out.counted(support, "row"),
        "result": result.message,
        "cost": out.format_cost(result.cost),
        "AᵀWA": np.array2string(result.matrix, precision=6) if len(result.matrix) <= 5 else None,
    }
    heaviest = [out.format_heaviest(table, "design", design, min(support, 10))] if support else []
    return out.Report(result, f"John ellipsoid of {source.name}", facts, heaviest, table=table)
