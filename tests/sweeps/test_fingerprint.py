"""However code reaches a helper or an option, changing that changes the digest."""

import importlib
import random
import sys

import numpy as np
import pytest

import qlewis
from qlewis.sweeps._fingerprint import fingerprint

HELPER = "def f(x): return {number} * x\n"
WRAPPER = """
import functools
class Scaled:
    def __init__(self, f, factor):
        functools.update_wrapper(self, f)
        self.factor = factor
step = Scaled(lambda: 1, {number})
"""
SETTER = """
class Step:
    size = property(lambda self: 0, lambda self, value: {number})
step = Step()
"""
NAMESAKE = """
import scipy.linalg, scipy.sparse.linalg
expm = [scipy.linalg, scipy.sparse.linalg][{number}].expm
def step(A): return expm(A)
"""


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Write a module and its helpers with a number in them, and digest its `step` afresh."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "kit").mkdir()

    def written(source, number, part="digest"):
        files = {"edited": source, "aid": HELPER + "def g(): pass", "kit/part": HELPER}
        for name, text in (files | {"kit/__init__": ""}).items():
            (tmp_path / f"{name}.py").write_text(text.format(number=number))
        importlib.invalidate_caches()
        try:
            return getattr(fingerprint(importlib.import_module("edited").step), part)
        finally:
            for name in ("edited", "aid", "kit", "kit.part"):
                sys.modules.pop(name, None)

    return written


@pytest.mark.parametrize(
    "source",
    [
        "import aid\ndef step(x): return aid.f(x)",
        "import kit.part\ndef step(x): return kit.part.f(x)",
        "import aid\ndef step(x): return getattr(aid, 'f')(x)",
        "import aid\ndef step(x, module=aid): return module.f(x)",
        "import aid\nKINDS = dict(a=aid)\ndef step(x): return KINDS['a'].f(x)",
        "def step(x):\n import aid\n return aid.f(x)",
        "def step(x):\n from aid import f\n return f(x)",
        "def step(x):\n from kit import part\n return part.f(x)",
        HELPER + "def step(x): return globals()['f'](x)",
        "STAGES = dict.fromkeys(['ab', 'ba'][{number}])\ndef step(): return list(STAGES)",
        "from functools import cache\n@cache\ndef step(): step.size\nstep.size = {number}",
        WRAPPER,
        SETTER,
        NAMESAKE,
        "def __aid(): return {number}\ndef step(): return __aid()",
        "from numpy.ma import masked\ndef step(): return masked, {number}",
        "__size__ = {number}\ndef step(): return __size__",
        "import numpy\naid = numpy.frompyfunc(lambda x: {number}, 1, 1)\ndef step(): aid(1)",
        "SIZES = [{number}]\ndef step(): return globals()['SIZES']",
        "import aid\ndef step(): return eval('aid.f(1)')",
        "import abc\nstep = type('Step', (abc.ABC,), dict(run=lambda self: {number}))()",
        "from dataclasses import *\nstep = make_dataclass('Step', [('x', int, {number})])",
        "class Meta(type): size = {number}\nclass Step(metaclass=Meta): pass\nstep = Step()",
        "class Tags(set): size = {number}\nstep = Tags()",
    ],
)
def test_an_edit_changes_the_digest_and_a_new_import_does_not(digest, source):
    assert digest(source, 0) == digest(source, 0) != digest(source, 1)


@pytest.mark.parametrize(
    "source", ["import aid\ndef step(): aid.g()", "def step():\n from aid import g\n g()"]
)
def test_a_helper_that_is_not_used_does_not_count(digest, source):
    assert digest(source, 0) == digest(source, 1)


@pytest.mark.parametrize(
    "source",
    [
        "from scipy.stats import chi2, norm\nlaw = [chi2, norm][{number}]\ndef step(): law.sf(1)",
        "from scipy.stats import norm\nlaw = norm(scale={number})\ndef step(): law.sf(1)",
        "from numpy.random import normal\ndef step(): normal({number})",
        "from random import gauss\ndef step(): gauss({number})",
        "import numpy\nown = numpy.random.RandomState({number})\ndef step(): own.normal()",
    ],
)
def test_the_global_generators_differ_in_each_process_and_do_not_count(digest, source):
    before = digest(source, 1)
    np.random.random(), random.random()  # noqa: NPY002
    assert before == digest(source, 1) != digest(source, 0)


@pytest.mark.parametrize(
    ("source", "unseen"),
    [
        ("import os\ndef step(): os.environ['SIZE']", ["environ"]),
        ("import sys\ndef step(): float(sys.argv[1])", ["argv"]),
        ("def step(name): pandas.read_pickle(name)", ["read_pickle"]),
        ("class Rule: pass\ndef step(): Rule.__subclasses__()", ["__subclasses__"]),
        ("import numpy\ndef step(): [numpy.loadtxt(name) for name in 'ab']", ["loadtxt"]),
        ("import importlib\ndef step(): importlib.import_module('aid').f(1)", ["import_module"]),
        ("SIZE_1 = [2]\ndef step(k): globals()['SIZE_' + k]", ["globals"]),
        ("sizes = (k for k in [1, 2])\ndef step(): next(sizes)", ["a generator"]),
        ("import numpy\nSIZE = [2]\ndef step(): globals()['SIZE']", []),
        ("import threading\nlock = threading.Lock()\ndef step(): lock.acquire()", []),
        ("import aid, numpy\ndef step(): numpy.exp(aid.f(1))", []),
        (WRAPPER, []),
    ],
)
def test_what_the_digest_cannot_cover_is_listed(digest, source, unseen):
    assert digest(source, 0, "unseen") == unseen


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="digests vary with Python's version")
@pytest.mark.parametrize(
    ("base", "options", "released", "other"),
    [
        (qlewis.NoisyOracle, {"model": "bias"}, "3837d8d07049", {"model": "bias", "bits": 8}),
        (qlewis.GroverOracle, {}, "9198a6072ad6", {"bits": 8}),
        (qlewis.SamplerOracle, {}, "426b45b33157", {"noise": "dead"}),
        (qlewis.AmplitudeOracle, {}, "249dd83757e4", {"noise": 1e-3}),
    ],
)
def test_a_subclass_of_an_oracle_keeps_the_digest_that_0_1_0_gave(base, options, released, other):
    kind = type("Mine", (base,), {"__module__": __name__})
    assert fingerprint(kind(**options)).digest.startswith(released)
    assert not fingerprint(kind(**other)).digest.startswith(released)


DATACLASS = """
import dataclasses, qlewis
@dataclasses.dataclass(frozen=True)
class Mine(qlewis.NoisyOracle):
    extra: float = 1.0
    def __hash__(self): return {number}
step = Mine()
"""


def test_a_dataclass_of_an_oracle_keeps_its_digest_until_it_is_edited(digest):
    assert digest(DATACLASS, 1) != digest(DATACLASS, 2)
    assert sys.version_info[:2] != (3, 11) or digest(DATACLASS, 1).startswith("7d93cb52d59a")
