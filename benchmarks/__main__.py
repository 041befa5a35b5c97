"""Measure the manual's figures, and write them into it. With no NAME, list the benchmarks."""

import argparse
import contextlib
import importlib
import os
import platform
import re
import tempfile
import warnings
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from threadpoolctl import threadpool_info

import qlewis
from benchmarks._report import OPTIONS, publish

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
PACKAGES = ["numpy", "scipy", "pandas", "highspy", "qiskit", "qiskit-aer", "statsmodels", "cvxpy"]


def parts_of(name):
    return importlib.import_module(f"benchmarks.{name}").PARTS


def machine():
    """Describe the hardware, and the versions of the libraries that are timed."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.machine()
    pools = [pool for pool in threadpool_info() if "numpy" in pool["filepath"]]
    blas = "".join(f", {pool.get('architecture', 'unknown')} BLAS kernels" for pool in pools)
    versions = [f"Python {platform.python_version()}"]
    for name in PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    return f"{processor}, {os.cpu_count()} cores{blas}; {', '.join(versions)}."


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("name", nargs="?", choices=NAMES, metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default, all of them")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep and resume studies here")
    parser.add_argument("--workers", type=int, default=1, help="processes for studies")
    arguments = parser.parse_args()
    if arguments.name is None:
        for name in NAMES:
            print(f"{name}: {' '.join(parts_of(name))}")
        return
    parts = parts_of(arguments.name)
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{arguments.name} has no part {min(unknown)}, only {', '.join(parts)}")
    # A part that provokes a miss reads it from the result.
    warnings.simplefilter("ignore", qlewis.ConvergenceWarning)
    with tempfile.TemporaryDirectory() as scratch:
        OPTIONS.scratch = Path(scratch)
        OPTIONS.folder = arguments.keep or OPTIONS.scratch
        OPTIONS.folder.mkdir(parents=True, exist_ok=True)
        OPTIONS.workers = arguments.workers
        for part in arguments.parts or parts:
            parts[part]()
    publish("benchmarks.md", "machine", machine())


if __name__ == "__main__":
    main()
