"""From a method's candidate to a status that is true of the program that the user meant.

The floats are first taken literally, and as a rule that settles it. But rows such as 0.1 + 0.2 +
0.7 = 1 are redundant as meant and not as floats, and a literal proof can rest on the difference.
It then has a huge point or huge multipliers. In that case, and where exact arithmetic would be
slow, a status is proved of a nearby program, and the two readings are compared.
"""

import time
from dataclasses import replace

from qlewis.lp._noise import without_noise
from qlewis.lp._problem import Problem
from qlewis.lp._result import STOPPED, Claim, Outcome, unproved
from qlewis.lp._run import TIME_UP, Budget
from qlewis.lp._units import natural_units
from qlewis.lp.proof._duality import meets_tol
from qlewis.lp.proof._highs import second_opinions
from qlewis.lp.proof._literal import prove_literally, solve_loosened
from qlewis.lp.proof._nearby import prove_nearby
from qlewis.lp.proof._readings import STABLE, Amplification, choose_reading, questioned

_QUICK_EFFORT = 3e4


def prove(given: Problem, claim: Claim, budget: Budget) -> Outcome:
    """Return the true status, which need not be the one claimed.

    The proofs are tried from the cheapest up, until one does not rest on errors in the data. A good
    claim takes one pass over a tall matrix. With no effort in the budget, only a literal proof in
    floating point is tried.
    """
    tol, effort, deadline = budget
    amplification = Amplification(given)
    literal = prove_literally(given, claim, Budget(tol, min(effort, _QUICK_EFFORT), deadline))
    if not effort or amplification(literal) <= STABLE:
        return literal

    def is_accurate(outcome: Outcome) -> bool:
        solution = outcome.solution
        return outcome.is_proved and (not solution or meets_tol(given, solution, tol))

    def flaws(outcome: Outcome) -> tuple[bool, float, float]:
        return not is_accurate(outcome), outcome.recheck, amplification(outcome)

    units = natural_units(without_noise(given))
    problem = replace(given, units=None if units.are_extreme else units)
    nearby, suggestion = prove_nearby(problem, claim, budget), None
    opinions = second_opinions(problem, budget)
    while (not nearby or flaws(nearby) > (False, 0, STABLE)) and (opinion := next(opinions, None)):
        second, suggestion = opinion
        nearby = min(filter(None, [nearby, second]), key=flaws, default=None)
    if nearby and is_accurate(nearby):
        budget = budget._replace(effort=effort * nearby.recheck)
    if not literal.is_settled and budget.effort > _QUICK_EFFORT:
        literal = prove_literally(given, claim, budget)
    if nearby:
        outcome = choose_reading(problem, literal, nearby, amplification, tol)
    elif time.monotonic() > deadline:
        return unproved(STOPPED, TIME_UP, literal.solution)
    elif literal.closest is not None:
        outcome = solve_loosened(problem, literal.closest, budget)
    else:
        outcome = literal
    if suggestion and not outcome.warning and amplification(outcome) > STABLE:
        return questioned(problem, outcome, suggestion)
    return outcome
