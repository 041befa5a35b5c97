"""Dual-only path following: the state is x, and multipliers come from each Newton system.

The barrier problem is to minimise cᵀx/μ − Σ v_i·log s_i. No interior point is given, and there may
be none, so the path starts on a nearby problem whose centre is known. Its rows are loosened by
``shift``·u, where u is each row's unit, and its multipliers may fall to −``tilt``·y₀, where y₀ are
the first multipliers. Shift and tilt shrink in proportion to μ, which keeps both x and y bounded
if there is an optimum, and each is dropped as soon as a Newton step can do without it. If there is
no optimum they cannot shrink: μ grows instead, and x or y grows along the ray that proves it.
"""

from dataclasses import dataclass

import numpy as np

from qlewis._types import Floats
from qlewis.lp._barrier import Barrier
from qlewis.lp._factor import Factor
from qlewis.lp._point import Rows
from qlewis.lp._tall import TallForm

NEAR = 0.7  # The distance from the path that a step may reach.
KEEP = 0.1  # The part of its expected slack that a step leaves to every row.
PRESSURE = 3.0
START = 3.0
FACTORS = (0.85, 0.7, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01)


@dataclass(frozen=True)
class Move:
    """Changes in x, in the residuals and in the multipliers."""

    x: Floats
    residual: Floats
    y: Floats


