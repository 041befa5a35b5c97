"""The ``qlewis`` program: its commands, and how it ends."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

import qlewis
from qlewis.cli import _circuits, _study
from qlewis.cli._certify import certify
from qlewis.cli._ellipsoid import ellipsoid
from qlewis.cli._lp import lp
from qlewis.cli._options import option, reporting
from qlewis.cli._regress import regress
from qlewis.cli._resources import resources, runtime
from qlewis.cli._sample import sample
from qlewis.cli._scores import scores
from qlewis.cli._weights import weights
from qlewis.cli._worst_case import worst_case

_BAD_INPUT = 2
_PENDING = 3
_INTERRUPTED = 130  # 128 + the signal's number, as shells report it.
_PIPE_CLOSED = 141


class _Program(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _plain_endings():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _plain_endings(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return super().invoke(ctx)


@contextlib.contextmanager
def _plain_endings() -> Iterator[None]:
    """Turn bad input, Ctrl-C and failed output into one message and an exit status."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        _stop(_INTERRUPTED, "interrupted")
    except BrokenPipeError:
        _stop(_PIPE_CLOSED, "error: the pipe was closed before all the output was written")
    except MemoryError as error:
        _stop(_BAD_INPUT, f"error: out of memory. {error}".strip())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _stop(_BAD_INPUT, f"error: {place}{error.strerror or error}")
    except (ValueError, TypeError) as error:
        _stop(_BAD_INPUT, f"error: {error}")
    except qlewis.Pending as waiting:
        _stop(_PENDING, str(waiting))


def _stop(status: int, message: str) -> NoReturn:
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)
    raise typer.Exit(status)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    # A command reports a missed tolerance itself, with exit status 1.
    if category.__name__ != "ConvergenceWarning":
        print(f"warning: {message}", file=sys.stderr)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qlewis {qlewis.__version__}")
        raise typer.Exit


app = typer.Typer(
    cls=_Program,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@app.callback()
def _program(
    version: bool = option(
        "--version", "Show the version.", False, callback=_print_version, is_eager=True
    ),
) -> None:
    """Lewis weights from approximate leverage scores, classical or quantum.

    Start with: qlewis weights FILE -p 4
    """


_COMMANDS = weights, scores, certify, sample, regress, ellipsoid, lp, resources, runtime, worst_case
for _command in _COMMANDS:
    app.command()(reporting(_command))
app.add_typer(_study.app, name="study")
app.add_typer(_circuits.app, name="circuits")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the program and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="qlewis")
    except SystemExit as ending:
        # A normal exit would wait for a simulator's threads, or flush the broken output again.
        if ending.code == _INTERRUPTED or not _output_works():
            os._exit(ending.code if isinstance(ending.code, int) else _BAD_INPUT)
        raise


def _output_works() -> bool:
    try:
        sys.stdout.flush()
    except OSError:
        return False
    return True
