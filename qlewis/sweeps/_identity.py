"""The name and the seed of a run.

Both are part of the results format: changing either would orphan every stored row.
"""

import hashlib
import json
from collections.abc import Mapping


def task_id(definition: Mapping[str, object]) -> str:
    """Hash what defines a run: text, numbers, and lists and mappings of them.

    Entries that are None are left out, so a new optional setting changes no existing hash. Key
    order does not matter, and 4 is the same as 4.0.
    """
    text = json.dumps(_canonical(definition), sort_keys=True, separators=(",", ":"))
    # The letter keeps spreadsheets from reading a hash such as 12e34 as a number.
    return "t" + hashlib.sha256(text.encode()).hexdigest()[:20]


def task_seed(task: str) -> int:
    """Return the seed of a run: the hexadecimal digits of its task hash."""
    return int(task[1:], 16)


def _canonical(value: object) -> object:
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, Mapping):
        return {key: _canonical(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return value
