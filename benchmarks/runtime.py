"""The figures in docs/results/break-even.md."""

import importlib.util
import json
import math

import numpy as np
from matplotlib.figure import Figure

import qlewis
from benchmarks._lp_families import FAMILIES
from benchmarks._report import DOCS, OPTIONS, best_time, publish, save_figure, table
from qlewis.cli._plots import draw_race
from qlewis.cli._resources import format_time
from qlewis.lewis.implicit._fit import fit_form
from qlewis.lewis.implicit._formula import Formula
from qlewis.quantum.reversible._lookup import load_size
from qlewis.resources._machine import ERROR_BUDGET, surface_code
from qlewis.resources._runtime import JOBS

PAGE = "results/break-even.md"
MODEL = "grover:engine=analytic"
# The number of seeds at each power of two.
SEEDS = {16: 7, 19: 5, 22: 3}
RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def report(part, header, rows):
    publish(PAGE, part, f"{table(header, rows)}\n\n`python -m benchmarks runtime {part}`")


def short(number):
    return f"{number:.1e}".replace("+0", "").replace("+", "")


def crossings():
    """Plot the race for weights, and tabulate each job at its break-even."""
    figure = Figure(figsize=(6.4, 4))
    n = 2**20
    draw_race(figure.subplots(), qlewis.estimate_runtime((n, 4))._race)
    save_figure(figure, "break-even")
    rows = []
    for job in JOBS:
        for d in (4, 32):
            for microseconds in (170, 1):
                machine = qlewis.Machine(toffoli_seconds=microseconds * 1e-6)
                stored = qlewis.estimate_runtime((n, d), job, memory="table", machine=machine)
                if stored.break_even_rows < math.inf:
                    raise RuntimeError(f"a stored table wins at {job}, which the page denies")
                even = qlewis.estimate_runtime((n, d), job, machine=machine).break_even_rows
                run = qlewis.estimate_runtime((int(even), d), job, machine=machine)
                sizes = short(run.toffolis), f"{run.logical_qubits:,}", short(run.physical_qubits)
                rows.append([job, d, microseconds, short(even), format_time(run.seconds), *sizes])
    header = ["job", "d", "µs a Toffoli", "break-even n", "time there", "Toffolis"]
    report("crossings", [*header, "logical qubits", "physical qubits"], rows)


def real_run(job, power, d, seed):
    """Return the iterations, Toffolis and qubits of a run whose marks come from the gates."""
    kept = OPTIONS.folder / f"runtime-{job}-ball-{power}-{d}-{seed}.json"
    if not kept.exists():
        rng, oracle = np.random.default_rng([seed, power, d]), f"{MODEL},bits=auto"
        if job == "weights":
            A = rng.standard_normal((2**power, d))
            result = qlewis.implicit_weights(A, 4, oracle=oracle, verify=False, rng=seed)
        else:
            program = FAMILIES["ball"](2**power, d, rng)
            result = qlewis.linprog(**program, method=job, oracle=oracle, rng=seed)
        if not result.success:
            raise RuntimeError(f"{kept.stem}: {result.message}")
        cost = result.cost
        kept.write_text(json.dumps([cost.iterations, cost.toffolis, cost.qubits]))
    return json.loads(kept.read_text())


def runs():
    """Divide the predictions by the medians of real runs. With --keep, the runs are resumed."""
    rows = []
    for job in JOBS:
        for d in (2, 4, 8):
            rows.append([job, d])
            for power, seeds in SEEDS.items():
                real = np.median([real_run(job, power, d, seed) for seed in range(seeds)], axis=0)
                # A run's count leaves out the loading of rows.
                run = qlewis.estimate_runtime((2**power, d), job, memory=0)
                ratios = np.array([run.iterations, run.toffolis, run.logical_qubits]) / real
                rows[-1].append(", ".join(f"{ratio:.2f}" for ratio in ratios))
    report("runs", ["job", "d", *("2" + str(power).translate(RAISED) for power in SEEDS)], rows)


def scans():
    """Time the classical routes that end in a proof, for each row of each pass."""
    n, lines = 2**21, []
    for d in (4, 32):
        program = FAMILIES["ball"](n, d, np.random.default_rng(0))
        A = np.random.default_rng(0).standard_normal((n, d))
        routes = {
            "weights": lambda A=A: qlewis.lewis_weights(A, 4, tol=0.5, verify=False),
            "cutting-plane": lambda lp=program: qlewis.linprog(**lp, method="cutting-plane", rng=0),
        }
        for job, route in routes.items():
            seconds, result = best_time(route)
            read = result.cost.row_queries
            machine = qlewis.Machine(row_seconds=seconds / read)
            even = qlewis.estimate_runtime((n, d), job, machine=machine).break_even_rows
            lines.append([job, d, f"{read / n:.1f}", f"{1e9 * seconds / read:.0f}", short(even)])
    report(
        "scans", ["job", "d", "passes", "ns a row", "break-even n at that speed and 170 µs"], lines
    )


