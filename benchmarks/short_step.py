"""The figures of docs/results/short-step.md. All are counts, so the machine does not matter."""

import math
import os
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.optimize
from matplotlib.figure import Figure

import qlewis
from benchmarks._lp_families import FAMILIES, ball
from benchmarks._lp_files import read_arguments
from benchmarks._report import publish, save_figure, table
from qlewis.lp.path._barrier import BarrierWeights
from qlewis.lp.short_step._weights import WarmWeights

PAGE = "results/short-step.md"
STYLES = {"log": "^:", "volumetric": "s--", "lewis": "o-"}
PUBLIC = ["afiro", "sc50a", "kb2", "blend", "adlittle", "sc105"]
LARGER = ["recipe", "israel", "scsd1", "boeing2", "e226"]
GAP = 1e-4
SLOWDOWN = 5
# Errors up to 0.9, each larger than the last by the fourth root of 2.
ERRORS = 0.9 * 2 ** (np.arange(-31, 1) / 4)


def report(part, text):
    publish(PAGE, part, f"{text}\n\n`python -m benchmarks short_step {part}`")


def short_step(lp, **arguments):
    return qlewis.linprog(**lp, method="short-step", rng=0, **arguments)


def repeated_cube(n, d):
    """The cube |x| ≤ 1, with the d faces that meet at the optimum repeated to fill n rows."""
    A = np.vstack([-np.eye(d), np.eye(d)[np.arange(n - d) % d]])
    return {"c": -np.linspace(1, 2, d) / d, "A_ub": A, "b_ub": np.ones(n), "bounds": (None, None)}


def changes_of_mu(lp, barrier):
    """Count the values that μ takes until the gap is GAP."""

    def stop(step):
        if step.gap <= GAP:
            raise StopIteration

    history = short_step(lp, barrier=barrier, callback=stop).history
    if history[-1].gap > GAP:
        raise RuntimeError(f"the {barrier} barrier stopped at a gap of {history[-1].gap}")
    return len({step.mu for step in history} - {math.inf})


