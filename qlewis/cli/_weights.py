"""``qlewis weights``."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import qlewis
from qlewis.cli import _options as opt
from qlewis.cli import _output as out
from qlewis.cli._certify import certificate_facts

if TYPE_CHECKING:
    from qlewis._types import Floats

    _Found = tuple[qlewis.LewisResult | qlewis.ImplicitResult, Floats]


def weights(
    source: opt.TableSource,
    p: opt.P,
    oracle: opt.OracleOrDefault = None,
    implicit: opt.Implicit = False,
    method: str | None = opt.option(
        "--method NAME",
        "adaptive (the default), ags (the paper's Algorithm 1), lee, fixed-point, "
        "cohen-peng, flps, or the dotted name of your own. With --implicit: resample "
        "(the default), ags, lee or fixed-point.",
    ),
    tol: float | None = opt.option(
        "--tol T",
        "The error wanted: 1e-8 by default, 0.1 for ags, lee and inexact oracles, "
        "and 0.5 with --implicit.",
    ),
    eps: float | None = opt.option("--eps E", "Ask the oracle for this precision every time."),
    rounds: int | None = opt.option("--rounds N", "Make exactly this many rounds."),
    max_calls: int | None = opt.option("--max-calls N", "Stop after this many oracle calls."),
    shot_budget: float | None = opt.option(
        "--shot-budget N", "Ask for at most this many shots in all."
    ),
    votes: int = opt.option("--votes N", "Take each answer as the median of this many calls.", 1),
    no_verify: bool = opt.option(
        "--no-verify", "Skip the certificate, and trust the oracle.", False
    ),
    journal: opt.JournalFolder = None,
    seed: opt.Seed = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
) -> out.Report:
    """Compute the ℓp Lewis weights of a table's rows."""
    import numpy as np

    from qlewis._checks import check_count, check_fraction
    from qlewis.io._weights import write_weights
    from qlewis.lewis._certificate import check_p
    from qlewis.lewis._driver import check_method
    from qlewis.lewis.implicit._driver import check_settings
    from qlewis.oracles.halving._access import as_searching

    # Mistakes in the flags come out before a large file is read.
    tol = tol if tol is None else check_fraction("--tol", tol)
    eps = eps if eps is None else check_fraction("--eps", eps)
    rounds = rounds if rounds is None else check_count("--rounds", rounds)
    max_calls = max_calls if max_calls is None else check_count("--max-calls", max_calls)
    budget = shot_budget if shot_budget is None else check_count("--shot-budget", shot_budget)
    votes = check_count("--votes", votes)
    steering: dict[str, Any] = {"tol": tol, "eps": eps, "rounds": rounds}
    if implicit:
        if max_calls is not None:
            raise ValueError("--max-calls does not go with --implicit: use --rounds")
        if votes > 1 or budget:
            raise ValueError("--votes and --shot-budget do not go with --implicit")
        oracle, method = oracle or "grover", method or "resample"
        steering["tol"] = tol or 0.5
        check_settings(p, method, **steering)
        chosen: Any = as_searching(opt.with_journal(oracle, journal), "--implicit")
    else:
        oracle, method = oracle or "exact", method or "adaptive"
        steering |= {"max_calls": max_calls, "shot_budget": budget, "votes": votes}
        check_method(method, check_p(p))
        chosen = opt.with_journal(oracle, journal)
    table = source.read()
    steering |= {"method": method, "oracle": chosen, "verify": not no_verify, "rng": seed}
    result, log_weights = (_by_search if implicit else _by_calls)(table, p, steering)
    with np.errstate(over="ignore"):
        listed = np.exp(log_weights)
    one_sided = method == "lee" or p == math.inf
    if output is not None:
        write_weights(output, table, log_weights)
    if plot is not None:
        from qlewis.cli._plots import draw_errors, draw_queries, draw_rows

        with out.figure(plot, (9.6, 3.8)) as figure:
            left, right = figure.subplots(1, 2)
            draw_rows(left, table, listed, f"Lewis weight, p = {p:g}")
            if isinstance(result, qlewis.ImplicitResult):
                draw_queries(right, [step.row_queries for step in result.history], len(listed))
            else:
                draw_errors(right, result, p, one_sided=one_sided)
    title = f"Lewis weights of {source.name} at p = {p:g}"
    facts = out.table_facts(table, result.rank)
    facts["method"] = f"{method}, {'implicit, ' * implicit}with the {oracle} oracle"
    outcome = _outcome_facts(result, p, one_sided=one_sided)
    if isinstance(result, qlewis.ImplicitResult):
        saving = _saving(result.cost.row_queries, len(listed))
        outcome = {"proved error": _proved(result.proved, chosen), **outcome, "saving": saving}
    heaviest = out.format_heaviest(table, "weight", listed)
    extra = {"weights": listed, "log_weights": log_weights}
    return out.Report(result, title, facts | outcome, [heaviest], extra=extra, table=table)


