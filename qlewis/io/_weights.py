"""Files of weights: one row for each of the user's, with logarithms for weights that underflow."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from qlewis._types import Floats
from qlewis.io._atomic import PathLike
from qlewis.io._read import decimal_mark, read_file
from qlewis.io._source import as_ascii, first_bytes, plain_file, refusing_damage, zip_members
from qlewis.io._table import ReadOptions, Table, file_rows, list_names
from qlewis.io._write import write_rows
from qlewis.io.formats._arrays import npz_headers
from qlewis.linalg._input import as_matrix

# Leverage scores are the weights at p = 2. The plurals are the keys that --json prints.
_NAMES = ("weight", "weights", "score", "scores")
_TINY = float(np.finfo(float).tiny)


def write_weights(path: PathLike, table: Table, log_weights: Floats, name: str = "weight") -> None:
    """Write each row's weight and its logarithm."""
    with np.errstate(over="ignore"):
        write_rows(path, table, {name: np.exp(log_weights), f"log_{name}": log_weights})


def read_log_weights(
    path: PathLike, table: Table, notes: list[str], *, decimal: str | None, zeros: bool
) -> Floats:
    """Return a log weight for each row of the table's matrix.

    Args:
        path: What ``write_weights`` or ``--json`` wrote, or any table of one column.
        table: The table that the weights are for.
        notes: Receives what was inferred about a file of one column.
        decimal: The decimal mark, "point" or "comma", if the user gave it.
        zeros: Whether a row that is not zero may have weight 0.
    """
    with plain_file(path) as file:
        weights, logs = _weights_and_logs(_read_columns(file, decimal, notes))
        weights, logs = _line_up(weights, table), _line_up(logs, table)
        with np.errstate(all="ignore"):
            # Where the two disagree, someone edited the weight and left its logarithm.
            agree = np.isclose(np.exp(logs), weights, rtol=1e-15, atol=_TINY) & (weights >= 0)
            log_weights = np.where(agree, logs, np.log(weights))
        wrong = ~(log_weights < np.inf)
        if not zeros and (log_weights == -np.inf).any():
            wrong |= (log_weights == -np.inf) & as_matrix(table.matrix).nonzero_rows()
        if wrong.any():
            first = np.flatnonzero(wrong)[:1]
            raise ValueError(f"row {file_rows(table, first)[0] + 1}{_fault(weights[first[0]])}")
    return log_weights


def _fault(weight: float) -> str:
    if np.isnan(weight):
        return " has no weight"
    if weight == 0:
        return " has weight 0, but is not a zero row. If it underflowed, add a log_weight column"
    return f" has weight {weight:g}, but weights must be finite and not negative"


def _read_columns(file: Path, decimal: str | None, notes: list[str]) -> dict[str, Any]:
    start = first_bytes(file)
    if re.match(rb"\s*(\{|\[\s*[-\dn\[\]])", as_ascii(start)):
        with refusing_damage("JSON"):
            content = json.loads(file.read_bytes())
        return content if isinstance(content, dict) else {"weight": content}
    if start.startswith(b"PK") and "[Content_Types].xml" not in zip_members(file):
        names = [name for name in npz_headers(file) if name.removeprefix("log_") in _NAMES]
        if names:
            return {name: _table_columns(file, ReadOptions(key=name), [])["1"] for name in names}
    remarks: list[str] = []
    columns = _table_columns(file, ReadOptions(decimal=decimal_mark(decimal)), remarks)
    if start.startswith(b"\x93NUMPY"):
        return _with_second_array(file, columns)
    if len(columns) == 1:
        notes += remarks
    return columns


def _table_columns(file: Path, options: ReadOptions, notes: list[str]) -> dict[str, Floats]:
    table = read_file(file, options, notes).table
    if not isinstance(table.matrix, np.ndarray):
        raise ValueError("it holds a sparse matrix, and a column of weights is needed")
    if table.matrix.shape[0] == 1 and table.columns[0] == "1":
        return {"1": np.array(table.matrix[0], float)}
    names = (re.sub(r"[ .-]", "_", name.lower()) for name in table.columns)
    return dict(zip(names, np.array(table.matrix.T, float), strict=True))


def _with_second_array(file: Path, columns: dict[str, Floats]) -> dict[str, Floats]:
    with file.open("rb") as stream, refusing_damage(".npy"):
        weights = np.load(stream, allow_pickle=False)
        if not stream.peek(1):
            return columns
        return {"weight": weights, "log_weight": np.load(stream, allow_pickle=False)}


def _weights_and_logs(columns: dict[str, Any]) -> tuple[Floats, Floats]:
    """Return the weights, and their logarithms or NaN, in the order of the rows."""
    name = next((name for name in _NAMES if {name, f"log_{name}"} & columns.keys()), None)
    if name is None:
        if len(columns) != 1:
            raise ValueError(
                f"it has the {list_names(list(columns))}; "
                "it needs one called weight or log_weight, or a single column"
            )
        [name] = columns
    found = {key: _vector(key, columns[key]) for key in (name, f"log_{name}") if key in columns}
    with np.errstate(over="ignore"):
        weights = found[name] if name in found else np.exp(found[f"log_{name}"])
    logs = found.get(f"log_{name}", np.full(len(weights), np.nan))
    if len(logs) != len(weights):
        raise ValueError(f"it has {len(weights):,} weights but {len(logs):,} logarithms")
    if "row" in columns and name != "row":
        rows = _vector("row", columns["row"])
        if len(rows) != len(weights) or len(np.unique(rows)) < len(rows):
            raise ValueError("the column row must give each weight's row once")
        order = np.argsort(rows)
        return weights[order], logs[order]
    return weights, logs


def _vector(name: str, values: Any) -> Floats:
    try:
        return np.array(values, float).reshape(len(values))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers") from None


def _line_up(values: Floats, table: Table) -> Floats:
    rows = table.matrix.shape[0]
    if table.kept is not None and len(values) == len(table.kept):
        return values[table.kept]
    if len(values) != rows:
        raise ValueError(f"it has {len(values):,} weights, and the table has {rows:,} rows")
    return values