class Path:
    """Call ``linearise`` and ``advance`` in turn."""

    def __init__(self, form: TallForm, barrier: Barrier) -> None:
        self.form, self._barrier = form, barrier
        self.x = np.zeros(len(form.c))
        self.shift = max(1.0, -2 * np.min(form.h / form.row_unit, initial=0))
        self._residual = form.h + self.shift * form.row_unit
        self._y0 = barrier.weights / self._residual
        factor = Factor(form.G, np.sqrt(barrier.weights) / self._residual)
        pull = np.sqrt(form.c @ factor.solve(form.c))
        self.mu = self.tilt = START * float(pull) or form.objective_unit
        self.growth = 1.0

    def linearise(self) -> None:
        """Update the weights, and solve the Newton system for each way in which x may move."""
        self._barrier.update(self._rows(self._residual).slack)
        self.rows = rows = self._rows(self._residual)
        self._curvature = rows.curvature
        self._factor = Factor(self.form.G, np.sqrt(self._curvature))
        self._centring = self._move(0.0, self._untilted(rows.multipliers), self.form.c)
        self.y = rows.multipliers + self._centring.y
        change = -self._curvature * rows.residual
        self._descent = self._move(0.0, change, gain=change)
        self._unshift = self._untilt = None
        if self.shift:
            self._unshift = self._move(-self.shift * self.form.row_unit, 0.0)
        if self.tilt:
            tilt = self.tilt * self._y0
            gain = -2 * tilt * rows.cap_share
            self._untilt = self._move(0.0, tilt + gain, gain=gain)
        self.distance = rows.distance(self.y)

    def estimate(self, *, extrapolate: bool) -> tuple[Floats, Floats]:
        """Return x and y at this point, or where the tangent to the path meets μ = 0."""
        x, y = self.x, self._untilted(self.y)
        if extrapolate:
            move = self._tangent()
            x, y = x + self._centring.x + move.x, self.y + move.y
        return x, self._balanced(y, self.form.c)

    def rays(self) -> tuple[Floats, Floats]:
        """Return the directions in which x and y grow with μ."""
        return -self._descent.x, self._balanced(-self._descent.y, np.zeros(len(self.x)))

    def advance(self) -> None:
        """Take one step."""
        length = self._line_search()
        self.x = self.x + length * self._centring.x
        self._residual = self._residual + length * self._centring.residual
        self.log = f"len {length:.2f} dist {self.distance:.2f} press {self._pressure():.2f}"
        if self._pressure() > PRESSURE:
            if self._rows(self._residual).distance(self.y) < NEAR:
                self._retreat()
        else:
            self._drop_aids()
            self._descend()
        self._resynchronise()

    def _rows(self, residual: Floats, mu: float = 1.0, tilt: float = 1.0) -> Rows:
        """Return the rows at these residuals, with μ and the tilt multiplied by the factors."""
        cap = self.form.cap
        if cap is not None and self.tilt:
            cap = cap + 2 * tilt * self.tilt * self._y0
        return Rows(residual, mu * self.mu * self._barrier.weights, cap)

    def _untilted(self, y: Floats) -> Floats:
        return y - self.tilt * self._y0 if self.tilt else y

    def _move(self, loosen, force, cost=0.0, gain=0.0) -> Move:
        force = force - self._curvature * loosen
        x = -self._factor.solve(cost + self.form.transposed_times(force))
        residual = loosen - self.form.times(x)
        return Move(x, residual, gain - self._curvature * residual)

    def _balanced(self, y: Floats, cost: Floats) -> Floats:
        """Refine y until cost + Gᵀy = 0 to rounding."""
        for _ in range(2):
            x = self._factor.solve(cost + self.form.transposed_times(y))
            y = y - self._curvature * self.form.times(x)
        return y

    def _tangent(self) -> Move:
        moves = [move for move in (self._descent, self._unshift, self._untilt) if move]
        if len(moves) == 1:
            return moves[0]
        return Move(*(sum(getattr(move, part) for move in moves) for part in ("x", "residual", "y")))

    def _line_search(self) -> float:
        """Minimise the barrier along the centring move, by safeguarded Newton steps."""
        change = self._centring.residual
        low, high = 0.0, min(self.rows.reach(change, KEEP), 100.0)
        length, balance = min(1.0, high), self.y @ change
        for _ in range(8):
            rows = Rows(self._residual + length * change, self.rows.push, self.rows.cap)
            fall = rows.multipliers @ change - balance
            low, high = (length, high) if fall > 0 else (low, length)
            guess = min(length + fall / (rows.curvature @ change**2), high)
            if not abs(guess - length) > 0.05 * length:
                break
            length = guess if guess > low else (low + high) / 2
        return length

    def _pressure(self) -> float:
        """Return what the shift and the tilt are worth, over the gap."""
        worth = self.shift * (self.form.row_unit @ self.rows.multipliers)
        worth += self.tilt * (self._y0 @ self.rows.slack)
        return float(worth / self.rows.push.sum())

    def _apply(self, move: Move, length: float) -> None:
        self.x = self.x + length * move.x
        self._residual = self._residual + length * move.residual
        self.y = self.y + length * move.y

    def _is_near(self, move: Move, length: float, mu: float, tilt: float) -> bool:
        rows = self._rows(self._residual + length * move.residual, mu, tilt)
        return rows.distance(self.y + length * move.y) < NEAR

    def _drop_aids(self) -> None:
        move = self._unshift
        if move and self._rows(self._residual).reach(move.residual, 0.3) > 1 and self._is_near(move, 1, 1, 1):
            self._apply(move, 1)
            self.shift, self._unshift = 0.0, None
        move = self._untilt
        if move and self._rows(self._residual).reach(move.residual, 0.3) > 1:
            y = self.y + move.y
            inside = y > 0.3 * self.rows.multipliers
            if self.form.cap is not None:
                inside &= self.form.cap - y >= 0.3 * (self.rows.cap - self.rows.multipliers)
            if inside.all() and self._is_near(move, 1, 1, 0):
                self._apply(move, 1)
                self.tilt, self._untilt = 0.0, None

    def _descend(self) -> None:
        move, chosen = self._tangent(), 1.0
        reach = self._rows(self._residual).reach(move.residual)
        for factor in FACTORS:
            if (1 - factor) / reach > 1 - KEEP * factor or not self._is_near(move, 1 - factor, factor, factor):
                break
            chosen = factor
        self.log += f" reach {reach:.2f} factor {chosen}"
        if chosen < 1:
            self._apply(move, 1 - chosen)
            self.mu, self.shift, self.tilt = chosen * self.mu, chosen * self.shift, chosen * self.tilt
            self.growth = 1.0

    def _retreat(self) -> None:
        move, chosen = self._descent, 2.0
        reach = self._rows(self._residual).reach(-move.residual, 0.5)
        for factor in (4.0, 10.0, 30.0, 100.0):
            if factor > 4 * self.growth or factor - 1 > reach or not self._is_near(move, 1 - factor, factor, 1):
                break
            chosen = factor
        self._apply(move, -min(chosen - 1, reach))
        self.mu *= chosen
        self.growth *= chosen

    def _resynchronise(self) -> None:
        """Recompute the residuals from x, except those so small that rounding would swamp them."""
        fresh = self.form.h - self.form.times(self.x) + self.shift * self.form.row_unit
        close = abs(fresh - self._residual) < 0.01 * abs(self._residual)
        self._residual = np.where(close, fresh, self._residual)
