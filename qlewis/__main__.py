"""Runs the command line as ``python -m qlewis``."""

from qlewis.cli._app import main

if __name__ == "__main__":
    main()
