"""The figures of docs/simulators.md."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import qlewis
from benchmarks._report import OPTIONS, publish, save_figure, table

PAGE = "simulators.md"
WIDTHS = [*range(5, 15), 16, 18, 20]
NOISE = 1e-3
COLOURS = {"statevector": "C0", "statevector-single": "C1", "density-matrix": "C2", "mps": "C3"}
STYLES = {"native": "o-", "flat": "s--"}
# Smaller differences from 1 are lost to rounding.
LEAST_INFIDELITY = 1e-16


def sweep():
    """Time and fidelity of each method of Aer on the sampler family."""
    results = OPTIONS.folder / "simulators.csv"
    settings = [
        {"method": ["statevector", "statevector-single"], "form": "native", "time_limit": 10},
        {"method": ["density-matrix", "mps"], "form": "native", "time_limit": 1.5},
        {"form": "flat", "time_limit": 1.5},
        {"method": ["statevector", "density-matrix", "mps"], "noise": NOISE, "time_limit": 1.5},
    ]
    cases = pd.concat(
        [qlewis.bench_simulators(results, widths=WIDTHS, memory_limit=8, **s) for s in settings],
        ignore_index=True,
    )
    finished = cases[cases["status"] == "ok"]
    plot_times(finished)
    plot_fidelities(finished)
    rows = [widest(series) for _, series in cases.groupby(["noise", "form", "method"], sort=False)]
    header = ["method", "form", "noise", "limit s", "widest", "run s"]
    header += ["peak MiB", "score error", "perfect", "dead", "next width"]
    publish(PAGE, "sweep", table(header, rows))


def widest(series):
    last = series[series["status"] == "ok"].iloc[-1]
    stops = series.loc[series["status"] != "ok", "message"]
    return [
        f"`{last['method']}`",
        last["form"],
        f"{last['noise']:g}",
        f"{series['time_limit'].iloc[-1]:g}",
        last["width"],
        f"{last['run_seconds']:.2f}",
        f"{last['peak_mib']:,.0f}",
        *(f"{last[f'{device}score_error']:.2g}" for device in ("", "ideal_", "dead_")),
        stops.iloc[0] if len(stops) else "not tried",
    ]


def draw(ax, cases, y):
    for (method, form), series in cases.groupby(["method", "form"], sort=False):
        options = {"color": COLOURS[method], "markersize": 4, "label": f"{method}, {form}"}
        ax.plot(series["width"], y(series), STYLES[form], **options)
    ax.set_xlabel("qubits")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)


def panels(cases, **sharing):
    """Return a figure, and its axes for the ideal cases and for the noisy ones with those cases."""
    figure = Figure(figsize=(9.5, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 1], **sharing)
    left.set_title("no noise")
    right.set_title(f"CX error rate {NOISE:g}")
    return figure, (left, cases[cases["noise"] == 0]), (right, cases[cases["noise"] > 0])


def plot_times(cases):
    figure, ideal, noisy = panels(cases, sharey=True)
    for ax, chosen in (ideal, noisy):
        draw(ax, chosen, lambda series: series["run_seconds"])
    ideal[0].set(yscale="log", ylabel="run time, seconds")
    ideal[0].legend(fontsize="small")
    save_figure(figure, "simulators-time")


def plot_fidelities(cases):
    figure, (left, ideal), (right, noisy) = panels(cases)
    draw(left, ideal, lambda series: (1 - series["fidelity"]).clip(lower=LEAST_INFIDELITY))
    left.set(yscale="log", ylabel="1 − fidelity")
    left.legend(fontsize="small")
    draw(right, noisy, lambda series: series["rescaled_fidelity"])
    right.set(ylim=(0, 1), ylabel="rescaled fidelity")
    save_figure(figure, "simulators-fidelity")


PARTS = {"sweep": sweep}
