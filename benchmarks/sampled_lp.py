"""The figures in docs/results/sampled-programs.md."""

import csv
import os
import re
import runpy
import statistics
import time
import tracemalloc
from collections import Counter
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib.figure import Figure

import qlewis
from benchmarks._lp_families import FAMILIES
from benchmarks._lp_files import read_arguments
from benchmarks._lp_hard import fault, hard_program
from benchmarks._lp_peer import highs_loop
from benchmarks._report import DOCS, OPTIONS, best_time, publish, save_figure, table
from qlewis.lp._result import STATUS_NAMES
from qlewis.lp.sampled._follow import SampledPath

PAGE = "results/sampled-programs.md"
MODEL = "grover:engine=analytic"
COUNTED = ["ball", "chebyshev", "repeated"]
# The method, and whether it is given an interior point.
ROUTES = {
    "sampled, own start": ("sampled", False),
    "sampled, given x0": ("sampled", True),
    "cutting-plane": ("cutting-plane", False),
}
# The number of seeds at each power of two.
SEEDS = {12: 5, 14: 5, 16: 5, 18: 3, 20: 3, 22: 2}
HANDED_OVER = "cutting planes went on"
# The Radau rule with nodes 1/3 and 1 is exact for parabolas, which gives the optimum.
TAN_OPTIMUM = 3 / 4 * np.tan(1 / 3) + np.tan(1) / 4


def report(part, text):
    publish(PAGE, part, f"{text}\n\n`python -m benchmarks sampled_lp {part}`")


def power_of_two(power):
    return "2" + str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def displaced(name, power, d, seed):
    """Return a family's program, moved so that the origin is outside, and a point inside it."""
    rng = np.random.default_rng(seed)
    lp = FAMILIES[name](2**power, d, rng)
    inside = np.eye(d)[-1] * 2 * abs(lp["b_ub"]).max() * (name == "chebyshev")
    # A move at right angles to c keeps the optimum, and so the meaning of the tolerance.
    c, move = lp["c"], rng.standard_normal(d)
    move -= c * (c @ move) / (c @ c)
    move *= 10 / np.linalg.norm(move)
    lp["b_ub"] = lp["b_ub"] + lp["A_ub"] @ move
    if lp["b_ub"].min() >= 0:
        raise RuntimeError(f"{name}, seed {seed}: the origin is still inside")
    return lp, inside + move


def count(name, power, route, seed, oracle=MODEL, d=4, eps=None):
    """Return queries over n, steps, and the distance from HiGHS's optimum, for one solve."""
    lp, inside = displaced(name, power, d, seed)
    method, is_given = ROUTES[route]
    x0 = inside if is_given else None
    result = qlewis.linprog(**lp, method=method, x0=x0, oracle=oracle, eps=eps, rng=seed)
    if not result.success or HANDED_OVER in result.message or re.search("x0|only", result.message):
        raise RuntimeError(f"{name}, 2^{power}, {route}, seed {seed}: {result.message}")
    return result.cost.row_queries / 2**power, result.nit, abs(result.fun / highs_loop(lp) - 1)


def path_reads(name, power):
    """Return a floor on what "path" reads: its oracle's bill, without the Newton systems."""
    lp = displaced(name, power, 4, 0)[0]
    cost = qlewis.linprog(**lp, oracle=MODEL, rng=0).cost
    return cost.row_queries + cost.listing_reads