def growth():
    sizes, widths = [64, 256, 1024, 4096, 16384], [2, 4, 8, 16, 32]
    panels = [
        ("repeated faces, d = 4", "n", sizes, lambda n: repeated_cube(n, 4)),
        ("repeated faces, n = 1,024", "d", widths, lambda d: repeated_cube(1024, d)),
        ("plain cube, n = 2d", "n", [8, 16, 32, 64], lambda n: repeated_cube(n, n // 2)),
        ("ball, d = 4", "n", sizes, lambda n: ball(n, 4, np.random.default_rng(0))),
    ]
    figure, rows = Figure((12, 3.4), layout="constrained"), []
    for axes, panel in zip(figure.subplots(1, 4, sharey=True), panels, strict=True):
        title, variable, values, program = panel
        rows.append([title, variable])
        for barrier, style in STYLES.items():
            counts = [changes_of_mu(program(value), barrier) for value in values]
            axes.loglog(values, counts, style, label=barrier)
            rows[-1].append(f"{np.polyfit(np.log(values), np.log(counts), 1)[0]:.2f}")
        axes.set(title=title, xlabel=variable)
        axes.set_xticks(values, [f"{value:,}" for value in values])
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("changes of μ")
    figure.axes[0].legend()
    save_figure(figure, "short-step-growth")
    report("growth", table(["fitted exponent", "of", *STYLES], rows))


def with_wrong_weights(lp, method, error, maxiter=None):
    """Solve with each weight of each step multiplied by 1 ± error, the signs drawn afresh."""
    rng = np.random.default_rng(0)
    warm, update = WarmWeights.__call__, BarrierWeights.next_weights

    def spoil(weights):
        return weights * (1 + error * rng.choice([-1, 1], len(weights)))

    def spoilt_update(self, G, weights, slacks):
        if self.name == "log":  # The short-step method finds its start with this one.
            return weights
        # The next update starts from the true weights, unless rows have been set aside.
        true = getattr(self, "true", weights)
        self.true = update(self, G, true if len(true) == len(weights) else weights, slacks)
        return spoil(self.true)

    with (
        mock.patch.object(WarmWeights, "__call__", lambda *arguments: spoil(warm(*arguments))),
        mock.patch.object(BarrierWeights, "next_weights", spoilt_update),
    ):
        options = {"maxiter": maxiter}
        if method == "path":
            return qlewis.linprog(**lp, options=options)
        return short_step(lp, tol=1e-5, eps=0.02 / math.sqrt(len(lp["c"])), options=options)


def largest_error_borne(lp, method):
    """Raise the error until a run fails, or takes SLOWDOWN times the steps of true weights."""
    allowed, borne = SLOWDOWN * with_wrong_weights(lp, method, 0).nit, math.nan
    for error in ERRORS[0.15 / math.sqrt(len(lp["c"])) < ERRORS]:
        result = with_wrong_weights(lp, method, error, allowed)
        if not result.success or result.nit >= allowed:
            break
        borne = error
    return borne


def stall():
    widths = np.array([2, 4, 8, 16, 32, 64])
    programs = [ball(6 * d, d, np.random.default_rng(0)) for d in widths]
    figure, rows = Figure((5.5, 3.6), layout="constrained"), []
    axes = figure.subplots()
    for method, style in (("path", "s--"), ("short-step", "o-")):
        errors = [largest_error_borne(lp, method) for lp in programs]
        axes.loglog(widths, errors, style, label=method)
        slope = np.polyfit(np.log(widths), np.log(errors), 1)[0]
        # Where even the largest error tried is borne, the limit is not known, nor is its slope.
        cells = [f"≥ {error:.2g}" if error >= 0.9 else f"{error:.2g}" for error in errors]
        rows.append([f'`"{method}"`', *cells, f"{slope:z.2f}" if max(errors) < 0.9 else ""])
    axes.loglog(widths, 1 / np.sqrt(widths), "k:", label="1/√d")
    axes.loglog(widths, 0.1 / np.sqrt(widths), "-.", color="0.6", label="default eps, 0.1/√d")
    axes.set(xlabel="variables, d", ylabel="largest error in the weights that is borne")
    axes.set_xticks(widths, map(str, widths))
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.grid(alpha=0.3)
    axes.legend()
    save_figure(figure, "short-step-stall")
    report("stall", table(["d", *widths, "exponent"], rows))


def _row(name, lp, **arguments):
    result, optimum = short_step(lp, **arguments), scipy.optimize.linprog(**lp).fun
    if not result.success or "settled" in result.message:
        raise RuntimeError(f"{name}: {result.message}")
    errors = [
        abs(fun - optimum) / (1 + abs(optimum)) for fun in (result.history[-1].fun, result.fun)
    ]
    print(f"{name}: {result.message}", flush=True)
    return [name, f"{result.nit:,}", f"{result.cost.calls:,}", *(f"{e:.0e}" for e in errors)]


def optima():
    folder = Path(os.environ["QLEWIS_TEST_DATA"], "lp")
    rng = np.random.default_rng(0)
    rows = [_row(name, family(1000, 4, rng)) for name, family in FAMILIES.items()]
    rows += [_row(name, read_arguments(folder / f"{name}.mps")) for name in PUBLIC]
    for name in LARGER:
        lp = read_arguments(folder / f"{name}.mps")
        rows.append(_row(f"{name}, log barrier", lp, barrier="log"))
    small = ball(24, 2, np.random.default_rng(0))
    rows.append(_row("`sampler:readout=fit`, on Aer", small, oracle="sampler:readout=fit"))
    shortened = {"weights": {"method": "ags", "rounds": 5}}
    rows.append(_row("Algorithm 1, 5 rounds", small, options=shortened))
    print(table(["", "steps", "oracle calls", "last step", "answer"], rows))


PARTS = {part.__name__: part for part in (growth, stall, optima)}
