"""The simplex method in exact arithmetic, for a start that is nearly the answer.

Only a few watched rows enter the ratio test. The others are surveyed in floating point, and read
exactly only where rounding leaves a doubt.
"""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from qlewis._types import Floats, Indices
from qlewis.lp._problem import Problem
from qlewis.lp._result import INFEASIBLE, OPTIMAL, UNBOUNDED, Solution
from qlewis.lp._run import Budget
from qlewis.lp.proof._basis import COLUMN, ROW, Key, Prices, SimplexBasis
from qlewis.lp.proof._enclosure import room
from qlewis.lp.proof._integers import (
    ONE,
    Vector,
    as_floats,
    as_integers,
    combine,
    dot,
    excess_signs,
    log_size,
    rounded,
)
from qlewis.lp.proof._rounding import EPS, UNDERFLOW, chunks, doubtful_rows

# These only choose among pivots that are all valid.
_LOG_NOISE = -30
_STALL = 2000


class Simplex:
    """Solves a problem exactly.

    Attributes:
        pivots: Those made after the start.
        contradiction: The multiplier of each row in the proof of infeasibility, if there is one.
        shortfall: The size of that contradiction, if its largest multiplier is scaled to 1.
        ray: The direction in the proof of unboundedness, if there is one.
    """

    def __init__(self, problem: Problem, x: Floats, budget: Budget) -> None:
        """Start at a point within the bounds."""
        self._problem, self._start = problem, x
        self._basis = SimplexBasis(x, budget.effort, budget.deadline)
        self._cost, self._cost_scale = as_integers(problem.c)
        self._rows: dict[Key, Vector] = {}
        self._scales: dict[int, int] = {}
        self._watched: set[Key] = set()
        self._stalled = self.pivots = 0
        self._random = random.Random(0)
        self.contradiction: Vector = {}
        self.shortfall = 0.0
        self.ray: Vector = {}

    @property
    def point(self) -> Floats:
        """The point, rounded to the nearest floats."""
        return rounded(self._basis.point, len(self._problem.c))

    @property
    def gain(self) -> float:
        """How far the objective falls along the ray, if its largest entry is scaled to 1."""
        return -dot(self._cost, self.ray) / (self._cost_scale * max(map(abs, self.ray.values())))

    def activate(self, rows: Indices) -> None:
        """Make these rows tight in turn, but for those that depend on earlier ones."""
        basis, problem = self._basis, self._problem
        free = {j: math.log2(r) for j, r in enumerate(room(problem, self._start).tolist()) if r > 0}
        # Each new row meets every earlier edge. Charged now, a hopeless start is not begun.
        basis.spend(10 * min(len(rows), len(free)) ** 2)
        for key, row in self._read(rows):
            if len(basis.basic) >= len(free):
                break
            _, reduced, scale = basis.prices(row)
            gains = {j: math.log2(abs(reduced[j])) + free[j] for j in reduced.keys() & free.keys()}
            if gains:
                j = max(gains, key=gains.__getitem__)
                usual = max(math.log2(abs(row[k])) + free[k] for k in row.keys() & free.keys())
                if gains[j] > usual + math.log2(scale) + _LOG_NOISE:
                    rising = (reduced[j] > 0) == (dot(row, basis.point) <= 0)
                    self._step((COLUMN, j, 1 if rising else -1), key)
        nearest = np.argsort(problem.residual(self._start)[: problem.inequalities], kind="stable")
        equalities = rows[rows >= problem.inequalities]
        for key, _ in self._read(np.append(nearest[: 2 * len(problem.c)], equalities)):
            self._watched.update(
                side for side in self._sides(key[1]) if dot(self._rows[side], basis.point) <= 0
            )
        self._stalled = self.pivots = 0

    def solve(self, *, any_descent: bool = False) -> int:
        """Return the status. On a cone, ``any_descent`` takes a negative objective for a ray."""
        status = OPTIMAL
        broken = self._broken(self._basis.point)
        while True:
            if not all(map(self._admit, broken)):
                return INFEASIBLE
            if any_descent and dot(self._cost, self._basis.point) < 0:
                if broken := self._broken(self._basis.point):
                    continue
                self.ray = {j: entry for j, entry in self._basis.point.items() if j != ONE}
                return UNBOUNDED
            ray = self._descend() if status == OPTIMAL else None
            broken = self._broken(ray) if ray else []
            if ray and not broken:
                status, self.ray = UNBOUNDED, ray  # Provided that there is a feasible point.
            if not (broken := broken or self._broken(self._basis.point)):
                return status

    def solution(self) -> Solution:
        """Return the optimum and its marginals, rounded to the nearest floats."""
        problem, point = self._problem, self._basis.point
        multipliers, reduced, scale = self._basis.prices(self._cost)
        scale *= self._cost_scale
        x, y = self.point, as_floats(self._marginals(multipliers), scale, len(problem.b))
        costs = as_floats(reduced, scale, len(x))
        optimum = Fraction(dot(self._cost, point), self._cost_scale * point[ONE])
        optimum += Fraction(problem.constant)
        fun = float(optimum)
        gap = 0.0 if fun == optimum else math.ulp(fun)
        return Solution(x, problem.residual(x), y, costs.clip(min=0), costs.clip(max=0), fun, gap)

    def _marginals(self, multipliers: dict[Key, int]) -> Vector:
        """Turn multipliers of the integer rows into marginals of the user's rows."""
        return {i: -sign * m * self._scales[i] for (_, i, sign), m in multipliers.items()}

    def _descend(self) -> Vector | None:
        """Reach the optimum over the watched rows, or return a ray that none of them stops."""
        while gains := self._gains(self._basis.prices(self._cost)):
            move = min(gains) if self._stalled > _STALL else max(gains, key=gains.__getitem__)
            if not self._step(move):
                return self._basis.direction(move)
        return None

    def _admit(self, key: Key) -> bool:
        """Meet one more row and watch it, or return False if the watched rows forbid that."""
        basis = self._basis
        while dot(self._rows[key], basis.point) > 0:
            prices = basis.prices(self._rows[key])
            if gains := self._gains(prices):
                self._step(min(gains) if self._stalled > _STALL else self._cheapest(gains), key)
            else:
                self.contradiction = self._marginals(prices.multipliers | {key: prices.scale})
                largest = max(map(abs, self.contradiction.values()))
                excess = prices.scale * dot(self._rows[key], basis.point)
                self.shortfall = excess / (largest * basis.point[ONE])
                return False
        self._watched.add(key)
        return True

    def _gains(self, prices: Prices) -> dict[Key, float]:
        """Return the moves that lower an objective, with the logarithms of their slopes."""
        moves = [key for key, m in prices.multipliers.items() if m < 0 and self._may_leave(key)]
        for j, slope in prices.reduced.items():
            move = (COLUMN, j, -1 if slope > 0 else 1)
            if j != ONE and ((bound := self._bound(move)) is None or dot(bound, self._basis.point)):
                moves.append(move)
        self._basis.spend(10 * len(prices.reduced))
        return {move: self._slope(prices, move)[1] for move in moves}

    def _slope(self, prices: Prices, move: Key) -> tuple[bool, float]:
        """Return whether a move raises an objective, and the logarithm of the rate."""
        if move[0] == ROW:
            rate, unit = prices.multipliers.get(move, 0), log_size(self._rows[move])
        else:
            rate, unit = move[2] * prices.reduced.get(move[1], 0), 0
        return rate > 0, math.log2(abs(rate)) - math.log2(prices.scale) + unit if rate else -np.inf

    def _cheapest(self, gains: dict[Key, float]) -> Key:
        """Return the move that gains at least cost to the objective, as the dual simplex would."""
        prices, least = self._basis.prices(self._cost), log_size(self._cost) + 2 * _LOG_NOISE

        def price(move: Key) -> float:
            rises, slope = self._slope(prices, move)
            return (max(slope, least) if rises else least) - gains[move]

        return min(gains, key=price)

    def _step(self, move: Key, goal: Key | None = None) -> bool:
        """Pivot on the first constraint that a move meets, and return whether there is one."""
        basis = self._basis
        direction = basis.direction(move)
        bounds = [(COLUMN, j, 1 if entry > 0 else -1) for j, entry in direction.items()]
        stops: list[tuple[int, int, Key, Vector]] = []
        for key in [goal] * bool(goal) + sorted([*self._watched, *bounds]):
            assert key
            row = self._rows[key] if key[0] == ROW else self._bound(key)
            rate = dot(row, direction) if row else 0
            if row and (rate > 0 or (key == goal and rate)):
                slack, rate = abs(dot(row, basis.point)), abs(rate)
                nearer = stops[0][0] * rate - slack * stops[0][1] if stops else 1
                if nearer >= 0:
                    stops = [*(() if nearer else stops), (slack, rate, key, row)]
        basis.spend(20 * (len(self._watched) + len(bounds)))
        if not stops:
            return False
        # Ties go to the goal, and after a long stall to the least key, which is Bland's rule.
        is_forced = stops[0][2] == goal or self._stalled > _STALL
        slack, _, key, row = stops[0] if is_forced else max(stops, key=self._steepness)
        basis.pivot(move, direction, key, row)
        self.pivots += 1
        self._stalled = 0 if slack else self._stalled + 1
        return True

    def _steepness(self, stop: tuple[int, int, Key, Vector]) -> float:
        """Rank tied constraints as a small random change in their limits would."""
        _, rate, _, row = stop
        return math.log2(rate) - log_size(row) + self._random.random()

    def _broken(self, vector: Vector) -> list[Key]:
        """Return a few rows that a point or a ray breaks, worst first. None means none at all."""
        problem = self._problem if ONE in vector else self._problem.cone
        x = rounded(vector, len(problem.c))
        radius = np.zeros(len(x) + 1)
        radius[list(vector)] = UNDERFLOW
        residual, rows, need = doubtful_rows(problem, x, EPS * abs(x) + radius[:ONE])
        self._basis.spend(1000 + (problem.A_ub.size + 20 * len(rows)) / 50)
        worst = rows[np.argsort(residual[rows] / (need + UNDERFLOW), kind="stable")]
        suspects = np.append(np.arange(problem.inequalities, len(problem.b)), worst)
        missed = (self._read(part) for part in self._missed(suspects, vector))
        sides = (side for part in missed for key, _ in part for side in self._sides(key[1]))
        broken = (side for side in sides if dot(self._rows[side], vector) > 0)
        return list(itertools.islice(broken, len(x)))

    def _missed(self, rows: Indices, vector: Vector) -> Iterator[Indices]:
        """Yield, in batches, the rows that a point or a ray breaks."""
        for part, block in chunks(self._problem, rows):
            self._basis.spend(2 * int(np.count_nonzero(block)))
            signs = excess_signs(block, self._problem.b[part], vector)
            yield part[np.where(part < self._problem.inequalities, signs > 0, signs != 0)]

    def _read(self, rows: Indices) -> Iterator[tuple[Key, Vector]]:
        """Yield rows as integers, without their exact copies."""
        seen = set()
        for part, block in chunks(self._problem, rows):
            for i, entries in zip(part.tolist(), block, strict=True):
                limit = self._problem.b[i]
                content = entries.tobytes(), limit, i < self._problem.inequalities
                if content in seen:
                    continue
                seen.add(content)
                if i not in self._scales:
                    row, self._scales[i] = as_integers(entries, -limit)
                    self._rows |= {side: combine([(side[2], row)]) for side in self._sides(i)}
                self._basis.spend(10 + 2 * len(self._rows[ROW, i, 1]))
                yield (ROW, i, 1), self._rows[ROW, i, 1]

    def _sides(self, i: int) -> list[Key]:
        return [(ROW, i, 1)] + [(ROW, i, -1)] * (i >= self._problem.inequalities)

    def _may_leave(self, key: Key) -> bool:
        return key[1] < self._problem.inequalities

    def _bound(self, key: Key) -> Vector | None:
        _, j, sign = key
        bound = float((self._problem.upper if sign > 0 else self._problem.lower)[j])
        if math.isinf(bound):
            return None
        above, below = bound.as_integer_ratio()
        return {j: sign * below, ONE: -sign * above}
