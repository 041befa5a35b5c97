"""Runs the studies in benchmarks/study_files, and draws docs/results/precision.md."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import qlewis
from benchmarks._report import OPTIONS, publish, save_figure, table
from qlewis.lewis.worst._gain import gain_bound
from qlewis.studies._bounds import sufficient_eps
from qlewis.sweeps._matrices import generate_matrix

PAGE = "results/precision.md"
STUDY_FILES = Path(__file__).parent / "study_files"
TOL = 0.1


def panels(rows, columns, height=3.6, **sharing):
    figure = Figure(figsize=(max(3.7 * columns, 7), height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **sharing)


def save_with_one_legend(figure, name, columns):
    handles, labels = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        ax.get_legend().remove()
        ax.label_outer()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small")
    save_figure(figure, name)


def run(name, refused=None):
    """Return the rows of a study file, less those that the query ``refused`` expects to fail."""
    study, results = STUDY_FILES / f"{name}.toml", OPTIONS.folder / f"{name}.csv"
    runs = qlewis.run_study(study, results, workers=OPTIONS.workers)
    if refused:
        runs = runs.query(f"not ({refused})").copy()
    if runs["error"].notna().any():
        raise RuntimeError(f"{name}: {runs['message'][runs['error'].notna()].iloc[0]}")
    return runs


def tolerated(runs, setting, column="two_sided"):
    """Return where the worst error first passes TOL, interpolated on logarithmic axes."""
    worst = runs.groupby(setting)[column].max()
    first = int(np.argmax(worst.to_numpy() > TOL))
    if first == 0:
        raise ValueError(f"the grid of {setting} does not bracket an error of {TOL}:\n{worst}")
    pair = worst.iloc[first - 1 : first + 1]
    return float(np.exp(np.interp(np.log(TOL), np.log(pair), np.log(pair.index))))


def rounded(value):
    """Format with two significant digits and no exponent."""
    return f"{float(f'{value:.2g}'):,.10f}".rstrip("0").rstrip(".")


def choose():
    """The table for choosing eps."""
    runs = run("typical-gain")
    typical = (runs["two_sided"] / runs["eps"]).groupby([runs["p"], runs["d"]]).max()
    lines = [
        [
            *(f"{value:g}" for value in (p, d)),
            *(f"{np.ceil(10 * value - 1e-9) / 10:.1f}" for value in (gain, gain_bound(p, d))),
            f"{p - 1:g}",
            f"{1 / sufficient_eps(1, p, d):,.0f}",
        ]
        for (p, d), gain in typical.items()
    ]
    header = [
        "default method, random errors (**observed**)",
        "default method, worst errors on any matrix (**first-order**)",
        "Algorithm 1, worst errors (**first-order**)",
        "Algorithm 1, the paper's theorem (**proved**)",
    ]
    publish(PAGE, "choose", table(["p", "d", *header], lines))


def gap():
    """The headline figure, which has to make sense without the page around it."""
    runs = run("worst-oracle")
    recipe, p, n, d = runs[["matrix", "p", "n", "d"]].iloc[0]
    gain = qlewis.worst_case(generate_matrix(recipe), p).gain
    reached = runs.pivot_table("two_sided", "eps", "oracle", aggfunc="median")
    figure, ax = panels(1, 1, 5.2)
    figure.set_figwidth(8)
    ax.axhline(TOL, color="0.6", linewidth=0.8, zorder=0)
    ax.text(1.3e-8, 1.1 * TOL, f"target: {TOL:.0%}", color="0.35")

    def mark(limit, colour, offset):
        ax.plot(limit, TOL, "o", color=colour, markerfacecolor="white", markersize=7)
        style = {"textcoords": "offset points", "color": colour, "weight": "bold", "size": 9}
        align = "left" if offset[0] >= 0 else "right"
        ax.annotate(f"{rounded(100 * limit)}%", (limit, TOL), offset, ha=align, **style)

    alpha = np.array([1e-4, 1])
    paper = 1 / sufficient_eps(1, p, d)
    for factor, colour, style, offset, label in [
        (paper, "0.25", "--", (6, -15), "Proved: the paper's bound for its Algorithm 1, 400·p·d"),
        (p - 1, "C1", "-", (-6, 7), "First-order: Algorithm 1 under the worst errors, (p − 1)"),
        (
            gain,
            "C3",
            "-",
            (0, -15),
            f"First-order: default method under the worst errors, {gain:.1f}",
        ),
    ]:
        ax.loglog(alpha / factor, alpha, style, color=colour, label=f"{label} × oracle error")
        mark(TOL / factor, colour, offset)
    label = "Observed: default method under {} errors"
    ax.plot(reached["worst"], "x", color="C3", label=label.format("those"))
    typical = reached["noisy:model=uniform"]
    ax.plot(typical, ".-", color="C0", label=label.format("typical, random"))
    mark(tolerated(typical.reset_index(name="two_sided"), "eps"), "C0", (9, -15))
    figure.suptitle("How wrong may the leverage scores be?", weight="bold")
    ax.set_title(f"Heavy-tailed {n} × {d} matrix, p = {p:g}", fontsize="medium")
    ax.set(xlim=(1e-8, 0.8), xlabel="oracle error: relative error of each leverage score")
    ax.set(ylim=(8e-4, 1), ylabel="two-sided error of the Lewis weights")
    figure.legend(loc="outside lower center", frameon=False)
    save_figure(figure, "precision-gap")


def faults():
    """The table of how much of each fault is tolerated."""
    runs = pd.concat(map(run, ("faults", "faults-ags")), ignore_index=True)
    lines = []
    for fault in ("additive", "outliers", "bits", "drift"):
        for n, rows in runs[runs[fault].notna()].groupby("n"):
            cells = [coarsest(case, fault) for _, case in rows.groupby(["method", "votes"])]
            lines.append([f"`{fault}`", f"{n:,}", *cells])
    names = {"adaptive": "default method", "ags": "Algorithm 1"}
    header = [
        f"{names[method]}, {votes} vote{'s' * (votes > 1)} (**observed**)"
        for method, votes in runs.groupby(["method", "votes"]).groups
    ]
    publish(PAGE, "faults", table(["fault", "n", *header], lines))


def coarsest(runs, fault):
    """Return the largest fault of the grid at which every run met tol, as at all smaller ones."""
    passed = runs.groupby(fault)["success"].all().sort_index(ascending=fault != "bits").cummin()
    if not passed.any():
        return f"not even {rounded(passed.index[0])}"
    return rounded(passed[passed].index[-1]) + " or worse" * bool(passed.all())


def outvoted():
    """The share of runs that meet tol, against the chance of an outlier."""
    runs = run("outliers")
    figure, ax = panels(1, 1, 4.2)
    qlewis.plot_study(runs, ax, x="outliers", y="success")
    ax.set_title("Default method, Gaussian 200 × 4, p = 4, tol = 0.1", fontsize="medium")
    save_figure(figure, "precision-outliers")


def error():
    """The error reached against the oracle's error."""
    runs = run("oracle-error", refused="method == 'cohen-peng' and p >= 4")
    runs["reached"] = runs["two_sided"].where(runs["method"] != "lee", runs["one_sided"])
    figure, axes = panels(3, 3, 3.0, sharex=True, sharey=True)
    # cohen-peng is absent from most panels; sorted last, it leaves the others their colours.
    order = sorted(runs["method"].unique(), key=lambda method: method == "cohen-peng")
    for ax, ((p, oracle), rows) in zip(axes.flat, runs.groupby(["p", "oracle"]), strict=True):
        rows = rows.assign(method=pd.Categorical(rows["method"], order), two_sided=rows["reached"])
        qlewis.plot_study(rows.drop(columns="reached"), ax, x="eps", group="method", level=1)
        ax.set(title=f"p = {p}, {oracle.partition('=')[2]}", ylim=(5e-5, 200))
        ax.set(ylabel="error reached")
    save_with_one_legend(figure, "precision-by-method", 7)


