"""The figures of docs/results/linear-programs.md."""

import csv
import itertools
import os
import statistics
import tracemalloc
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import scipy.optimize
from matplotlib.figure import Figure

import qlewis
from benchmarks._lp_families import FAMILIES
from benchmarks._lp_files import as_arguments, read_arguments
from benchmarks._lp_hard import KINDS, fault, hard_program
from benchmarks._lp_ordinary import METHODS, as_typed, judge, ordinary_program
from benchmarks._lp_peer import highs_loop
from benchmarks._lp_scipy import DIFFERENCES, scipy_failures
from benchmarks._report import best_time, publish, save_figure, table
from qlewis.io._lp import read_lp
from qlewis.lp._linprog import solve
from qlewis.lp._result import STATUS_NAMES

PAGE = "results/linear-programs.md"
SIZES = [10**3, 10**4, 10**5, 10**6]
COLUMNS = 10
BARRIERS = ["lewis", "volumetric", "log"]
ERRORS = ["uniform", "bias", "adversarial"]


def report(part, text):
    publish(PAGE, part, f"{text}\n\n`python -m benchmarks lp {part}`")


def fastest_highs(lp):
    """Return the time of the best setting. Each is stopped once it has lost."""
    best = np.inf
    for method, presolve in itertools.product(["highs-ds", "highs-ipm"], [False, True]):
        options = {"presolve": presolve, "time_limit": best}
        solve = partial(scipy.optimize.linprog, **lp, method=method, options=options)
        seconds, result = best_time(solve, 1)
        if result.success:
            best = min(best, seconds)
    return best


def speed():
    rows, ratios = [], []
    for name, family in FAMILIES.items():
        lp = family(200_000, 30, np.random.default_rng(0))
        ours, result = best_time(partial(qlewis.linprog, **lp), 3)
        peer, optimum = best_time(partial(highs_loop, lp), 3)
        if not result.success or abs(result.fun - optimum) > 1e-8 * (1 + abs(optimum)):
            raise RuntimeError(f"{name}: {result.fun} against {optimum}. {result.message}")
        whole = fastest_highs(lp)
        ratios.append(ours / whole)
        times = [f"{seconds:.3f} s" for seconds in (ours, whole, peer)]
        rows.append([name, *times, f"{ours / whole:.2g}", f"{ours / peer:.2g}"])
    rows.append(["geometric mean", "", "", "", f"**{statistics.geometric_mean(ratios):.2g}**", ""])
    header = ["200,000 × 30", '`"path"`', "plain HiGHS", "HiGHS loop", "ours/plain", "ours/loop"]
    report("speed", table(header, rows))


def ordinary(programs=5000, short_step_programs=200):
    solvers = {f'`"{name}"`': partial(qlewis.linprog, **how) for name, how in METHODS.items()}
    solvers["SciPy's HiGHS"] = scipy.optimize.linprog
    tried, right = Counter(), Counter()
    for seed in range(programs):
        lp = ordinary_program(seed)[1]
        typed, mistake = as_typed(lp), judge(lp)
        for name, solver in solvers.items():
            if "short-step" not in name or seed < short_step_programs:  # It is 30 times slower.
                tried[name] += 1
                if error := mistake(solver(**typed)):
                    print(f"{name}, seed {seed}: {error}")
                right[name] += not error
    rows = [[name, f"{right[name]:,} of {tried[name]:,}"] for name in solvers]
    report("ordinary", table(["method", "right"], rows))


def netlib():
    folder = Path(os.environ["QLEWIS_TEST_DATA"], "netlib")
    programs = [read_lp(file, []) for file in sorted(folder.glob("*.mps"))]
    peers = [
        best_time(partial(scipy.optimize.linprog, **as_arguments(lp.problem))) for lp in programs
    ]
    rows = []
    for method in ("path", "cutting-plane"):
        errors, ratios, times = [], [], []
        for lp, (peer_seconds, peer) in zip(programs, peers, strict=True):
            seconds, result = best_time(partial(solve, lp.problem, method), 1)
            optimum = peer.fun + lp.problem.constant
            errors.append(abs(result.fun / optimum - 1) if result.success else np.inf)
            ratios.append(seconds / peer_seconds)
            times.append(seconds)
        right = f"{sum(error < 1e-8 for error in errors)} of {len(programs)}"
        slower = f"{statistics.geometric_mean(ratios):.0f}"
        rows.append([f'`"{method}"`', right, f"{max(times):.1f} s", slower])
    header = ["method", "within 1e-8 of HiGHS", "longest time", "time ÷ HiGHS's, geometric mean"]
    report("netlib", table(header, rows))


