"""From what a user passes as ``oracle=`` to an oracle object."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeAlias

import qlewis
from qlewis._checks import check_choice
from qlewis._spec import is_dotted, load_dotted, parse_spec
from qlewis.oracles._contract import Oracle
from qlewis.oracles._guard import FunctionOracle

OracleLike: TypeAlias = Oracle | str | Callable[..., Any]

# Oracle "name" is the public class NameOracle, which loads only when it is asked for.
ORACLE_NAMES = ("exact", "sketch", "halving", "noisy", "sampler", "amplitude", "grover")


def as_oracle(oracle: OracleLike) -> Oracle:
    """Accept an oracle, a string ``"name:key=value,..."`` or a function ``f(B, eps, rng)``."""
    if isinstance(oracle, str) and is_dotted(oracle):
        oracle = load_dotted("oracle", oracle)
    if isinstance(oracle, Oracle):
        return oracle
    if isinstance(oracle, str):
        return _from_string(oracle)
    if isinstance(oracle, type) and issubclass(oracle, Oracle):
        raise TypeError(f"oracle must be an instance: write {oracle.__name__}(), with parentheses")
    if callable(oracle):
        return FunctionOracle(oracle)
    if hasattr(oracle, "answer"):
        raise TypeError(f"oracle {type(oracle).__name__} must be a subclass of qlewis.Oracle")
    raise TypeError(
        f"oracle must be an oracle object, a name or a function f(B, eps, rng), not {oracle!r}"
    )


def _from_string(text: str) -> Oracle:
    name, options = parse_spec("oracle", text)
    check_choice("oracle", name, (*ORACLE_NAMES, "worst"))  # which needs a run to aim at
    oracle_class = getattr(qlewis, f"{name.capitalize()}Oracle")
    keys = [field.name for field in dataclasses.fields(oracle_class)]
    if options and not keys:
        raise ValueError(f"oracle {name!r} takes no options, but got {text!r}")
    for key in options:
        check_choice(f"an option of oracle {name!r}", key, keys)
    return oracle_class(**options)
