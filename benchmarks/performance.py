"""The figures of docs/performance.md."""

import os
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.io
import statsmodels.api as sm

import qlewis
from benchmarks._report import best_time, publish, table
from tests.reference import incidence_matrix, precise_log_scores, read_numbers

PAGE = "performance.md"
TABLES = (
    "stackloss longley engel macrodata penguins iris mtcars airquality winequality-white diamonds"
)


def data_dir():
    return Path(os.environ["QLEWIS_TEST_DATA"])


def gaussian(n, d):
    return np.random.default_rng(0).standard_normal((n, d))


def scores_from_q(A):
    Q = np.linalg.qr(A)[0]
    return np.einsum("ij,ij->i", Q, Q)


def fixed_point_on_qr(A, p, tol):
    weights = np.full(len(A), A.shape[1] / len(A))
    while True:
        scores = scores_from_q(A * weights[:, None] ** (0.5 - 1 / p))
        if np.abs(weights / scores - 1).max() <= tol:
            return weights
        weights = scores


def scores():
    n, d = 10**6, 50
    A, square = gaussian(n, d), gaussian(2000, 2000)
    flop_rate = 2 * 2000**3 / best_time(lambda: square @ square)[0]
    read = best_time(lambda: A @ np.ones(d), 5)[0]
    ours, result = best_time(lambda: qlewis.leverage_scores(A), 7)
    qr, expected = best_time(lambda: scores_from_q(A), 2)
    hat, _ = best_time(lambda: sm.OLS(A[:, 0], A).fit().get_influence().hat_matrix_diag, 1)
    np.testing.assert_allclose(result.scores, expected, rtol=1e-10)
    times = {
        "`qlewis.leverage_scores`, input checks and rank test included": ours,
        "row norms of `numpy.linalg.qr`'s Q": qr,
        "statsmodels' `hat_matrix_diag`, with the fit that it needs": hat,
        "floor: 2nd² flops at the rate of a 2000³ product, plus two reads": (
            2 * n * d * d / flop_rate + 2 * read
        ),
    }
    rows = [(name, f"{time:.3f}", f"{time / ours:.2f}") for name, time in times.items()]
    publish(PAGE, "scores", table(["Gaussian 10⁶ × 50", "seconds", "time ÷ qlewis"], rows))


def weights():
    A, tiny = gaussian(200_000, 50), gaussian(21, 4)
    ours, result = best_time(lambda: qlewis.lewis_weights(A, 8))
    peer, expected = best_time(lambda: fixed_point_on_qr(A, 8, 1e-8), 1)
    np.testing.assert_allclose(result.weights, expected, rtol=1e-6)
    options = {"method": "ags", "rounds": 5000}
    ours_tiny = best_time(lambda: qlewis.lewis_weights(tiny, 4, **options))[0] / 5000
    peer_tiny = best_time(lambda: [scores_from_q(tiny) for _ in range(5000)])[0] / 5000
    rows = [
        (
            "p = 8 to 1e-8 on Gaussian 200,000 × 50",
            f"{ours:.2f} s",
            f"{peer:.1f} s",
            f"{peer / ours:.0f}",
        ),
        (
            'one round of `"ags"` on 21 × 4, against a bare QR',
            f"{ours_tiny * 1e6:.0f} µs",
            f"{peer_tiny * 1e6:.0f} µs",
            f"{peer_tiny / ours_tiny:.2f}",
        ),
    ]
    publish(PAGE, "weights", table(["task", "qlewis", "loop on QR", "ratio"], rows))