def hard(programs=10_000):
    tallies = {kind: Counter() for kind in [*KINDS, "all"]}
    for seed in range(programs):
        kind, lp = hard_program(seed)
        result = qlewis.linprog(**lp)
        verdict = STATUS_NAMES[result.status] if result.status in (0, 2, 3) else "no status proved"
        if fault(lp, result, tol=0):
            verdict = "false" if fault(lp, result) else "within `tol` of feasible"
        for tally in (tallies[kind], tallies["all"]):
            tally[verdict] += 1
    columns = ["optimal", "infeasible", "unbounded", "within `tol` of feasible"]
    columns += ["no status proved", "false"]
    rows = [
        [kind.replace("_", " "), *(f"{tally[column]:,}" for column in columns)]
        for kind, tally in tallies.items()
    ]
    report("hard", table([f"{programs:,} programs", *columns], rows))


def scipy_tests():
    count, failures = scipy_failures()
    reasons = {name: reason for reason, names in DIFFERENCES.items() for name in names}
    tally = Counter(reasons.get(name, f"`{name}` fails for another reason") for name in failures)
    rows = [["**pass**", f"**{count - len(failures)}**"], *tally.most_common()]
    report("scipy_tests", table([f"SciPy {scipy.__version__}", f"tests, of {count}"], rows))


def memory():
    rows = []
    for name, family in FAMILIES.items():
        lp = family(10**6, 20, np.random.default_rng(0))
        tracemalloc.start()
        result = qlewis.linprog(**lp)
        extra = tracemalloc.get_traced_memory()[1] / (lp["A_ub"].nbytes + lp["b_ub"].nbytes)
        tracemalloc.stop()
        rows.append([name, STATUS_NAMES[result.status], result.nit, f"{1 + extra:.2f}"])
    header = ["10⁶ × 20", "status", "steps", "input and peak allocation, over input"]
    report("memory", table(header, rows))


def public():
    folder = Path(os.environ["QLEWIS_TEST_DATA"], "lp")
    listed = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    rows = []
    for barrier in BARRIERS:
        right, taken, errors = 0, 0, []
        for known in listed:
            lp = read_arguments(folder / f"{known['name']}.mps")
            result = qlewis.linprog(**lp, barrier=barrier)
            right += STATUS_NAMES[result.status] == known["status"]
            taken += result.nit
            if result.success:
                errors.append(abs(result.fun / float(known["published_value"]) - 1))
        rows.append([barrier, f"{right} of {len(listed)}", f"{max(errors):.0e}", taken])
    header = ["barrier", "published status", "worst relative error of an optimum", "steps in all"]
    report("public", table(header, rows))


def count_steps():
    """Return the steps and the success of each barrier and error model, by family and size."""
    counts = {}
    for family, run in itertools.product(FAMILIES, BARRIERS + ERRORS):
        noisy = {"oracle": f"noisy:model={run}", "eps": 0.3}
        options = {"barrier": run} if run in BARRIERS else noisy
        outcomes = []
        for n in SIZES:
            lp = FAMILIES[family](n, COLUMNS, np.random.default_rng(0))
            with warnings.catch_warnings(action="ignore", category=qlewis.ConvergenceWarning):
                result = qlewis.linprog(**lp, **options, rng=0)
            outcomes.append((result.nit, result.success))
        counts[family, run] = np.array(outcomes).T
    return counts


def steps():
    counts = count_steps()
    figure = Figure((12, 3.2), layout="constrained")
    rows = []
    for axes, family in zip(figure.subplots(1, 4, sharey=True), FAMILIES, strict=True):
        for barrier, style in zip(BARRIERS, ["o-", "s--", "^:"], strict=True):
            taken, solved = counts[family, barrier]
            axes.loglog(SIZES, np.where(solved, taken, np.nan), style, label=barrier)
        axes.set(title=family, xlabel="constraints, n")
        axes.grid(alpha=0.3)
        cells = [
            ", ".join(f"{taken}{'' if solved else ' (failed)'}" for taken, solved in runs.T)
            for runs in (counts[family, barrier] for barrier in BARRIERS)
        ]
        noisy = np.array([np.where(*counts[family, model][::-1], np.inf) for model in ERRORS])
        rows.append([family, *cells, f"{np.max(noisy / counts[family, 'lewis'][0]):.2f}"])
    ticks = [10, 20, 30, 60, 100, 200]
    figure.axes[0].set_yticks(ticks, map(str, ticks))
    figure.axes[0].minorticks_off()
    figure.axes[0].set_ylabel(f"Newton steps, at d = {COLUMNS}")
    figure.axes[0].legend()
    save_figure(figure, "lp-steps")
    header = ["steps at n = 10³, 10⁴, 10⁵, 10⁶", *BARRIERS, "lewis with 30% error, worst ratio"]
    report("steps", table(header, rows))


PARTS = {
    part.__name__: part
    for part in (ordinary, hard, public, netlib, scipy_tests, speed, memory, steps)
}
