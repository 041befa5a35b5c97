"""Every public function says what it takes and returns, with an example that runs on its own."""

import doctest
import inspect
import re

import pytest

import qlewis

PUBLIC = {name: getattr(qlewis, name) for name in qlewis.__all__}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_gives_its_arguments_result_and_an_example(name):
    function = PUBLIC[name]
    text = inspect.getdoc(function)
    signature = inspect.signature(function)
    described = ", ".join(re.findall(r"^    \**(\w+(?:, \w+)*): ", text, re.MULTILINE))
    assert set(signature.parameters) <= set(described.split(", "))
    assert "\nReturns:\n" in text or signature.return_annotation in (None, "None")
    assert "\nExamples:\n    >>> " in text


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>> " in PUBLIC[name].__doc__])
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures
