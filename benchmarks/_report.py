"""Timing, and writing measured tables and plots into the docs."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

DOCS = Path(__file__).resolve().parent.parent / "docs"


def best_time(function, repeats=3):
    """Return the shortest wall time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def machine(*packages):
    """Describe the hardware and the versions of NumPy, SciPy and the given packages."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    processor = model[1] if model else platform.machine()
    pools = [pool for pool in threadpool_info() if "numpy" in pool["filepath"]]
    blas = "".join(f", {pool.get('architecture', 'unknown')} BLAS kernels" for pool in pools)
    python = platform.python_version()
    return f"{processor}, {os.cpu_count()} cores{blas}; Python {python}, {versions}"


def table(header, rows):
    """Format a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page, key, text):
    """Print text, and put it between ``<!-- key -->`` and ``<!-- /key -->`` in a docs page."""
    print(text, end="\n\n", flush=True)
    path = DOCS / page
    before, opening, rest = path.read_text(encoding="utf-8").partition(f"<!-- {key} -->")
    _, closing, after = rest.partition(f"<!-- /{key} -->")
    if not closing:
        raise ValueError(f"{page} has no markers for {key}")
    path.write_text(f"{before}{opening}\n{text}\n{closing}{after}", encoding="utf-8")


def save_figure(figure, name):
    """Write docs/figures/NAME.png."""
    figure.savefig(DOCS / "figures" / f"{name}.png", dpi=120, bbox_inches="tight")
