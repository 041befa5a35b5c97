"""The program as a process: its start, Ctrl-C, closed pipes and full disks."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import qlewis
from qlewis.cli._app import app
from qlewis.cli._output import format_cost

ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-m", "qlewis"]
WEIGHTS = ["weights", str(ROOT / "examples" / "stackloss.csv"), "-p", "4"]
ENDLESS = [*WEIGHTS, "--method", "lee", "--rounds", "9000000"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /dev/full")


def run(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([*PROGRAM, *arguments], text=True, timeout=100, **options)


def test_help_loads_nothing_heavy():
    result = run("--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    loaded = set(re.findall(r"\| +(\w+)$", result.stderr, re.MULTILINE))
    assert "weights" in result.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "qiskit", "matplotlib", "dask"}


def test_the_manual_names_every_command_and_flag():
    def check(name, command):
        assert f"qlewis{name}" in manual
        for parameter in command.params:
            flags = [flag for flag in parameter.opts if flag.startswith("-")]
            assert not flags or any(re.search(rf"{flag}\b", manual) for flag in flags), flags
        for word, inner in getattr(command, "commands", {}).items():
            check(f"{name} {word}", inner)

    pages = (ROOT / "docs" / name for name in ("commands.md", "formats.md"))
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    check("", typer.main.get_command(app))


@linux_only
def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly(tmp_path):
    (output := tmp_path / "w.csv").write_text("earlier")
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*PROGRAM, *ENDLESS, "-o", output],
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        # A shell starts background jobs, such as this suite may be, with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while not re.search(rb"call [\d,]+, error", shown):
                shown += os.read(screen, 4096)
                assert len(shown) < 200_000, "the bar is redrawn but never advances"
            process.send_signal(signal.SIGINT)
            while b"interrupted" not in shown:
                shown += os.read(screen, 4096)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(screen)
    assert b"Traceback" not in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")  # The cursor is back.
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_text() == "earlier"


@linux_only
@pytest.mark.parametrize("arguments", [WEIGHTS, ["--version"]])
def test_a_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        result = run(*arguments, stdout=pipe)
    assert result.returncode == 141
    assert result.stderr == "error: the pipe was closed before all the output was written\n"


@linux_only
def test_standard_output_on_a_full_disk():
    with open("/dev/full", "wb") as full:
        result = run(*WEIGHTS, "--json", stdout=full)
    assert (result.returncode, result.stderr) == (2, "error: No space left on device\n")


@linux_only
@pytest.mark.parametrize(
    "name", ["w.csv", "w.csv.gz", "w.json", "w.npy", "w.npz", "w.png", "w.pdf"]
)
def test_a_write_that_runs_out_of_room_keeps_the_earlier_file(cli, tmp_path, name):
    import resource

    import matplotlib.font_manager  # noqa: F401  # It writes a cache when first loaded.

    (output := tmp_path / name).write_text("earlier")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    # A quota on file size fails a write half way, as a full disk does.
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, before[1]))
    try:
        result = cli(*WEIGHTS, "--plot" if name in ("w.png", "w.pdf") else "-o", name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (result.exit_code, result.stderr) == (2, f"error: {name}: File too large\n")
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_text() == "earlier"


def test_help_names_every_oracle_and_cuts_no_summary_short():
    oracles = {name[:-6].lower() for name in qlewis.__all__ if re.fullmatch(r".+Oracle", name)}
    text = run("weights", "--help").stdout.partition("--oracle")[2].partition("Options follow")[0]
    assert "worst" in oracles
    assert oracles <= set(re.findall(r"\w+", text))
    assert "..." not in run("--help").stdout.partition("Commands")[2]


def test_shots_without_circuits_are_described_alone():
    assert format_cost(qlewis.Cost(shots=5)).splitlines()[1:] == ["5 shots"]
