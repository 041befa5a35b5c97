"""Size limits, checked before anything large is allocated."""

MAX_ROWS = 10**10
MAX_COLUMNS = 10_000
MAX_CALLS = 10**8


def available_memory() -> int:
    """Return the bytes that this process may still allocate."""
    import psutil

    return int(psutil.virtual_memory().available)


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse work that needs more than the free memory, in bytes."""
    if size < 2**26:
        return
    free = available_memory()
    if size > free:
        raise ValueError(
            f"{what} needs {size / 2**30:,.3g} GiB of memory, and {free / 2**30:.3g} GiB is free. "
            f"{advice}"
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a matrix that is past the limits on rows or columns."""
    if rows > MAX_ROWS:
        raise ValueError(f"the matrix has {rows:,} rows, and the limit is {MAX_ROWS:,}")
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"the matrix has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "qlewis is for tall matrices: select fewer columns, or transpose it"
        )
