"""Parts as Parquet."""

import io
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from .manifest import StoredColumn


def to_parquet(frame: pl.DataFrame, columns: Sequence[StoredColumn]) -> bytes:
    """The frame as one file, with each column's description in its Arrow schema."""
    import pyarrow as pa

    types = {
        "float": pa.float64(),
        "int": pa.int64(),
        "bool": pa.bool_(),
        "string": pa.large_string(),
    }
    schema = pa.schema(
        pa.field(column.name, types[column.type], metadata={"description": column.description})
        for column in columns
    )
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="snappy", arrow_schema=schema)
    return buffer.getvalue()


def scan_parts(paths: Sequence[Path]) -> pl.LazyFrame:
    return pl.scan_parquet([path.absolute() for path in paths], glob=False, hive_partitioning=False)
