"""The public names are closed: what they hand to a user has a public type."""

import dataclasses
import inspect
import re

import pytest

import qlewis


@pytest.mark.parametrize("name", qlewis.__all__)
def test_what_is_returned_or_passed_to_a_callback_is_public(name):
    public = getattr(qlewis, name)
    handed = []
    if inspect.isfunction(public):
        handed = [public.__annotations__.get(key) for key in ("return", "callback")]
    elif dataclasses.is_dataclass(public):
        handed = [field.type for field in dataclasses.fields(public) if field.name[0] != "_"]
    # Request documents the two members of its matrix that an oracle may use.
    allowed = {*qlewis.__all__, *["TallMatrix"] * (public is qlewis.Request)}
    assert set(re.findall(r"qlewis\.[\w.]+\.(\w+)", str(handed))) <= allowed
