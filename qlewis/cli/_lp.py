"""``qlewis lp``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from qlewis.cli import _options as opt
from qlewis.cli import _output as out

if TYPE_CHECKING:
    from qlewis._types import Floats
    from qlewis.io._lp import LinearProgram
    from qlewis.lp._result import LinprogResult, LinprogStep

_SHOWN = 20
_SEARCHING = ("sampled", "cutting-plane")


def lp(
    file: str = typer.Argument(
        metavar="FILE", help="An .mps, .mps.gz, .lp or .npz file, or - for standard input."
    ),
    method: str = opt.option(
        "--method NAME",
        "path; short-step, the textbook's; cutting-plane, the fastest on many rows; "
        "or sampled, with --oracle grover.",
        "path",
    ),
    barrier: str = opt.option("--barrier NAME", "lewis, volumetric or log.", "lewis"),
    oracle: opt.Oracle = "exact",
    tol: float = opt.option("--tol T", "The relative error allowed in constraints and gap.", 1e-8),
    eps: float | None = opt.option(
        "--eps E",
        "With path, the precision asked of the oracle: 0.3 by default. With short-step "
        "or sampled, the error allowed in each step's weights.",
    ),
    p: float | None = opt.option("-p P", "The Lewis barrier's p."),
    weights: str | None = opt.option(
        "--weights METHOD",
        "How short-step computes Lewis weights, such as fixed-point or ags:rounds=20.",
    ),
    max_steps: int | None = opt.option("--max-steps N", "Stop after this many steps."),
    seed: opt.Seed = None,
    output: opt.Output = None,
    plot: opt.Plot = None,
) -> out.Report:
    """Solve a linear program from an MPS or LP file."""
    from qlewis._checks import check_choice, check_count, check_fraction
    from qlewis.io._lp import read_lp
    from qlewis.io._write import write_columns
    from qlewis.lp._linprog import method_name, solve
    from qlewis.lp._options import check_barrier_p
    from qlewis.lp.path._barrier import BARRIERS
    from qlewis.lp.sampled._weights import POWERS
    from qlewis.oracles._registry import as_oracle
    from qlewis.oracles.halving._access import as_searching

    # Mistakes in the flags come out before a large file is read.
    method = method_name("--method", method)
    check_choice("--barrier", barrier, BARRIERS)
    if method == "sampled":
        check_choice("with --method sampled, --barrier", barrier, POWERS)
    check_fraction("--tol", tol)
    eps = eps if eps is None else check_fraction("--eps", eps)
    options = {
        "p": p if p is None else check_barrier_p("-p", p),
        "weights": weights if weights is None else _weights_options(weights),
        "maxiter": max_steps and check_count("--max-steps", max_steps, least=0),
    }
    chosen, cuts = as_oracle(oracle), method == "cutting-plane"
    if method in _SEARCHING:
        as_searching(chosen, f"--method {method}", exact_scans=cuts)
    opt.protect_input(file, output)
    notes: list[str] = []
    program = read_lp(file, notes)
    out.note(*notes)
    points: list[Floats] = []
    queries, first_gap, is_steady = 0, math.inf, method == "short-step"
    with out.progress("Linear program", 1 if is_steady else None) as advance:

        def follow(step: "LinprogStep") -> None:
            nonlocal queries, first_gap
            queries += step.cost.row_queries
            gap = f", gap {step.gap:.1e}" * math.isfinite(step.gap)
            spent = f", {out.counted(queries, 'row query', 'row queries')}" * (method in _SEARCHING)
            first_gap = step.gap if first_gap == math.inf else first_gap
            done = _share_done(step, first_gap, tol) if is_steady else None
            advance(f"step {step.nit}{gap}{spent}", done)
            if step.x is not None and len(step.x) == 2:
                points.append(step.x)

        result = solve(
            program.problem,
            method,
            options=options,
            barrier=barrier,
            oracle=oracle,
            tol=tol,
            eps=eps,
            rng=seed,
            callback=follow,
        )
    result = program.restate(result)
    if output is not None and result.success:
        write_columns(output, {"variable": program.variables, "value": result.x})
    elif output is not None:
        out.note(f"{output} was not written, since there is no optimum")
    if plot is not None:
        _draw(plot, program, result, points, method)
    ways = {"path": "", "short-step": " by short steps", "sampled": " on sampled rows"}
    how = "cutting planes" if cuts else f"{barrier} barrier{ways[method]}"
    how += f", with the {oracle} oracle" * (cuts or barrier != "log")
    return _report("standard input" if file == "-" else file, program, result, how)


def _weights_options(text: str) -> dict[str, Any]:
    """Return the arguments of ``lewis_weights``. A user's own step keeps its options."""
    from qlewis._spec import is_dotted, parse_spec
    from qlewis.lewis._driver import as_method
    from qlewis.lp._options import check_weights

    method, options = (text, {}) if is_dotted(text) else parse_spec("--weights", text)
    return check_weights("--weights", {"method": as_method(method), **options})