def _by_calls(table: "qlewis.Table", p: float, steering: dict[str, Any]) -> "_Found":
    with out.progress("Lewis weights", _announce_calls(table, p, steering)) as advance:

        def show(step: "qlewis.LewisStep") -> None:
            advance(f"call {step.call:,}, error {step.error:.1e}")

        result = qlewis.lewis_weights(table.matrix, p, callback=show, **steering)
    return result, result.log_weights


def _by_search(table: "qlewis.Table", p: float, steering: dict[str, Any]) -> "_Found":
    """Find the weights by search. Listing them then reads every row, which is shown apart."""
    spent = []
    with out.progress("Implicit weights") as advance:

        def show(step: "qlewis.ImplicitStep") -> None:
            spent.append(step.row_queries)
            advance(f"sample {step.call:,} from {step.rows:,} rows, {sum(spent):,} queries")

        result = qlewis.implicit_weights(table.matrix, p, callback=show, **steering)
    log_weights = result.of(table.matrix, log=True)
    listing = qlewis.Cost(listing_reads=len(log_weights))
    return replace(result, cost=result.cost + listing), log_weights


def _proved(error: float, oracle: object) -> str:
    if error == math.inf:
        return "none"
    claim = f"{out.format_error(error)}, with probability 99%"
    return f"{claim}, on the word of your search" if getattr(oracle, "search", None) else claim


def _saving(queries: int, n: int) -> str:
    if queries < n:
        return f"{queries / n:.3g} queries a row; a query is cheap only with quantum memory"
    return "none: reading every row would have been cheaper than searching"


def _announce_calls(table: "qlewis.Table", p: float, steering: dict[str, Any]) -> int | None:
    """Return the number of answers if it is fixed in advance. Say the calls of ags and lee."""
    from qlewis._limits import MAX_CALLS
    from qlewis.lewis._driver import planned_calls
    from qlewis.linalg._input import as_matrix
    from qlewis.linalg._rank import full_rank_view

    method, cap, votes = steering["method"], steering["max_calls"], steering["votes"]
    tol, rounds = steering["tol"], steering["rounds"]
    if method not in ("ags", "lee"):
        return rounds
    matrix = full_rank_view(as_matrix(table.matrix))
    rows = int(matrix.nonzero_rows().sum())
    calls = votes * (planned_calls(rows, matrix.shape[1], p, method, tol, rounds) or 0)
    if cap is not None and cap < calls:
        out.note(f"{method} needs {calls:,} oracle calls, and --max-calls stops it at {cap:,}")
        return cap // votes
    if calls <= MAX_CALLS:
        out.note(f"{method} will make {out.counted(calls, 'oracle call')}")
    return calls // votes


def _outcome_facts(
    result: "qlewis.LewisResult | qlewis.ImplicitResult", p: float, *, one_sided: bool
) -> dict[str, str]:
    verdict = "one-sided " * one_sided + out.format_verdict(result.tol, result.success)
    if result.certificate is None:
        facts = {"certified error": "not checked"}
        verdict += " on the oracle's word" * result.success
    else:
        facts = certificate_facts(result.certificate, p)
    return facts | {"tolerance": verdict, "cost": out.format_cost(result.cost)}
