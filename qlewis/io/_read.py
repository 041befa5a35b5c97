"""One reader for every kind of table."""

from collections.abc import Sequence

import numpy as np

from qlewis.io._atomic import PathLike
from qlewis.io._table import Table, find_column

__all__ = ["Table", "read_table"]


def read_table(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    intercept: bool = False,
    drop_missing: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_lines: int | None = None,
    key: str | None = None,
) -> Table:
    """Read the numeric columns of a CSV, .npy or Matrix Market file."""
    import pandas as pd
    import scipy.io

    if str(path).endswith((".npy", ".mtx")):
        data = np.load(path) if str(path).endswith("y") else scipy.io.mmread(path).tocsr()
        return Table(data, tuple(str(j + 1) for j in range(data.shape[1])))
    frame = pd.read_csv(path, sep=delimiter, engine="python").select_dtypes("number")
    frame = frame.drop(columns="rownames", errors="ignore")
    if columns:
        frame = frame.iloc[:, [find_column(tuple(frame.columns), name) for name in columns]]
    if intercept:
        frame.insert(0, "intercept", 1.0)
    kept = frame.notna().all(axis=1).to_numpy()
    if not kept.all() and not drop_missing:
        raise ValueError(f"{path} has missing values: use --drop-missing")
    return Table(frame.to_numpy(float)[kept], tuple(frame.columns), None, kept)
