"""``qlewis certify``."""

import math

import typer

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out


def certify(
    source: opt.TableSource,
    p: opt.P,
    weights: str = typer.Argument(
        metavar="WEIGHTS", help="What 'weights -o' wrote, or any file with one column."
    ),
    tol: float | None = opt.option(
        "--tol T", "Exit with 1 if the error is larger: two-sided, one-sided at p = inf."
    ),
) -> out.Report:
    """Measure how far given weights are from Lewis weights."""
    from qlewis._checks import check_fraction
    from qlewis.io._weights import read_log_weights
    from qlewis.lewis._certificate import check_p

    check_p(p)
    tol = tol if tol is None else check_fraction("--tol", tol)
    if source.file == weights == "-":
        raise ValueError("only one of FILE and WEIGHTS can be standard input")
    table = source.read()
    notes: list[str] = []
    log_weights = read_log_weights(
        weights, table, notes, decimal=source.decimal, zeros=p == math.inf
    )
    out.note(*(f"{weights}: {text}" for text in notes))
    certificate = qlewis.certify(table.matrix, log_weights, p, log=True)
    error = certificate.one_sided if p == math.inf else certificate.two_sided
    error += certificate.rounding
    met = tol is None or error <= tol
    title = f"Certificate of {weights} for {source.name} at p = {p:g}"
    facts = out.table_facts(table) | certificate_facts(certificate, p)
    if tol is not None:
        facts["tolerance"] = out.format_verdict(tol, met)
    miss = f"the error may be as large as {out.format_error(error)}, above --tol {tol}"
    message = ". ".join(filter(None, [miss, certificate.message]))
    return out.Report(certificate, title, facts, verdict=(met, message))


def certificate_facts(certificate: "qlewis.Certificate", p: float) -> dict[str, str]:
    """Describe a certificate for a summary. Its rounding is added, so each figure is a bound."""
    one_sided = f"{out.format_error(certificate.one_sided + certificate.rounding)} one-sided"
    if p == math.inf:
        return {"certified error": one_sided}
    two_sided = f"{out.format_error(certificate.two_sided + certificate.rounding)} two-sided"
    distance = f"within a relative {out.format_error(certificate.estimate)} of these"
    return {
        "certified error": f"{two_sided}, {one_sided}",
        "true weights": distance if certificate.estimate < math.inf else "no bound follows",
    }
