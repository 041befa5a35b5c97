"""A user's subclass of a built-in oracle, laid out as in qlewis 0.1.0.

Its attributes and methods are part of a run's hash, so with any other layout that release's rows
would be run again.
"""

import copy
import dataclasses
from typing import Any

# The options that each oracle has gained since, with their defaults.
_LATER_OPTIONS: dict[str, dict[str, int | None]] = {
    "NoisyOracle": {"additive": 0, "outliers": 0, "bits": None, "drift": 0},
    "GroverOracle": {"search": None, "bits": None},
}


def former_attributes(value: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes that count in an object's digest. Those left out follow from them."""
    name = _built_in_base(type(value)).__name__
    if name == "Runner":
        from qlewis.quantum.devices._device import Device

        device = object.__new__(Device)
        vars(device).update(sampler=value.sampler, pass_manager=value._pass_manager)
        return {
            "_noise": value._noise,
            "_device": None if value.sampler is None else device,
            "noisy": value.noisy,
            "native": value.native,
            "_given": (value._given, value.sampler),
            "_errors": value._errors,
        }
    if defaults := _LATER_OPTIONS.get(name):
        return {k: v for k, v in attributes.items() if k not in defaults or v is not defaults[k]}
    return attributes


def former_methods(kind: Any) -> dict[str, Any]:
    """Return what ``dataclass`` would write for a subclass without the later options."""
    base = _built_in_base(kind)
    if base.__name__ not in _LATER_OPTIONS or "__dataclass_fields__" not in vars(kind):
        return {}
    later = [base.__dataclass_fields__[name] for name in _LATER_OPTIONS[base.__name__]]
    fields = [(f.name, f.type, copy.copy(f)) for f in dataclasses.fields(kind) if f not in later]
    namespace = {"__module__": kind.__module__, "__post_init__": None}
    twin = dataclasses.make_dataclass(kind.__name__, fields, namespace=namespace, frozen=True)
    methods = {"__match_args__": vars(twin)["__match_args__"]}
    for name in vars(kind).keys() & vars(twin).keys():
        code = getattr(vars(kind)[name], "__code__", None)
        if code and code.co_qualname.startswith("__create_fn__"):  # The user did not write it.
            methods[name] = vars(twin)[name]
            for cell in methods[name].__closure__ or ():
                cell.cell_contents = kind if cell.cell_contents is twin else cell.cell_contents
    return methods


def _built_in_base(kind: type) -> Any:
    """Return the nearest of qlewis's classes among a class and its bases, or else ``object``."""
    return next((b for b in kind.__mro__ if str(b.__module__).startswith("qlewis.")), object)
