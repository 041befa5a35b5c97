"""From a study's axes to its tasks."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

from qlewis._spec import parse_spec
from qlewis.oracles._registry import as_oracle
from qlewis.studies._jobs import JOBS, configured_oracle
from qlewis.studies._study import Study
from qlewis.sweeps._identity import task_id
from qlewis.sweeps._tasks import Task

MAX_TASKS = 10**6
# These are hashed, so they stay as they are even if the library's own defaults change. A new key
# must default to None, which the hash leaves out.
_DEFAULTS = {
    "job": "weights",
    "method": "adaptive",
    "barrier": "lewis",
    "oracle": "exact",
    "seed": 0,
}
_ORACLE_KEYS = ("shots", "noise")


def expand(study: Study) -> list[Task]:
    """List the distinct runs. Repeats come last, so a part of a study covers its whole grid."""
    size = len(study.sources) * study.repeats * math.prod(map(len, study.axes.values()))
    if size > MAX_TASKS:
        raise ValueError(f"the study has {size:,} runs, and the limit is {MAX_TASKS:,}: split it")
    grid = list(_grid(study.axes))
    _check_keys_apply(study.axes, grid)
    definitions = [_definition(settings) for settings in grid]
    tasks: dict[str, Task] = {}
    for repeat, (index, source) in itertools.product(
        range(study.repeats), enumerate(study.sources)
    ):
        for settings, definition in zip(grid, definitions, strict=True):
            name = task_id(definition | {"matrix": source.identity, "repeat": repeat})
            tasks.setdefault(name, Task(name, index, settings, repeat))
    return list(tasks.values())


def _grid(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Yield each combination, without the keys that its job or its oracle has no use for."""
    for values in itertools.product(*axes.values()):
        given = {key: value for key, value in zip(axes, values, strict=True) if value is not None}
        settings: dict[str, Any] = _DEFAULTS | given
        job, oracle = settings["job"], settings["oracle"]
        if "p" in JOBS[job].keys and "p" not in settings:
            raise ValueError("a study of weights needs p, such as p = [4, 8]")
        used = ("job", "oracle", "seed", *JOBS[job].keys, *_oracle_keys(oracle))
        yield {key: settings[key] for key in used if key in settings}


@functools.cache
def _oracle_keys(oracle: str) -> tuple[str, ...]:
    built: Any = as_oracle(oracle)
    return tuple(field.name for field in dataclasses.fields(built) if field.name in _ORACLE_KEYS)


def _check_keys_apply(axes: dict[str, list[Any]], grid: list[dict[str, Any]]) -> None:
    used = set().union(*grid)
    for key, values in axes.items():
        if key not in used and any(value is not None for value in values):
            owner = "oracle" if key in _ORACLE_KEYS else "job"
            names = ", ".join(dict.fromkeys(settings[owner] for settings in grid))
            raise ValueError(f"{key} has no effect: no {owner} of this study ({names}) takes it")
    # Otherwise the rows would seem to show that an error of eps does no harm.
    if "eps" in used and all(as_oracle(text).exact for text in {s["oracle"] for s in grid}):
        raise ValueError(
            'eps has no effect on the exact oracle: name one that errs, such as oracle = "noisy"'
        )
    for oracle, shots, noise in {(s["oracle"], s.get("shots"), s.get("noise")) for s in grid}:
        configured_oracle(oracle, shots, noise)


def _definition(settings: dict[str, Any]) -> dict[str, object]:
    """Return what is hashed, the same whether shots and noise are keys or oracle options."""
    name, options = parse_spec("oracle", settings["oracle"])
    options |= {key: settings[key] for key in _ORACLE_KEYS if key in settings}
    rest = {key: value for key, value in settings.items() if key not in _ORACLE_KEYS}
    return rest | {"oracle": name, "oracle_options": options}
