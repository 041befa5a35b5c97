"""The figures of docs/quantum.md."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.optimize
from matplotlib.figure import Figure
from qiskit_aer.primitives import SamplerV2

import qlewis
from benchmarks._report import best_time, publish, save_figure, table
from qlewis._results import format_error
from qlewis.quantum import _aer, _runner
from qlewis.quantum._flatten import flatten
from qlewis.quantum.devices._jobs import measured
from qlewis.sweeps._matrices import generate_matrix

PAGE = "quantum.md"
STACKLOSS = Path(__file__).resolve().parent.parent / "examples" / "stackloss.csv"
SHOTS = 10**4


def public_table(name):
    return Path(os.environ["QLEWIS_TEST_DATA"]) / "tables" / f"{name}.csv"


def worst_error(A, result):
    return np.abs(result.scores / qlewis.leverage_scores(A).scores - 1).max()


def slopes():
    """Uses of the block-encoding against precision, and where the two oracles cross."""
    A = qlewis.read_table(STACKLOSS).matrix
    inverse_eps = 1 / np.array([0.9, 0.7, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-5])
    fitted = inverse_eps >= 10
    uses, rows = {}, []
    for oracle in ("sampler", "amplitude"):
        runs = [
            [qlewis.leverage_scores(A, oracle=oracle, eps=1 / x, rng=seed) for seed in range(5)]
            for x in inverse_eps
        ]
        costs = np.array([[one.cost.encoding_uses for one in row] for row in runs], dtype=float)
        lengths = np.array([[one.details["length"] for one in row] for row in runs])
        uses[oracle] = np.median(costs, axis=1)
        fits = [
            np.polyfit(np.log(inverse_eps[fitted]), np.log(counts[fitted]), 1)[0]
            for counts in (uses[oracle], np.median(costs / lengths, axis=1))
        ]
        share = max(worst_error(A, one) / one.eps for row in runs for one in row)
        ends = [f"{count:.2g}" for count in uses[oracle][fitted][[0, -1]]]
        rows.append([f"`{oracle}`", *(f"{fit:.2f}" for fit in fits), *ends, f"{share:.2f}"])
    crossing = last_crossing(inverse_eps, uses["sampler"], uses["amplitude"])
    header = ["oracle", "slope", "slope of uses / L", "uses at eps = 0.1", "at 1e-5"]
    header.append("worst error / error vouched")
    note = f"`amplitude` is the cheaper below eps = {1 / crossing[0]:.2f}."
    publish(PAGE, "slopes", f"{table(header, rows)}\n\n{note}")
    plot_slopes(inverse_eps, uses, [row[1] for row in rows], crossing)


def last_crossing(x, rising, other):
    """Return the point past which one curve stays above the other, interpolated in logarithms."""
    gap = np.log(rising / other)
    at = np.flatnonzero(gap < 0)[-1]
    step = gap[at] / (gap[at] - gap[at + 1])
    return tuple(values[at] * (values[at + 1] / values[at]) ** step for values in (x, other))


def plot_slopes(inverse_eps, uses, fits, crossing):
    figure = Figure(figsize=(6.4, 4.2))
    ax = figure.subplots()
    for (oracle, counts), fit, marker in zip(uses.items(), fits, "os", strict=True):
        ax.loglog(inverse_eps, counts, marker=marker, markersize=4, label=f"{oracle}, slope {fit}")
    label = f"they cross at eps = {1 / crossing[0]:.2f}"
    ax.plot(*crossing, "ko", mfc="none", markersize=12, label=label)
    ax.set(xlabel="1 / eps", ylabel="uses of the block-encoding", title="All scores of stackloss")
    ax.legend()
    save_figure(figure, "quantum-slopes")


@contextlib.contextmanager
def watching_aer():
    """Yield a list of each circuit that Aer runs, and the seconds that it spends on each."""
    circuits, seconds, run_aer = [], [], _aer.run_aer

    def timed(*arguments, **options):
        elapsed, data = best_time(lambda: run_aer(*arguments, **options), 1)
        seconds.append(elapsed)
        return data

    def recorded(circuit, qubits):
        circuits.append((circuit, qubits))
        return _aer.probabilities(circuit, qubits)

    with (
        mock.patch.object(_aer, "run_aer", timed),
        mock.patch.object(_runner, "probabilities", recorded),
    ):
        yield circuits, seconds


def watched_call(A, oracle):
    """Return a call's seconds, the share of them outside Aer, its circuits and its result."""
    with watching_aer() as (circuits, inside):
        seconds, result = best_time(lambda: qlewis.leverage_scores(A, oracle=oracle, rng=0), 1)
    return seconds, 1 - sum(inside) / seconds, circuits, result


def against_flattened(A):
    calls = [watched_call(A, f"sampler:shots={SHOTS}") for _ in range(5)]
    seconds, outside, circuits, _ = min(calls, key=lambda call: call[0])
    flat = [measured(flatten(circuit, ["rz", "sx", "cx"]), qubits) for circuit, qubits in circuits]
    peer, _ = best_time(lambda: SamplerV2().run(flat, shots=SHOTS).result())
    gates = sum(circuit.count_ops()["cx"] for circuit in flat)
    times = [f"{seconds:.3f}", f"{outside:.0%}", f"{peer:.2f}", f"{peer / seconds:.0f}×"]
    return [len(flat), f"{gates:,}", *times]