def _share_done(step: "LinprogStep", first_gap: float, tol: float) -> float:
    """Return the share of the gap's digits that are gone. Each takes about as many short steps."""
    last_gap = tol * (1 + abs(step.fun)) / 2
    if not last_gap < step.gap < first_gap:
        return float(step.gap <= last_gap)
    return math.log(first_gap / step.gap) / math.log(first_gap / last_gap)


def _draw(
    path: Path,
    program: "LinearProgram",
    result: "LinprogResult",
    points: "list[Floats]",
    method: str,
) -> None:
    from qlewis.io._cells import printable
    from qlewis.lp._plot import draw_gaps, draw_objectives, draw_polytope, draw_queries
    from qlewis.lp.counted._views import many_rows

    problem = program.problem
    is_counted, is_planar = method in _SEARCHING, len(problem.c) == 2
    panels = 1 + is_counted + is_planar
    with out.figure(path, (5.0 * panels, 4.0)) as figure:
        axes = figure.subplots(1, panels, squeeze=False)[0]
        has_gaps = not is_counted or any(math.isfinite(step.gap) for step in result.history)
        (draw_gaps if has_gaps else draw_objectives)(axes[0], result)
        if is_counted:
            draw_queries(axes[1], result, many_rows(problem))
        if is_planar:
            draw_polytope(axes[-1], problem, points, result.x if result.success else None)
            axes[-1].set_xlabel(printable(program.variables[0]), parse_math=False)
            axes[-1].set_ylabel(printable(program.variables[1]), parse_math=False)


def _report(
    name: str, program: "LinearProgram", result: "LinprogResult", method: str
) -> out.Report:
    from qlewis.lp._result import STATUS_NAMES

    problem = program.problem
    sizes = [
        out.counted(len(problem.c), "variable"),
        out.counted(problem.inequalities, "inequality", "inequalities"),
        out.counted(problem.A_eq.shape[0], "equality", "equalities"),
    ]
    facts = {"problem": ", ".join(sizes), "method": method, "status": STATUS_NAMES[result.status]}
    if result.success:
        facts["maximum" if program.sense < 0 else "minimum"] = f"{result.fun:.10g}"
        facts["duality gap"] = out.format_error(result.gap or 0.0)
    facts |= {"steps": str(result.nit), "cost": out.format_cost(result.cost)}
    names = {key: getattr(program, key) for key in ("variables", "inequalities", "equalities")}
    report = out.Report(result, f"Linear program {name}", facts, extra=names)
    if result.success and result.x is not None:
        if remark := result.message.partition(". ")[2]:
            report.notes = [remark]
        title = "Solution"
        if len(result.x) > _SHOWN:
            title += f": the first {_SHOWN} variables (-o FILE writes them all)"
        shown = {"variable": program.variables[:_SHOWN], "value": result.x[:_SHOWN] + 0.0}
        report.sections = [out.format_columns(title, shown)]
    return report