def scaling():
    rows = []
    for n in (10**6, 10**7):
        A = gaussian(n, 20)
        tracemalloc.start()
        seconds, result = best_time(lambda A=A: qlewis.lewis_weights(A, 4), 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result.success
        memory = (f"{peak / 1e6:.0f}", f"{peak / (8 * n):.1f}")
        rows.append((f"{n:,} × 20", result.cost.calls, f"{seconds:.2f}", *memory))
    header = ["p = 4 to 1e-8", "calls", "seconds", "peak MB beyond the input", "in n-vectors"]
    publish(PAGE, "scaling", table(header, rows))


def calls():
    rng = np.random.default_rng(0)
    frames = [read_numbers(data_dir(), name) for name in TABLES.split()]
    folder = data_dir() / "matrices"
    groups = {
        "10 tables, with and without an intercept": [*frames, *(f.assign(one=1) for f in frames)],
        "ash219, illc1033, well1850, karate": [
            *(
                scipy.io.mmread(folder / f"{name}.mtx")
                for name in ("ash219", "illc1033", "well1850")
            ),
            incidence_matrix(np.loadtxt(folder / "karate.edges", int) - 1),
        ],
        "20 Cauchy and Student t₂ matrices, 2000 × 2 to 11": [
            rng.standard_t(freedom, (2000, d)) for freedom in (1, 2) for d in range(2, 12)
        ],
    }
    exponents = (0.5, 1, 3, 4, 8, 32, 128, 512)
    rows = [(name, *(call_range(group, p) for p in exponents)) for name, group in groups.items()]
    publish(PAGE, "calls", table(["calls to 1e-10 at p =", *exponents], rows))
    stackloss = frames[:1]
    rows = [
        (
            f'`"{method}"`',
            *(call_range(stackloss, p, method) if p < top else "" for p in (3, 8, 32)),
        )
        for method, top in [("adaptive", 99), ("fixed-point", 99), ("cohen-peng", 4), ("flps", 99)]
    ]
    publish(PAGE, "baselines", table(["calls to 1e-10 on stackloss at p =", 3, 8, 32], rows))


def call_range(matrices, p, method="adaptive"):
    results = [qlewis.lewis_weights(A, p, tol=1e-10, method=method) for A in matrices]
    counts = sorted({result.cost.calls for result in results})
    missed = sum(not result.success for result in results)
    span = f"{counts[0]}–{counts[-1]}" if len(counts) > 1 else str(counts[0])
    return span + (f" ({missed} missed)" if missed else "")


def accuracy():
    rng = np.random.default_rng(0)
    matrices = {
        "NIST Filip, degree 10": np.vander(read_numbers(data_dir(), "filip").x.to_numpy(), 11),
        "30 × 6, rows from 1e-12 to 1e12": gaussian(30, 6)
        * rng.permutation(np.logspace(-12, 12, 30))[:, None],
        "30 × 6, columns from 1e-100 to 1e100": gaussian(30, 6) * np.logspace(-100, 100, 6),
    }
    rows = []
    for name, A in matrices.items():
        true, result = np.exp(precise_log_scores(A)), qlewis.leverage_scores(A)
        ours, peer = (np.abs(found / true - 1).max() for found in (result.scores, scores_from_q(A)))
        ranks = (result.rank, np.linalg.matrix_rank(A))
        rows.append((name, f"{ours:.0e}", f"{result.eps:.0e}", f"{peer:.0e}", *ranks))
    header = ["matrix", "qlewis", "its own estimate", "row norms of Q", "rank", "NumPy's rank"]
    publish(PAGE, "accuracy", table(header, rows))


def sketch():
    rows = []
    for n, d in [(100_000, 50), (50_000, 500), (20_000, 1500)]:
        A = gaussian(n, d)
        exact, expected = best_time(lambda A=A: qlewis.leverage_scores(A), 2)
        for eps in (0.1, 0.5):
            options = {"oracle": "sketch", "eps": eps, "rng": 0}
            seconds, result = best_time(lambda A=A, o=options: qlewis.leverage_scores(A, **o), 2)
            error = np.abs(result.scores / expected.scores - 1).max()
            sizes = (result.details["embedding_rows"], result.details["probes"])
            rows.append((f"{n:,} × {d}", eps, *sizes, f"{error:.2f}", f"{exact / seconds:.2f}"))
    header = ["shape", "eps", "embedding rows", "probes", "worst error", "exact ÷ sketch time"]
    publish(PAGE, "sketch", table(header, rows))


PARTS = {part.__name__: part for part in (scores, weights, scaling, calls, accuracy, sketch)}
