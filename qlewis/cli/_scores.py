"""``qlewis scores``."""

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out


def scores(
    source: opt.TableSource,
    oracle: opt.Oracle = "exact",
    eps: float = opt.option("--eps E", "The relative error allowed on every row.", 0.1),
    journal: opt.JournalFolder = None,
    seed: opt.Seed = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
) -> out.Report:
    """Compute the leverage scores of a table's rows."""
    from qlewis._checks import check_fraction
    from qlewis.io._weights import write_weights

    # Mistakes in the flags come out before a large file is read.
    chosen = opt.with_journal(oracle, journal)
    check_fraction("--eps", eps)
    table = source.read()
    with out.progress("Leverage scores"):
        result = qlewis.leverage_scores(table.matrix, oracle=chosen, eps=eps, rng=seed)
    if output is not None:
        write_weights(output, table, result.log_scores, "score")
    if plot is not None:
        from qlewis.cli._plots import draw_rows

        with out.figure(plot) as figure:
            draw_rows(figure.subplots(), table, result.scores, "leverage score")
    promise = f"at most {out.format_error(result.eps)} on every row, on the oracle's word"
    facts = {
        **out.table_facts(table, result.rank),
        "oracle": oracle,
        "relative error": promise if result.eps < float("inf") else "not vouched for",
        "tolerance": out.format_verdict(eps, result.success),
        "cost": out.format_cost(result.cost),
    }
    heaviest = out.format_heaviest(table, "score", result.scores)
    return out.Report(result, f"Leverage scores of {source.name}", facts, [heaviest], table=table)
