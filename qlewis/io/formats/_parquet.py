"""Reads Parquet files, through the optional PyArrow."""

from pathlib import Path

from qlewis._limits import require_memory
from qlewis.io._source import refusing_damage
from qlewis.io._table import Reading, ReadOptions
from qlewis.io.formats._arrays import read_fields


def read_parquet(file: Path, options: ReadOptions, notes: list[str]) -> Reading:
    """Read the numeric columns. The index that pandas stored labels the rows."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise ValueError("Parquet files need PyArrow: pip install 'qlewis[parquet]'") from None
    with file.open("rb") as stream:
        with refusing_damage("Parquet"):
            source = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
        size = 24 * source.metadata.num_rows * source.metadata.num_columns
        require_memory(size, "unpacking it", "Save it as .npy, which is read from disk.")
        with refusing_damage("Parquet"):
            table = source.read(use_threads=False)
            table.validate(full=True)
            index = (table.schema.pandas_metadata or {}).get("index_columns", [])
            arrays = []
            for column in table.columns:
                # NumPy holds these as objects, at least when some are missing.
                boxed = pyarrow.types.is_decimal(column.type) or column.type == pyarrow.bool_()
                arrays.append(column.to_numpy().astype(float) if boxed else column.to_numpy())
    return read_fields(tuple(table.column_names), arrays, index, options, notes)
