"""The figures of docs/grover.md."""

import time

import numpy as np
from matplotlib.figure import Figure

import qlewis
from benchmarks._report import publish, save_figure, table
from qlewis.sweeps._matrices import generate_matrix

PAGE = "grover.md"
MODEL = "grover:engine=analytic"


def queries():
    """Row queries against n, at d = 4 and eps = 0.5."""
    A = generate_matrix(f"gaussian:n={2**22},d=4")

    def runs(oracle, power, seeds):
        return [
            qlewis.spectral_approximation(A[: 2**power], oracle=oracle, eps=0.5, rng=seed)
            for seed in seeds
        ]

    def mean_queries(found):
        return np.mean([one.cost.row_queries for one in found])

    powers = range(10, 23)
    modelled = {power: runs(MODEL, power, range(5)) for power in powers}
    model = {power: mean_queries(found) for power, found in modelled.items()}
    scan = {power: mean_queries(runs("halving", power, [0])) for power in powers}
    aer = {power: mean_queries(runs("grover", power, [5])) for power in range(10, 18)}
    rows = [
        [
            f"2^{power}",
            f"{aer[power]:,.0f}" if power in aer else "not run",
            f"{model[power]:,.0f}",
            f"{model[power] / 2**power:.2f}",
            f"{scan[power]:,.0f}",
            f"{2**power:,}",
            f"{np.mean([len(one.indices) for one in modelled[power]]):,.0f}",
        ]
        for power in (12, 14, 16, 17, 18, 20, 22)
    ]
    header = ["n", "Aer", "model", "model / n", "`halving`", "listing reads", "rows kept"]
    top = np.arange(18, 23)
    slope = np.polyfit(top, np.log2([model[power] for power in top]), 1)[0]
    growth = f"From 2^18 to 2^22 the model's queries grow as n^{slope:.2f}."
    publish(PAGE, "queries", f"{table(header, rows)}\n\n{growth}")
    plot_queries(model, aer, scan)


def plot_queries(model, aer, scan):
    figure = Figure(figsize=(6.4, 4.2))
    ax = figure.subplots()
    for counts, style, label, options in [
        (scan, "s-", "halving (classical scan)", {"color": "C2", "markersize": 3}),
        ({power: 2**power for power in scan}, "k-", "n: an exact call, or listing all scores", {}),
        (model, "o--", "grover, analytic model", {"color": "C0", "mfc": "none", "markersize": 8}),
        (aer, "o", "grover, circuits on Aer", {"color": "C3", "markersize": 4}),
    ]:
        ax.loglog([2**power for power in counts], counts.values(), style, label=label, **options)
    ax.set_xscale("log", base=2)
    ax.set(xlabel="rows n", ylabel="row queries", title="d = 4, eps = 0.5")
    ax.legend()
    save_figure(figure, "grover-queries")


def with_a_lone_row(n, d):
    """Gaussian, but for one row of ordinary size that alone has some direction."""
    A = generate_matrix(f"gaussian:n={n},d={d}")
    A[np.arange(n) != n // 3, 0] = 0
    return A @ np.linalg.qr(A[n // 3 : n // 3 + d].T)[0]


def failure_table(key, cases):
    rows = []
    for oracle, name, A in cases:
        exact = qlewis.leverage_scores(A).scores
        results = [qlewis.leverage_scores(A, oracle=oracle, eps=0.5, rng=s) for s in range(200)]
        errors = np.array([np.abs(result.scores / exact - 1).max() for result in results])
        kept = np.mean([result.details["rows_kept"] for result in results])
        shape = "{:,} × {}".format(*A.shape)
        misses = f"{(errors > 0.5).sum()} of {len(errors)}"
        rows.append([f"`{oracle}`", name, shape, f"{kept:,.0f}", misses, f"{errors.max():.2f}"])
    header = ["oracle", "matrix", "shape", "rows kept", "failures", "worst error"]
    publish(PAGE, key, table(header, rows))


def failures():
    """How often 200 seeds break eps = 0.5, with modelled searches and with the scan."""
    matrices = {
        "Gaussian": generate_matrix("gaussian:n=16384,d=4"),
        "heavy-tailed": generate_matrix("heavy-tailed:n=16384,d=4"),
        "a row of leverage 1": with_a_lone_row(16384, 4),
    }
    cases = [(oracle, *item) for oracle in (MODEL, "halving") for item in matrices.items()]
    failure_table("failures", cases)


def failures_on_aer():
    """The same with every search on Aer."""
    failure_table("failures-on-aer", [("grover", "a row of leverage 1", with_a_lone_row(1024, 2))])


def weights():
    """Lewis weights at p = 4, with every search on Aer."""
    A, tol = generate_matrix("gaussian:n=65536,d=2"), 0.5
    start = time.process_time()
    result = qlewis.lewis_weights(A, 4, oracle="grover", tol=tol, rng=0)
    seconds = time.process_time() - start
    row = [
        "Gaussian, {:,} × {}".format(*A.shape),
        tol,
        f"{result.certificate.two_sided:.3f}",
        "; ".join(f"{step.details['rows_kept']:,}" for step in result.history),
        f"{result.cost.row_queries:,}",
        f"{result.cost.listing_reads:,}",
        f"{result.cost.circuits:,}",
        f"{seconds:.1f}",
    ]
    header = ["matrix", "tol", "certified error", "rows kept in each call", "row queries"]
    header += ["listing reads", "circuits", "CPU seconds"]
    publish(PAGE, "weights", table(header, [row]))


PARTS = {part.__name__: part for part in (queries, failures, failures_on_aer, weights)}
