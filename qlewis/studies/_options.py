"""The options of any oracle, built in or the user's, and how to make it with other values."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qlewis._spec import code_name, import_dotted, is_dotted, parse_spec
from qlewis.oracles._contract import Oracle
from qlewis.oracles._registry import as_oracle


class OracleMaker:
    """An oracle in any form, whose options are still open. A class may have some with no default.

    Attributes:
        source: The class, function or object behind it.
        fixed: The options that its string form has set already.
        names: Every option that it takes.
    """

    def __init__(self, given: Any, folder: Path = Path()) -> None:
        self.fixed: dict[str, object] = {}
        if isinstance(given, str):
            name, self.fixed = parse_spec("oracle", given)
            given = import_dotted("oracle", name, folder) if is_dotted(name) else as_oracle(given)
        self.source = given
        self._build: Callable[..., Any]
        if isinstance(given, type):
            self.names, self._build = _parameters(given), given
        elif as_oracle(given) is given:
            self.names, self._build = _parameters(type(given)), partial(_remade, given)
        else:  # a function f(B, eps, rng, option=...)
            self.names, self._build = _parameters(given)[3:], partial(partial, given)

    def make(self, **options: object) -> Oracle:
        """Return the oracle with these options."""
        return as_oracle(self._build(**self.fixed | options))


def _parameters(function: Callable[..., Any]) -> list[str]:
    found = inspect.signature(function).parameters.values()
    return [one.name for one in found if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]


def _remade(oracle: Any, /, **options: object) -> Any:
    """Return an oracle of the same class, with the same options but for these."""
    if dataclasses.is_dataclass(type(oracle)):
        return dataclasses.replace(oracle, **options)
    kept = [name for name in _parameters(type(oracle)) if name not in options]
    if lost := [name for name in kept if not hasattr(oracle, name)]:
        raise TypeError(
            f"oracle {code_name(oracle)} cannot be made again with other options, since it has no "
            f"attribute {lost[0]}. Make it a dataclass, or give its dotted name"
        )
    return type(oracle)(**{name: getattr(oracle, name) for name in kept} | options)
