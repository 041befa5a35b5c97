"""The exact method, from no start at all, against an independent one."""

import numpy as np

from benchmarks._lp_hard import hard_program, solve_exactly
from qlewis.lp._problem import as_problem
from qlewis.lp.proof._verdicts import settle


def test_it_agrees_with_the_textbook_method_to_the_last_bit():
    seen = set()
    for seed in range(1000, 1120):
        lp = hard_program(seed)[1]
        with np.errstate(all="ignore"):
            outcome = settle(as_problem(**lp), None, None, 1e-8)
        status, optimum = solve_exactly(lp)
        seen.add(status)
        if outcome.loosened:
            assert status == 2 != solve_exactly(lp, 1e-8)[0]
        elif status == 0:
            assert outcome.solution.fun == float(optimum)
        else:
            assert outcome.status == status
    assert seen == {0, 2, 3}