def uniform():
    """Set weights fitted to a uniform sample beside those of the quantum run."""
    errors = {"1,000 uniform rows": [], "`implicit_weights`": []}
    lines = []
    for name in ("Gaussian", "Student's t₃"):
        for seed in range(5):
            rng = np.random.default_rng(seed)
            n, sample = 2**18, rng.choice(2**18, 1000, replace=False)
            A = rng.standard_normal((n, 4)) if name == "Gaussian" else rng.standard_t(3, (n, 4))
            form = fit_form(A[sample], np.full(1000, math.log(1000 / n)), 4, 0.01)
            guess = qlewis.certify(A, Formula(4, form).log_weights(A), 4, log=True)
            found = qlewis.implicit_weights(A, 4, oracle=MODEL, rng=seed).certificate
            for column, certificate in zip(errors.values(), (guess, found), strict=True):
                column.append(certificate.two_sided)
        lines.append([name, *(f"{np.median(column[-5:]):.2f}" for column in errors.values())])
    report("uniform", ["rows", *errors], lines)


def margins():
    """Set the totals of real runs beside the margin that estimate_resources gives."""
    stackloss = qlewis.read_table(DOCS.parent / "examples" / "stackloss.csv").matrix
    tables = [stackloss, np.c_[np.ones(21), stackloss], np.vander(np.linspace(0, 1, 32), 4)]
    tables.append(np.c_[np.ones(128), np.arange(128) < 2, np.linspace(-1, 1, 128)])
    lines = []
    for oracle in ("sampler", "sampler:readout=fit", "amplitude"):
        ratios = []
        for A in tables:
            call = qlewis.estimate_resources(A, oracle=oracle)
            costs = (
                qlewis.leverage_scores(A, oracle=oracle, eps=0.1, rng=s).cost for s in range(5)
            )
            ratios += [cost.encoding_uses / call.encoding_uses for cost in costs]
        lines.append([f"`{oracle}`", ratios, call.margin])
    A = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, 2**19), 15)
    run = qlewis.estimate_resources(A.shape, tol=0.5, implicit=True).run
    found = (qlewis.implicit_weights(A, 4, oracle=MODEL, verify=False, rng=s) for s in range(30))
    lines.append(["implicit", [r.cost.row_queries / run.row_queries for r in found], run.margin])
    cells = [
        [name, *(f"{x:.1f}" for x in (*np.quantile(ratios, [0, 0.5, 1]), margin))]
        for name, ratios, margin in lines
    ]
    report("margins", ["", "least", "median", "most", "`margin`"], cells)


def qualtran():
    """Compare the look-up and the surface code with Qualtran's, if it is installed."""
    if importlib.util.find_spec("qualtran") is None:
        print("Skipped: Qualtran is not installed.")
        return
    from qualtran import surface_code as theirs
    from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
    from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

    lines = []
    for power, width in ((20, 33), (30, 257)):
        load = QROAMClean.build_from_bitsize(2**power, width)
        counts = get_cost_value(load, QECGatesCost()).total_t_and_ccz_count()
        name = f"Toffolis to load {width} bits of 2{str(power).translate(RAISED)} rows"
        total = counts["n_ccz"] + counts["n_t"] // 4  # Its swaps take four T gates each.
        lines.append([name, f"{load_size(2**power, width).toffolis:,}", f"{total:,}"])
    for toffolis, qubits in ((10**8, 300), (10**16, 1000)):
        summary = theirs.AlgorithmSummary(
            n_algo_qubits=qubits, n_logical_gates=GateCounts(toffoli=toffolis)
        )
        distance, physical = surface_code(toffolis, qubits, 1e-3)
        # Their cheapest layout within the same budget, if any two-level factory reaches it.
        models = (
            theirs.PhysicalCostModel(
                physical_params=theirs.PhysicalParameters(physical_error=1e-3, cycle_time_us=1),
                data_block=theirs.SimpleDataBlock(data_d=data),
                factory=theirs.CCZ2TFactory(first, last),
                qec_scheme=theirs.QECScheme.make_gidney_fowler(),
            )
            for data in range(distance - 4, distance + 5, 2)
            for first in range(11, 33, 2)
            for last in range(21, 55, 2)
        )
        sizes = [m.n_phys_qubits(summary) for m in models if m.error(summary) <= ERROR_BUDGET]
        name = f"physical qubits for {short(toffolis)} Toffolis on {qubits:,}"
        lines.append([name, f"{physical:,}", f"{min(sizes):,}" if sizes else "none suffice"])
    report("qualtran", ["", "qlewis", "Qualtran"], lines)


PARTS = {part.__name__: part for part in (crossings, runs, scans, uniform, margins, qualtran)}
