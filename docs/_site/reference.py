"""Writes docs/reference from the code: a page for each public name, and one for the commands."""

import inspect
import re
import shutil
from pathlib import Path

import typer.main

import qlewis
from qlewis.cli._app import app as program

FOLDER = Path(__file__).parent.parent / "reference"


def heading(title, rule):
    return f"{title}\n{rule * len(title)}\n"


def name_page(name):
    thing = getattr(qlewis, name)
    if inspect.isclass(thing):
        # A result's fields are described by its docstring. An oracle's are its arguments.
        body = f".. autoclass:: qlewis.{name}\n   :members:\n"
    else:
        body = f".. autofunction:: qlewis.{name}\n"
    return f"{heading(name, '=')}\n{body}"


def python_page():
    lines = [heading("Functions and classes", "=")]
    for title, belongs in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        names = [name for name in qlewis.__all__ if belongs(getattr(qlewis, name))]
        lines += [heading(title, "-"), ".. autosummary::", "   :nosignatures:", ""]
        lines += [*(f"   ~qlewis.{name}" for name in names), ""]
    lines += [".. toctree::", "   :hidden:", "", *(f"   qlewis.{name}" for name in qlewis.__all__)]
    return "\n".join(lines) + "\n"


def literal(text):
    """Escape what reStructuredText would take for markup."""
    return "".join(f"\\{sign}" if sign in "\\*`|_" else sign for sign in text)


def command_sections(command, context):
    for name, child in getattr(command, "commands", {}).items():
        yield from command_sections(child, child.context_class(child, context, info_name=name))
    if hasattr(command, "commands"):
        return
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield heading(context.command_path, "-")
    yield f".. code-block:: text\n\n   {usage}\n"
    yield literal(inspect.cleandoc(command.help).replace("\b\n", "")) + "\n"
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            yield f"``{record[0]}``\n   {literal(' '.join(record[1].split()))}\n"


def commands_page():
    root = typer.main.get_command(program)
    sections = command_sections(root, root.context_class(root, info_name="qlewis"))
    return "\n".join([heading("Commands and flags", "="), *sections])


def write_pages(app):
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    pages = {f"qlewis.{name}": name_page(name) for name in qlewis.__all__}
    for name, text in (pages | {"python": python_page(), "commands": commands_page()}).items():
        (FOLDER / f"{name}.rst").write_text(text, encoding="utf-8")


def keep_bars(app, what, name, thing, options, lines):
    """In our docstrings |x| is an absolute value, and never a substitution."""
    lines[:] = [re.sub(r"(?<![^\s(])\|(?=\S)", r"\\|", line) for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("builder-inited", write_pages, priority=100)