def speed():
    """One call against its own circuits, flattened and run through Aer's SamplerV2."""
    matrices = {
        "Gaussian": generate_matrix("gaussian:n=150,d=4"),
        "iris": qlewis.read_table(public_table("iris")).matrix,
    }
    rows = [[name, *against_flattened(A)] for name, A in matrices.items()]
    header = ["150 × 4", "circuits", "CX when flat", "`sampler`, s", "outside Aer"]
    header += ["`SamplerV2`, s", "ratio"]
    publish(PAGE, "speed", table(header, rows))


def wide():
    """One call on twenty qubits."""
    A = generate_matrix("gaussian:n=16384,d=8")
    seconds, outside, _, result = watched_call(A, "sampler")
    publish(
        PAGE,
        "wide",
        f"A Gaussian 16,384 × 8 matrix takes {result.cost.qubits} qubits. One call at eps = 0.1 "
        f"took {seconds:.1f} s, {outside:.0%} of it outside Aer, and drew "
        f"{result.cost.shots:.2g} shots. It vouched for {format_error(result.eps)}, and its worst "
        f"row was off by {worst_error(A, result):.3f}.",
    )


def tables():
    """The whole command on real tables, start-up included."""
    command = Path(sys.executable).with_name("qlewis")
    rows = []
    for path in (STACKLOSS, public_table("iris"), public_table("longley")):
        line = [command, "weights", path, "-p", "4", "--oracle", "sampler", "--seed", "0"]
        seconds, _ = best_time(lambda: subprocess.run(line, check=True, capture_output=True))  # noqa: B023
        A = qlewis.read_table(path).matrix
        runs = [qlewis.lewis_weights(A, 4, oracle="sampler", rng=seed) for seed in range(10)]
        first, shape = runs[0], "{} × {}".format(*A.shape)
        counts = [first.cost.calls, first.cost.qubits, f"{first.cost.shots:.2g}"]
        met = f"{sum(run.success for run in runs)} of {len(runs)}"
        error = format_error(first.certificate.two_sided)
        rows.append([f"{path.stem}, {shape}", error, *counts, f"{seconds:.1f}", met])
    header = [
        "table",
        "certified error",
        "calls",
        "qubits",
        "shots",
        "seconds",
        "seeds that succeed",
    ]
    publish(PAGE, "tables", table(header, rows))


def oracles():
    """Each quantum oracle on stackloss, and on a small linear program."""
    A = qlewis.read_table(STACKLOSS).matrix
    normals = generate_matrix("gaussian:n=16,d=2")
    problem = {"c": [1, -2], "A_ub": normals, "b_ub": np.ones(16), "bounds": (None, None)}
    optimum = scipy.optimize.linprog(**problem).fun
    rows = [
        [f"`{name}`", *both_tasks(name, A, problem, optimum)]
        for name in ("sampler", "amplitude", "grover")
    ]
    header = ["oracle", "weights: certified error", "calls", "seconds"]
    header += ["program: objective off by", "calls", "shots", "seconds"]
    publish(PAGE, "oracles", table(header, rows))


def both_tasks(oracle, A, problem, optimum):
    first, weights = best_time(lambda: qlewis.lewis_weights(A, 4, tol=0.2, oracle=oracle, rng=0), 1)
    second, program = best_time(lambda: qlewis.linprog(**problem, oracle=oracle, rng=0), 1)
    assert weights.success, weights.message
    assert program.success, program.message
    return [
        *(format_error(weights.certificate.two_sided), weights.cost.calls, f"{first:.2f}"),
        *(f"{abs(program.fun - optimum):.1g}", program.cost.calls, f"{program.cost.shots:,}"),
        f"{second:.2f}",
    ]


def noise():
    """Lewis weights of an 8 × 2 matrix under depolarising noise."""
    A = generate_matrix("gaussian:n=8,d=2")
    rows = []
    for rate in ("1e-7", "1e-5", "1e-3", "3e-2"):
        start = time.perf_counter()
        result = qlewis.lewis_weights(A, 4, oracle=f"sampler:noise={rate}", rng=0)
        seconds = time.perf_counter() - start
        last = result.history[-1].details
        outcome = [result.success, format_error(result.certificate.two_sided), result.cost.calls]
        circuit = [last["length"], f"{last['acceptance']:.3f}"]
        rows.append([rate, *outcome, *circuit, f"{result.cost.shots:.2g}", f"{seconds:.1f}"])
    header = ["CX error rate", "`success`", "certified error", "calls", "last L", "acceptance"]
    header += ["shots", "seconds"]
    publish(PAGE, "noise", f"{table(header, rows)}\n\nThe last run says: “{result.message}”")


PARTS = {part.__name__: part for part in (slopes, speed, wide, tables, oracles, noise)}
