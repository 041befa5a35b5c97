"""The test of the contract, which every built-in oracle passes."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qlewis._checks import check_fraction, check_rng
from qlewis._types import Floats, Seed
from qlewis.linalg._matrix import TallMatrix
from qlewis.linalg._scores import exact_log_scores
from qlewis.oracles._contract import Answer, BrokenRule, Oracle, Request
from qlewis.oracles._guard import guarded_answer, oracle_name
from qlewis.oracles._registry import OracleLike, as_oracle

# Small enough that an honest oracle is never accused.
_FAILURE = 1e-6
_ROUNDING = 1e-10


class _Problem(NamedTuple):
    name: str
    A: Floats
    log_scale: Floats | None = None
    floor: float = 0.0
    hint: Floats | None = None


def check_oracle(oracle: OracleLike, *, eps: float = 0.3, rng: Seed = 0) -> None:
    """Test an oracle against the contract, on matrices of up to 16 × 3.

    Each answer must be well formed, and within the error that it vouches for on every row. The
    oracle must vouch for something, leave the matrix as it was, and give the same answer to the
    same request and seed. A pass is evidence, and no proof that the error holds on other matrices.

    Args:
        oracle: An oracle, its string form, or a function ``f(B, eps, rng) -> scores``.
        eps: The error to ask for.
        rng: A seed or a Generator for the oracle. The matrices are always the same.

    Returns:
        None, if no rule is broken.

    Raises:
        AssertionError: It names the oracle, the broken rule and the matrix that showed it.

    Examples:
        >>> import numpy as np, qlewis
        >>> qlewis.check_oracle("noisy")
        >>> def flat(B, eps, rng):
        ...     return np.full(len(B), B.shape[1] / len(B))
        >>> qlewis.check_oracle(flat)  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: oracle flat broke a rule: scores must be within the error vouched for...
    """
    built, eps, generator = as_oracle(oracle), check_fraction("eps", eps), check_rng(rng)
    broke = f"oracle {oracle_name(built)} broke a rule:"
    asked = []
    for problem in _problems():
        before = copy.deepcopy(generator)
        answer = _ask(built, problem, eps, generator)
        if fault := _inaccuracy(problem, answer, built.exact):
            raise AssertionError(f"{broke} {fault} (on {problem.name})")
        asked.append((problem, before, answer))
    if all(answer.eps == math.inf and answer.statistical_eps is None for *_, answer in asked):
        raise AssertionError(f"{broke} it must vouch for a finite error on some easy matrix")
    for problem, before, answer in asked[:3]:
        again = _ask(built, problem, eps, before)
        if again.cost != answer.cost or not np.array_equal(again.log_scores, answer.log_scores):
            raise AssertionError(
                f"{broke} the same request and seed must give the same answer. Keep no state "
                f"between calls, and draw only from request.rng (on {problem.name})"
            )


def _problems() -> Iterator[_Problem]:
    normal = np.random.default_rng(0).standard_normal
    yield _Problem("a Gaussian matrix", normal((11, 3)))
    yield _Problem("a single column", normal((5, 1)))
    yield _Problem("scaled rows", normal((8, 2)), 1000 + normal(8))
    yield _Problem("a single entry", normal((1, 1)))
    yield _Problem("a square matrix", normal((3, 3)))
    yield _Problem("zero rows", normal((6, 2)) * np.c_[[1, 0, 1, 0.05, 1, 0]])
    yield _Problem("a row of leverage 1", np.c_[normal(16), 0.3 * np.eye(16)[5]])
    yield _Problem("a wrong hint", normal((9, 2)), hint=np.linspace(-9, 0, 9))
    yield _Problem("rows below the floor", normal((7, 2)), -30.0 * (np.arange(7) % 3 == 2), 0.1)


def _ask(oracle: Oracle, problem: _Problem, eps: float, rng: np.random.Generator) -> Answer:
    A = problem.A.copy()
    request = Request(
        TallMatrix(A), problem.log_scale, eps, _FAILURE, rng, problem.floor, problem.hint
    )
    try:
        answer = guarded_answer(oracle, request)
    except BrokenRule as error:
        raise AssertionError(f"{error} (on {problem.name})") from None
    if not np.array_equal(A, problem.A):
        raise AssertionError(f"oracle {oracle_name(oracle)} broke a rule: it changed the matrix")
    return answer


def _inaccuracy(problem: _Problem, answer: Answer, exact: bool) -> str:
    """Return the rule on accuracy that the answer breaks, or nothing."""
    A = problem.A
    rows = np.flatnonzero(A.any(axis=1))
    true = np.exp(exact_log_scores(TallMatrix(A), problem.log_scale)[0])[rows]
    errors = np.abs(np.exp(answer.log_scores[rows]) - true) / (true + problem.floor)
    worst = f"row {rows[errors.argmax()]} is off by {errors.max():.3g}"
    if errors.max() > answer.eps + _ROUNDING:
        return f"scores must be within the error vouched for, {answer.eps:.3g}, but {worst}"
    if exact and max(errors.max(), answer.eps) > _ROUNDING:
        return f"with exact = True, errors must be mere rounding, but eps is {answer.eps:.3g}"
    return ""