def two_sided():
    """How tight the one-sided to two-sided theorem is."""
    runs = run("two-sided")
    figure, axes = panels(2, 2, 3.0, sharex=True, sharey=True)
    for ax, ((p, d), rows) in zip(axes.flat, runs.groupby(["p", "d"]), strict=True):
        qlewis.plot_study(rows, ax, x="one_sided_before", group="family", level=1)
        eps = np.geomspace(rows["one_sided_before"].min(), rows["one_sided_before"].max())
        ax.plot(*zip(*(crafted(e, p, d) for e in eps), strict=True), "k:", label="crafted weights")
        ax.set(title=f"p = {p}, d = {d}", xlabel="one-sided error before")
        ax.set(ylabel="two-sided error after")
    save_with_one_legend(figure, "precision-two-sided", 3)


def crafted(eps, p, d):
    """Return the errors before and after the map, with all the spare weight on one axis."""
    A = np.repeat(np.eye(d), 2, axis=0)
    weights = np.full(2 * d, 0.5 / (1 + eps))
    weights[:2] += ((1 + eps) * d - weights.sum()) / 2
    mapped = qlewis.to_two_sided(A, weights, p)
    return qlewis.certify(A, weights, p).one_sided, qlewis.certify(A, mapped, p).two_sided


def shots():
    """The error against shots."""
    runs = run("shots")
    figure, ax = panels(1, 1, 4.2)
    qlewis.plot_study(runs, ax, x="shots_per_call", group="matrix", level=1)
    save_figure(figure, "precision-shots")


