"""Linear programs from files, as linprog's arguments."""

import numpy as np

from qlewis.io._lp import read_lp


def read_arguments(path):
    """Return the minimisation that a file states."""
    return as_arguments(read_lp(path, []).problem)


def as_arguments(problem):
    """Return a problem without its constant, which linprog does not take."""
    b_ub, b_eq = np.split(problem.b, [problem.inequalities])
    rows = {"A_ub": problem.A_ub, "b_ub": b_ub, "A_eq": problem.A_eq, "b_eq": b_eq}
    return {"c": problem.c, **rows, "bounds": np.column_stack([problem.lower, problem.upper])}