def queries():
    sizes, rows = 2.0 ** np.array(list(SEEDS)), []
    figure = Figure((10, 3.8), layout="constrained")
    for axes, name in zip(figure.subplots(1, 3, sharey=True), COUNTED, strict=True):
        reads = [path_reads(name, power) for power in list(SEEDS)[:-1]]
        axes.loglog(sizes[:-1], reads, "^-", color="C3", label="path (its oracle alone)")
        axes.loglog(sizes, sizes, "k:", label="n: every row once")
        for route, style in zip(ROUTES, ["o-", "x--", "s-"], strict=True):
            runs = [
                np.array([count(name, power, route, seed) for seed in range(seeds)])
                for power, seeds in SEEDS.items()
            ]
            shares = np.array([run[:, 0].mean() for run in runs])
            axes.loglog(sizes, shares * sizes, style, markersize=5, label=route)
            slope = np.polyfit(np.log(sizes), np.log(shares * sizes), 1)[0]
            _, steps, error = np.vstack(runs).max(axis=0)
            cells = [f"{share:.2g}" for share in shares[-4:]]
            rows.append([name, route, *cells, f"{slope:.2f}", int(steps), f"{error:.0e}"])
        axes.set(title=name, xlabel="constraints, n")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("row queries at d = 4 (analytic model)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save_figure(figure, "lp-queries")
    header = ["family", "queries/n at n =", *map(power_of_two, list(SEEDS)[-4:]), "power of n"]
    report("queries", table([*header, "most steps", "most off HiGHS"], rows))


def variables():
    widths, routes = [2, 4, 8, 16], ["sampled, own start", "cutting-plane"]
    rows = [
        [route, *(f"{count('chebyshev', 20, route, 0, d=d)[0]:.2g}" for d in widths)]
        for route in routes
    ]
    header = ["queries/n, chebyshev, 2²⁰ rows, one seed", *(f"d = {d}" for d in widths)]
    report("variables", table(header, rows))


def weight_errors(lp, **options):
    """Return a sampled run, and two true errors of the weights w at each of its steps.

    The first is the largest |w/σ − 1|, which eps bounds. The second is the largest relative
    distance from the exact Lewis weights. The program must have free variables and no equalities.
    """
    errors, step_length = [], SampledPath._step_length

    def measure(path, *arguments):
        formula = path._weights.formula
        B = lp["A_ub"] @ path._space.basis / (lp["b_ub"] - lp["A_ub"] @ path.x)[:, None]
        w = np.exp(formula.log_weights(B))
        scaled = B * w[:, None] ** (1 / 2 - 1 / formula.p)
        # The rows of Q itself would lose the smallest scores in rounding.
        scores = (np.linalg.solve(np.linalg.qr(scaled, mode="r").T, scaled.T) ** 2).sum(axis=0)
        exact = qlewis.lewis_weights(B, formula.p, tol=1e-4).weights
        errors.append([abs(w / scores - 1).max(), abs(w / exact - 1).max()])
        return step_length(path, *arguments)

    with mock.patch.object(SampledPath, "_step_length", measure):
        result = qlewis.linprog(**lp, method="sampled", oracle=MODEL, **options)
    return result, np.array(errors)


def proved():
    rows = []
    for name in COUNTED:
        for eps in (None, 0.5):
            runs = [weight_errors(displaced(name, 18, 4, s)[0], eps=eps, rng=s) for s in range(3)]
            errors = np.vstack([errors for _, errors in runs])
            shares = [np.mean([run.cost.row_queries for run, _ in runs]) / 2**18]
            shares.append(count(name, 24, "sampled, own start", 0, eps=eps)[0])
            cells = [f"{figure:.2f}" for figure in (*errors.max(axis=0), *shares)]
            rows.append([name, eps or "none", len(errors), *cells])
    header = ["family", "`eps`", "steps checked", "worst error", "worst distance"]
    report("proved", table([*header, "queries/n at 2¹⁸", "at 2²⁴"], rows))


def tangent(n):
    """Return the program for the parabola of least area above tan t, on n points of [0, 1]."""

    def rows(indices):
        t = indices / (n - 1)
        return -np.array([np.ones(len(t)), t, t * t]).T

    A, b = qlewis.ComputedRows(rows, (n, 3)), -np.tan(np.linspace(0, 1, n))
    return {"c": [1, 1 / 2, 1 / 3], "A_ub": A, "b_ub": b, "bounds": (None, None)}


def computed(n=2**24):
    delsarte = runpy.run_path(str(DOCS.parent / "examples" / "kissing_number.py"))["delsarte"]
    rows = []
    for name, program, known in [("parabola", tangent, TAN_OPTIMUM), ("Delsarte", delsarte, 239)]:
        for oracle in ("exact", MODEL):
            result = qlewis.linprog(**program(n), method="cutting-plane", oracle=oracle, rng=0)
            if not result.success:
                raise RuntimeError(f"{name}, {oracle}: {result.message}")
            share = result.cost.row_queries / n
            rows.append([name, f"`{oracle}`", f"{abs(result.fun / known - 1):.0e}", f"{share:.2g}"])
    print(table(["2²⁴ computed rows", "oracle", "relative error", "queries/n"], rows))


def aer():
    rows = []
    for route, power in [("cutting-plane", 16), ("sampled, own start", 14)]:
        for name in COUNTED:
            start = time.process_time()
            real = [count(name, power, route, seed, "grover")[0] for seed in range(2)]
            seconds = (time.process_time() - start) / len(real)
            model = [count(name, power, route, seed)[0] for seed in range(20)]
            cells = [
                ", ".join(f"{share:.2f}" for share in real),
                f"{np.mean(model):.2f} ± {np.std(model, ddof=1):.2f}",
            ]
            rows.append([f"{route}, {power_of_two(power)} × 4", name, *cells, f"{seconds:.0f} s"])
    header = ["queries/n", "family", "Aer, 2 seeds", "model, 20 seeds: mean ± deviation"]
    report("aer", table([*header, "CPU time on Aer"], rows))


def speed():
    rows = []
    for n, d in [(200_000, 30), (2_000_000, 10)]:
        ratios = {}
        for name in [*COUNTED, "kink"]:
            lp = FAMILIES[name](n, d, np.random.default_rng(0))
            peer, optimum = best_time(partial(highs_loop, lp), 5)
            ours, result = best_time(partial(qlewis.linprog, **lp, method="cutting-plane"), 5)
            if not result.success or abs(result.fun - optimum) > 1e-8 * (1 + abs(optimum)):
                raise RuntimeError(f"{name}: {result.fun} against {optimum}. {result.message}")
            ratios[name] = ours / peer
            rows.append([f"{n:,} × {d}", name, f"{peer:.3f} s", f"{ours:.3f} s"])
            rows[-1].append(f"{ours / peer:.2g}")
        mean = statistics.geometric_mean(ratios[name] for name in COUNTED)
        rows.append(["", "geometric mean of the first three", "", "", f"**{mean:.2g}**"])
    report("speed", table(["size", "family", "peer", '`"cutting-plane"`', "ours/peer"], rows))


def memory():
    n, rows = 2_000_000, []
    for name, family in FAMILIES.items():
        lp = family(n, 10, np.random.default_rng(0))
        np.save(OPTIONS.scratch / f"{name}.npy", lp["A_ub"])
        lp["A_ub"] = np.load(OPTIONS.scratch / f"{name}.npy", mmap_mode="r")
        tracemalloc.start()
        result = qlewis.linprog(**lp, method="cutting-plane")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([name, f"{result.cost.row_queries / n:.1f}", f"{peak / (8 * n):.1f}"])
    header = ["2,000,000 × 10, memory-mapped", "scans", "peak allocation, in n-vectors"]
    print(table(header, rows))


@cache
def public_programs():
    folder = Path(os.environ["QLEWIS_TEST_DATA"], "lp")
    listed = csv.DictReader((folder / "optima.csv").read_text().splitlines())
    return [(known, read_arguments(folder / f"{known['name']}.mps")) for known in listed]


def is_published(known, result):
    if STATUS_NAMES[result.status] != known["status"]:
        return False
    return not result.success or abs(result.fun / float(known["published_value"]) - 1) < 2e-8


def statuses(programs=2000):
    rows = []
    for method, oracle in [
        ("cutting-plane", "exact"),
        ("cutting-plane", MODEL),
        ("sampled", MODEL),
    ]:
        solve, tally = partial(qlewis.linprog, method=method, oracle=oracle, rng=0), Counter()
        for known, lp in public_programs():
            result = solve(**lp)
            tally.update(right=is_published(known, result), handed=HANDED_OVER in result.message)
        for seed in range(programs):
            lp = hard_program(seed)[1]
            result = solve(**lp)
            tally.update(false=fault(lp, result) is not None, unproved=result.status in (1, 4))
        right = f"{tally['right']} of {len(public_programs())}"
        right += f" ({tally['handed']} finished by cutting planes)" * (method == "sampled")
        rows.append([f"`{method}`, `{oracle}`", right, tally["false"], tally["unproved"]])
    header = ["method and oracle", "public programs right", f"false, of {programs:,} hard ones"]
    print(table([*header, "no status proved"], rows))


PARTS = {
    part.__name__: part
    for part in (queries, variables, proved, computed, aer, speed, memory, statuses)
}
