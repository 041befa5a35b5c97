"""The attributes of a user's subclass of a built-in oracle, laid out as in qlewis 0.1.0.

They are part of a run's hash, so with any other layout that release's rows would be run again.
"""

from typing import Any

# The options that each oracle has gained since, with their defaults.
_LATER_OPTIONS: dict[str, dict[str, int | None]] = {
    "NoisyOracle": {"additive": 0, "outliers": 0, "bits": None, "drift": 0},
    "GroverOracle": {"search": None, "bits": None},
}


def former_attributes(value: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes that count in an object's digest. Those left out follow from them."""
    built_in = [base for base in type(value).__mro__ if str(base.__module__).startswith("qlewis.")]
    name = built_in[0].__name__ if built_in else ""
    if name == "Runner" and value.sampler is None:
        return {
            "_noise": value._noise,
            "_device": None,
            "noisy": value.noisy,
            "native": value.native,
            "_given": (value._given, None),
            "_errors": value._errors,
        }
    if defaults := _LATER_OPTIONS.get(name):
        return {k: v for k, v in attributes.items() if k not in defaults or v is not defaults[k]}
    return attributes
