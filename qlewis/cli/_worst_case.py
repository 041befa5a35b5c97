"""``qlewis worst-case``."""

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out


def worst_case(
    source: opt.TableSource,
    p: float = opt.option("-p P", "The p of the ℓp norm, from 2 to 1000.", ...),
    method: str = opt.option(
        "--method M",
        "fixed-point, whose steps the default method also takes, or ags.",
        "fixed-point",
    ),
) -> out.Report:
    """Find how much the worst oracle errors are magnified."""
    from qlewis.lewis.worst._gain import check_setting

    check_setting(p, method)
    table = source.read()
    with out.progress("Worst case"):
        worst = qlewis.worst_case(table.matrix, p, method=method)
    facts = {
        **out.table_facts(table, worst.rank),
        "method": method,
        "two-sided error": f"{worst.gain:.3g} × eps",
        "distance to true weights": f"{worst.estimate_gain:.3g} × eps",
        "two-sided, on any matrix": f"up to {out.format_error(worst.bound)} × eps at this rank",
        "holds": "to first order in the oracle's relative error, eps",
    }
    return out.Report(worst, f"Worst case of {source.name} at p = {p:g}", facts, table=table)
