"""The worst oracle, measured in real runs and searched for, in docs/worst-case.md."""

import functools
import itertools
import time
from pathlib import Path

import numpy as np

import qlewis
from benchmarks._report import publish, table
from benchmarks._worst_search import climb, craft_matrix
from qlewis.lewis.worst._oracle import Playback
from qlewis.sweeps._matrices import generate_matrix

PAGE = "worst-case.md"
STACKLOSS = Path(__file__).parent.parent / "examples" / "stackloss.csv"
METHODS = ("fixed-point", "ags")
RANKS = (2, 4, 8, 16, 32)


class Target:
    """A matrix and a method, to be run from the true weights against one oracle after another."""

    def __init__(self, A, p, method):
        self.A, self.p, self.method = A, p, method
        self.worst = qlewis.worst_case(A, p, method=method)
        self.true = qlewis.lewis_weights(A, p)

    def gain(self, oracle, eps, seed=0):
        """Return the certified two-sided error of a real run, over eps."""
        options = {"method": self.method, "start": self.true, "rounds": len(self.worst.errors)}
        run = qlewis.lewis_weights(self.A, self.p, oracle=oracle, eps=eps, rng=seed, **options)
        return run.certificate.two_sided / eps

    def random_signs(self, seed):
        return np.random.default_rng(seed).choice([-1.0, 1.0], self.worst.errors.shape)

    @functools.cached_property
    def swinging_signs(self):
        """The plain iteration's worst errors, played to one side and the other in turn."""
        last = qlewis.worst_case(self.A, self.p).errors[-self.p :]
        return np.resize(np.vstack([last, -last]), self.worst.errors.shape)

    def climbed_gain(self, eps, errors, side):
        found = climb(self.A, self.p, self.method, self.true.log_weights, eps, errors, side)
        return self.gain(Playback(found), eps)

    def searched_gain(self, eps):
        """Climb from the first-order worst errors, from swinging ones and from random ones."""
        starts = [(side * self.worst.errors, side) for side in (1, -1)]
        starts.append((self.swinging_signs, 1))
        starts += [(self.random_signs(seed), side) for seed, side in enumerate((1, 1, -1))]
        return max(self.climbed_gain(eps, errors, side) for errors, side in starts)


@functools.cache
def crafted(p, d, seed=0):
    return craft_matrix(p, d, np.random.default_rng(seed))


def reached():
    """Real runs at eps = 0.001, beside the gain predicted."""
    eps = 1e-3
    recipes = ("gaussian:n=200,d=8", "heavy-tailed:n=128,d=16", "coherent:n=64,d=4")
    matrices = {"stack loss, 21 × 4": qlewis.read_table(STACKLOSS).matrix}
    matrices |= {f"`{r}`": generate_matrix(r) for r in (*recipes, "polynomial:n=100,d=6")}
    lines = []
    for method, p, (name, A) in itertools.product(METHODS, (4, 16), matrices.items()):
        target = Target(A, p, method)
        gains = (
            target.worst.gain,
            target.gain("worst", eps),
            max(target.climbed_gain(eps, target.random_signs(seed), 1) for seed in range(3)),
            max(target.gain(Playback(target.random_signs(seed)), eps) for seed in range(20)),
            target.gain("noisy:model=adversarial", eps),
        )
        lines.append([f"`{method}`", p, name, *(f"{gain:.2f}" for gain in gains)])
    header = ["method", "p", "matrix", "predicted", "`worst`", "greedy", "random", "`adversarial`"]
    publish(PAGE, "reached", table(header, lines))


def growth():
    """The plain iteration's gain on optimised matrices, between Gaussian ones and the bound."""
    lines = []
    for p in (4, 16, 64):
        gaussian = [generate_matrix(f"gaussian:n={6 * d + 8},d={d}") for d in RANKS]
        found = [[qlewis.worst_case(crafted(p, d, seed), p) for seed in range(3)] for d in RANKS]
        for name, gains in {
            "Gaussian": [qlewis.worst_case(A, p).gain for A in gaussian],
            "optimised": [max(worst.gain for worst in starts) for starts in found],
            "bound": [starts[0].bound for starts in found],
        }.items():
            lines.append([p, name, *(f"{gain:.2f}" for gain in gains)])
    publish(PAGE, "growth", table(["p", "matrix", *(f"d = {d}" for d in RANKS)], lines))


def finite():
    """The most harm that a search finds at finite eps, against the first-order prediction."""
    errors, lines = (0.001, 0.01, 0.03, 0.1, 0.3), []
    for method, p, d in itertools.product(METHODS, (4, 16), (2, 8, 32)):
        twins = np.repeat(np.eye(d), 2, axis=0)
        matrices = crafted(p, d), twins, generate_matrix(f"heavy-tailed:n={4 * d + 8},d={d}")
        targets = [Target(A, p, method) for A in matrices]
        found = np.array([[target.searched_gain(eps) for eps in errors] for target in targets])
        predicted = np.array([[target.worst.gain] for target in targets])
        cells = [
            f"{gain:,.{2 if gain < 100 else 0}f} ({ratio:.2f})"
            for gain, ratio in zip(found.max(axis=0), (found / predicted).max(axis=0), strict=True)
        ]
        lines.append([f"`{method}`", p, d, f"{predicted.max():.2f}", *cells])
    header = ["method", "p", "d", "first order", *(f"eps = {eps:g}" for eps in errors)]
    publish(PAGE, "finite", table(header, lines))


def swinging():
    """Where errors that swing do Algorithm 1 more harm than errors that all rows share."""
    p, ranks, lines = 64, (2, 8, 32), []
    targets = [Target(crafted(p, d), p, "ags") for d in ranks]
    for eps in (0.001, 0.01, 0.03, 0.1):
        shared = targets[0].gain("worst", eps)
        ratios = (f"{target.searched_gain(eps) / shared:.2f}" for target in targets)
        lines.append([eps, f"{float(f'{shared * eps:.3g}'):,g}", *ratios])
    header = ["eps", "error under shared errors", *(f"found ÷ that, d = {d}" for d in ranks)]
    publish(PAGE, "swinging", table(header, lines))


def speed():
    """CPU seconds, against the same sums from dense n × n powers."""
    lines = []
    for n, d, p in [(1500, 8, 4), (1500, 8, 16), (5000, 8, 4), (5000, 8, 16), (3000, 30, 4)]:
        A = generate_matrix(f"gaussian:n={n},d={d}")
        seconds, worst = cpu_time(qlewis.worst_case, A, p)
        rival = ""
        if n < 2000:
            dense_seconds, gain = cpu_time(dense_gain, A, p, worst.weights, len(worst.errors))
            np.testing.assert_allclose(worst.gain, gain, 1e-6)
            rival = f"{dense_seconds / seconds:.0f}"
        lines.append([f"{n:,} × {d}", p, f"{seconds:.1f}", rival])
    publish(PAGE, "speed", table(["matrix", "p", "CPU seconds", "dense powers ÷ that"], lines))


def cpu_time(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def dense_gain(A, p, weights, calls):
    Q = np.linalg.qr(A * weights[:, None] ** (0.5 - 1 / p)).Q
    T = (1 - 2 / p) * (np.eye(len(A)) - (Q @ Q.T) ** 2 / weights[:, None])
    response, sums = np.eye(len(A)) - T, 0
    for _ in range(calls):
        response, sums = response @ T, sums + np.abs(response).sum(axis=1)
    return sums.max()


PARTS = {part.__name__: part for part in (reached, growth, finite, swinging, speed)}
