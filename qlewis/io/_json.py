"""Strict JSON of any result."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np


def to_json(result: object) -> str:
    """Write a dataclass or mapping as one object. NaN and the infinities become null."""
    return json.dumps(_plain(result), allow_nan=False)


def public_fields(value: Any) -> Mapping[Any, Any]:
    """Return the fields of a dataclass by name, or a mapping as it is."""
    if isinstance(value, Mapping):
        return value
    names = (field.name for field in dataclasses.fields(value))
    return {name: getattr(value, name) for name in names if not name.startswith("_")}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping) or dataclasses.is_dataclass(value):
        return {str(key): _plain(item) for key, item in public_fields(value).items()}
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f":
            return np.where(np.isfinite(value), np.asarray(value, object), np.array(None)).tolist()
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