def noise():
    """The largest gate error tolerated, against the size of the matrix."""
    runs = pd.concat(map(run, ("gate-noise", "few-gates", "light-rows")), ignore_index=True)
    figure, (left, right) = panels(1, 2, 5.2)
    figure.set_figwidth(10)
    qlewis.plot_study(runs, left, x="noise", group="matrix", level=1)
    left.set(xlabel="two-qubit depolarising rate")
    left.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    matrices = runs.groupby(["matrix", "family", "d", "n"], sort=False)
    limits = matrices[["noise", "two_sided"]].apply(tolerated, "noise").reset_index(name="rate")
    sizes = limits[limits["family"] == "polynomial"]
    qlewis.plot_study(sizes, right, x="n", y="rate", group=["family", "d"])
    for line, colour in zip(right.lines, ("0.15", "0.55"), strict=True):
        line.set_color(colour)  # the colours on the left stand for single matrices
    right.set_xscale("log", base=2)
    right.xaxis.set_major_formatter("{x:g}")
    right.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15))
    right.set(xlabel="rows, n", ylabel=f"largest rate that meets {TOL}", yscale="log")
    save_figure(figure, "precision-noise")


def interior_point():
    """Interior-point steps against the oracle's error."""
    runs = run("interior-point")
    assert runs["success"].all()
    # The log barrier never asks the oracle, so its runs have no eps and stand at every one.
    asked = runs["eps"].notna()
    level = [runs[~asked].assign(eps=eps) for eps in runs["eps"][asked].unique()]
    drawn = pd.concat([runs[asked], *level], ignore_index=True)
    figure, axes = panels(1, 3, sharey=True)
    for ax, (family, rows) in zip(axes, drawn.groupby("family"), strict=True):
        qlewis.plot_study(rows, ax, x="eps", y="steps", group="barrier", level=1)
        ax.set(title=family, xscale="linear", ylim=(0, 1.05 * runs.steps.max()))
    save_with_one_legend(figure, "precision-interior-point", 3)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (choose, gap, faults, outvoted, error, two_sided, shots, noise, interior_point)
}
