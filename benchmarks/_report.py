"""Timing, and writing measured tables and plots into the docs."""

import time
from dataclasses import dataclass
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


@dataclass
class Options:
    """What the runner was told, for the parts that run studies."""

    scratch: Path = Path()  # Empty at the start, and deleted at the end.
    folder: Path = Path()  # Where rows are kept and resumed from.
    workers: int = 1


OPTIONS = Options()


def best_time(function, repeats=3):
    """Return the shortest wall time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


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
