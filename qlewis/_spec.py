"""The string form ``name:key=value,key=value`` of oracles and matrix generators."""

import contextlib


def parse_spec(what: str, text: str) -> tuple[str, dict[str, object]]:
    """Split a string into its name and options. ``what`` names the argument in errors."""
    name, _, rest = text.partition(":")
    options: dict[str, object] = {}
    for item in filter(str.strip, rest.split(",")):
        key, _, value = (part.strip() for part in item.partition("="))
        if not key or not value:
            raise ValueError(f"{what} {text!r}: write each option as key=value, not {item!r}")
        if key in options:
            raise ValueError(f"{what} {text!r} gives {key} twice")
        options[key] = _parse_value(value)
    return name.strip(), options


def _parse_value(text: str) -> object:
    for number_type in (int, float):
        with contextlib.suppress(ValueError):
            return number_type(text)
    return {"none": None, "true": True, "false": False}.get(text.lower(), text)
