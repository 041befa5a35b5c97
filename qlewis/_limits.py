"""Size limits, checked before anything large is allocated."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

MAX_ROWS = 10**10
MAX_COLUMNS = 10_000
MAX_CALLS = 10**7  # A run keeps a record of each call in memory.
#: In a circuit that is flattened, to be run or exported.
MAX_GATES = 5 * 10**6
#: Every integer up to this one is a float.
EXACT_INTEGERS = 2**53

# For cgroups v2 and v1: the limit, the usage, and the prefix of the counts of cached file pages,
# which the usage includes and the kernel gives back on demand.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
_CACHE_AGES = ("active", "inactive")


def available_memory() -> int:
    """Return the bytes that this process may still allocate."""
    import psutil

    process = psutil.Process()
    room = [psutil.virtual_memory().available, *_cgroup_room(Path("/"))]
    if hasattr(process, "rlimit"):
        used = process.memory_info()
        for resource, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            limit = process.rlimit(resource)[0]
            if limit != psutil.RLIM_INFINITY:
                room.append(limit - taken)
    return max(int(min(room)), 0)


def _cgroup_room(root: Path) -> Iterator[int]:
    """Yield what is left under each limit that a container or a batch scheduler has set."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controller, group = membership.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, usage, cache = _CGROUP_FILES[controller]
        for ancestor in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
            folder = root / "sys/fs/cgroup" / controller / ancestor
            # A group without a limit has no such file, or "max" in it.
            with contextlib.suppress(OSError, ValueError):
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield room + sum(int(stats.get(f"{cache}{age}_file", 0)) for age in _CACHE_AGES)


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse work that needs more than the free memory, in bytes."""
    if size < 2**26:
        return
    free = available_memory()
    if size > free:
        raise ValueError(
            f"{what} needs {_in_units(size)} of memory, and {_in_units(free)} is free. {advice}"
        )


def _in_units(size: float) -> str:
    for power, unit in ((20, "MiB"), (30, "GiB")):
        if size < 999 * 2**power:
            return f"{size / 2**power:.3g} {unit}"
    return f"{size / 2**40:.3g} TiB"


def check_shape(rows: int, columns: int) -> None:
    """Refuse a matrix that is past the limits on rows or columns."""
    if rows > MAX_ROWS:
        raise ValueError(f"the matrix has {rows:,} rows, and the limit is {MAX_ROWS:,}")
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"the matrix has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "qlewis is for tall matrices: select fewer columns, or transpose it"
        )
