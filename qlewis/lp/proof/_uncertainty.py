"""How far each number of a program may be from the one that was meant.

Integers and short binary fractions are exact. Any other number has been rounded, and its decimal
digits show how: under 10 if it was typed, up to 14 if it was cut short, and more if computed.
"""

from typing import Any

import numpy as np
import scipy.sparse

from qlewis._limits import EXACT_INTEGERS
from qlewis._types import Floats, Indices, Mask
from qlewis.lp._problem import Problem, transposed
from qlewis.lp.proof._rounding import sizes

#: The relative error that a few operations may have left in a number.
ROUNDING = 2.0**-50
#: The error that a long computation may have left, as a share of its terms.
COMPUTED = 2.0**-46
# A short binary fraction has at most so many bits in all, and so many after the point.
_SHORT_BITS, _SHORT_PLACES = 45, 30
_FEWEST_DIGITS, _MOST_DIGITS = 10, 14
# Sums of money and timestamps have many digits too, but few after the point.
_FEWEST_PLACES = 6
# A larger coefficient is a date, a coordinate or a power of one, whose last digits are meant.
_LARGE = 1e4
_TABLE = 8
# Cancellation leaves a small number with few bits. One that is small by its units has all 53.
_LEFT_OVER, _LEFT_OVER_BITS = 1e-7, 32
# A limit is never blamed for more than this share of 1 + |b|, however large its row's terms are.
_MOST_BLAME = 1e-8


def row_uncertainty(problem: Problem, rows: Indices, x: Floats, *, ray: bool = False) -> Floats:
    """Return how far the errors in the data can move b − A·x in these rows, or A·x for a ray."""
    A = problem.rows(rows)
    errors = _coefficient_errors(problem, A, rows)
    if ray:
        return sizes(errors, x)
    # A variable that is at a rounded bound has that bound's error.
    at_bound = np.where((x == problem.lower) | (x == problem.upper), x, 0)
    moved = sizes(A, _errors(at_bound, problem.roundoff))
    return sizes(errors, x) + moved + _limit_errors(A, x, problem.b, rows, problem.roundoff)


def column_uncertainty(problem: Problem, y: Floats, *, ray: bool = False) -> Floats:
    """Return how far the errors in the data can move c − Aᵀy, or Aᵀy for a ray."""
    rows = np.flatnonzero(y)
    A = problem.rows(rows)
    moved = sizes(transposed(_coefficient_errors(problem, A, rows)), y[rows])
    if ray:
        return moved
    return moved + _limit_errors(transposed(A), y[rows], problem.c, slice(None), problem.roundoff)


def is_blurred_zero(values: Floats) -> Mask:
    """Return which numbers look like 1000.3 − 1000.1 − 0.2."""
    return (abs(values) < _LEFT_OVER) & _is_whole(np.ldexp(np.frexp(values)[0], _LEFT_OVER_BITS))


def looks_printed(problem: Problem, rows: Indices) -> bool:
    """Return whether these rows have a fraction of six to nine digits, as printing leaves."""
    size = abs(np.append(scipy.sparse.coo_array(problem.rows(rows)).data, problem.b[rows]))
    digits = _decimal_form(size[(size < 1) & ~_is_exact(size)])[0]
    return bool(np.any((digits >= _FEWEST_PLACES) & (digits < _FEWEST_DIGITS)))


def _coefficient_errors(problem: Problem, rows_of_A: Any, rows: Indices) -> Any:
    """Return a bound on the error of each coefficient in some rows, as a sparse matrix."""
    A = scipy.sparse.coo_array(rows_of_A)
    size = abs(A.data)
    digits, half_digit = _decimal_form(size)
    is_small = ~_is_exact(size) & (size < _LARGE)
    is_cut, is_computed = is_small & (half_digit > 0), is_small & (digits > _MOST_DIGITS)
    # A whole table that was cut short may have gained two digits since, from a factor like 0.95.
    if is_cut.sum() >= max(_TABLE, is_computed.sum()):
        half_digit *= 10 ** np.clip(digits - _FEWEST_DIGITS, 0, 2)
    # A computed coefficient, such as 1 − 0.9999 or sin π, errs as much as a typical one does.
    typical = problem.units.row[rows[A.row]] / problem.units.x[A.col] if problem.units else 0
    computed = np.maximum(COMPUTED * size, ROUNDING * typical)
    errors = problem.roundoff * size * ~_is_whole(size) + ROUNDING * size * ~_is_exact(size)
    errors += is_cut * half_digit + is_computed * computed + _difference_errors(size)
    return scipy.sparse.csr_array((errors, (A.row, A.col)), A.shape)


def _limit_errors(A: Any, x: Floats, limits: Floats, chosen: Any, roundoff: float) -> Floats:
    """Bound the errors of the chosen limits. A long one may be A·x, and err as its terms do."""
    # A limit that was meant as 0, like 0.3 − 0.1 − 0.2, has no size of its own.
    unit = sizes(A, np.ones(len(x)))
    floor = min(1, abs(limits).max(initial=0)) * np.where(unit > 0, np.minimum(unit, 1), 1)
    size = abs(limits[chosen])
    summed = np.minimum(COMPUTED * (sizes(A, x) + floor), _MOST_BLAME * (1 + size))
    is_sum = ~_is_exact(size) & (_decimal_form(size)[0] >= _FEWEST_DIGITS)
    return _errors(size, roundoff) + is_sum * summed


def _errors(values: Floats, roundoff: float) -> Floats:
    """Return a bound on the error of each limit, bound or cost, by itself."""
    size = abs(values)
    rounded = np.where(_is_exact(size), 0, ROUNDING * size + _decimal_form(size)[1])
    return rounded + roundoff * size * ~_is_whole(size)


def _difference_errors(size: Floats) -> Floats:
    """Return the error of 1 for each number with no finer bit, as a difference from 1 has none."""
    return ROUNDING / 2 * (_is_whole(np.ldexp(np.minimum(size, 1), 53)) & ~_is_exact(size))


def _is_whole(values: Floats) -> Mask:
    return values == np.rint(values)


def _is_exact(size: Floats) -> Mask:
    is_short = _is_whole(np.ldexp(np.frexp(size)[0], _SHORT_BITS))
    is_short &= _is_whole(np.ldexp(size, _SHORT_PLACES))
    return (is_short | _is_whole(size)) & (size <= EXACT_INTEGERS)


def _decimal_form(size: Floats) -> tuple[Indices, Floats]:
    """Return each number's digits, from 5 to 15, and half the last one if it looks cut short."""
    size = np.maximum(size, 1e-290)
    before_point = np.floor(np.log10(size)) + 1
    scaled = size / 10 ** (before_point - _MOST_DIGITS)
    whole = np.rint(scaled)
    zeros = sum(whole % 10**k == 0 for k in range(1, _MOST_DIGITS - _FEWEST_PLACES + 2))
    is_decimal = abs(scaled - whole) <= ROUNDING / 2 * scaled
    digits = np.where(is_decimal, _MOST_DIGITS - zeros, _MOST_DIGITS + 1)
    places = digits - before_point
    # Small numbers that were printed to ten places have fewer digits than that.
    is_cut = is_decimal & (np.maximum(digits, places) >= _FEWEST_DIGITS) & (digits > _FEWEST_PLACES)
    is_cut &= places >= _FEWEST_PLACES
    return digits, is_cut * 10**-places / 2
