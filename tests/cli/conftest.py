import pytest
from typer.testing import CliRunner

from qlewis.cli._app import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in a scratch folder. The result has exit_code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=None):
        return CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)

    return run
