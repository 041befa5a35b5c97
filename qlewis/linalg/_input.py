"""From what a user passes as a matrix to a checked TallMatrix."""

import operator
import sys
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from qlewis._limits import EXACT_INTEGERS, check_shape, require_memory
from qlewis._types import Floats, MatrixLike
from qlewis.linalg._computed import ComputedRows
from qlewis.linalg._dask import DaskMatrix
from qlewis.linalg._gram import gram
from qlewis.linalg._matrix import Block, TallMatrix, dense

_CHEAP_GRAM_COLUMNS = 256


def as_matrix(A: MatrixLike, name: str = "A", *, vectors: int = 3) -> TallMatrix:
    """Check that A is a real, finite, non-empty 2-D matrix. Arrays are not copied.

    There must be room for so many ``vectors`` with an entry for each row.
    """
    if isinstance(A, TallMatrix):
        return A
    on_dask = _is_instance(A, "dask.array", "Array")
    sparse = scipy.sparse.issparse(A)
    computed = isinstance(A, ComputedRows)
    data = A if on_dask or sparse or computed else _as_array(A, name)
    if data.dtype.kind == "c":
        raise TypeError(f"{name} must be real, but has complex entries")
    if data.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold numbers, not values of type {data.dtype}")
    if data.ndim != 2:
        advice = f"; for one column pass {name}.reshape(-1, 1)" if data.ndim == 1 else ""
        raise ValueError(f"{name} must be 2-D, but is {data.ndim}-D of shape {data.shape}{advice}")
    if 0 in data.shape:
        raise ValueError(f"{name} is empty: its shape is {data.shape}")
    if on_dask and np.isnan(data.shape).any():
        raise ValueError(f"{name} has chunks of unknown size: call {name}.compute_chunk_sizes()")
    check_shape(*data.shape)
    n, d = data.shape
    require_memory(
        8 * (vectors * n + 6 * d * d), f"Work on {name} ({n} × {d})", "Use a smaller matrix."
    )
    if computed:
        return TallMatrix(data)  # It checks each row that it computes.
    if sparse:
        data = scipy.sparse.csr_array(data)
    matrix = DaskMatrix(data.rechunk({1: -1})) if on_dask else TallMatrix(data)
    _check_finite(matrix, name)
    _warn_of_rounded_integers(A if _is_instance(A, "pandas", "DataFrame") else data, matrix, name)
    return matrix


def _is_instance(value: object, module: str, class_name: str) -> bool:
    """Test against an optional library's class without importing that library."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], class_name))


def _as_array(A: MatrixLike, name: str) -> Any:
    if isinstance(A, str | bytes) or hasattr(A, "__fspath__"):
        raise TypeError(f"{name} must be a matrix, not a path: read it with qlewis.read_table")
    if _is_instance(A, "pandas", "DataFrame"):
        return _frame_values(A, name)
    if np.ma.is_masked(A):
        raise ValueError(f"{name} has masked entries: drop or fill them")
    try:
        array = np.asarray(A)
        if array.dtype != object:
            return array
        # Casting would drop the imaginary part of NumPy's own complex scalars.
        imaginary = any(isinstance(entry, complex | np.complexfloating) for entry in array.flat)
        return array.astype(complex if imaginary else float)
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} must be a rectangular array of real numbers: {error}") from None


def _frame_values(frame: Any, name: str) -> Any:
    others = [str(column) for column, dtype in frame.dtypes.items() if dtype.kind not in "fiub"]
    if others:
        raise TypeError(f"{name} has columns that are not real numbers: {', '.join(others)}")
    values = frame.to_numpy()
    return frame.to_numpy(float, na_value=np.nan) if values.dtype == object else values


def _check_finite(matrix: TallMatrix, name: str) -> None:
    n, d = matrix.shape
    # The rank test needs this Gram matrix anyway, and any NaN or infinity shows in it.
    if d <= min(n, _CHEAP_GRAM_COLUMNS) and np.isfinite(gram(matrix)).all():
        return
    with np.errstate(all="ignore"):
        bad_rows = np.flatnonzero(np.isnan(matrix.map(_nan_if_not_finite)))
    if len(bad_rows):
        row = matrix.take(bad_rows[:1])[0]
        column = np.argmin(np.isfinite(row))
        what = "NaN" if np.isnan(row[column]) else "infinity"
        raise ValueError(f"{name} must be finite, but {name}[{bad_rows[0]}, {column}] is {what}")


def _nan_if_not_finite(block: Block) -> Floats:
    return dense((block * 0).sum(axis=1))


def _warn_of_rounded_integers(data: Any, matrix: TallMatrix, name: str) -> None:
    """Squared or nanosecond timestamps hold digits, or whole columns, that a float does not."""
    is_frame = hasattr(data, "iloc")
    if not any(dtype.kind in "iu" for dtype in (data.dtypes if is_frame else [data.dtype])):
        return
    known = matrix.cache.get("gram")
    squares = matrix.reduce(_column_squares, operator.add) if known is None else known.diagonal()
    for j in np.flatnonzero(squares >= float(EXACT_INTEGERS) ** 2).tolist():
        column = data.iloc[:, j].to_numpy() if is_frame else data[:, [j]]
        with np.errstate(invalid="ignore"):
            rounded = bool((column.astype(float).astype(column.dtype) != column).sum())
        if rounded:
            warnings.warn(
                f"Column {j + 1} of {name} has integers above 2**53, which float64 has rounded. "
                "The result, with its rank and its error, is that of the rounded numbers. "
                "Subtract an offset first, before taking any powers or products.",
                stacklevel=4,
            )
            return


def _column_squares(block: Block) -> Floats:
    with np.errstate(over="ignore"):
        return dense((block * block).sum(axis=0))
