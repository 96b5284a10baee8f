"""Parts as Parquet."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from .manifest import StoredColumn


def to_parquet(frame: pl.DataFrame, columns: Sequence[StoredColumn]) -> bytes:
    """The frame as one file, with each column's description and unit in its Arrow schema."""
    buffer = io.BytesIO()
    metadata = {c.name: {"description": c.description, "unit": c.unit} for c in columns}
    frame.write_parquet(
        buffer, compression="snappy", arrow_schema=arrow_schema(frame.schema, metadata)
    )
    return buffer.getvalue()


def arrow_schema(schema: pl.Schema, metadata: Mapping[str, Mapping[str, str | None]]) -> Any:
    import pyarrow as pa

    return pa.schema(
        field.with_metadata(
            {key: text for key, text in metadata.get(field.name, {}).items() if text}
        )
        for field in pl.DataFrame(schema=schema).to_arrow().schema
    )


def scan_parts(paths: Sequence[Path]) -> pl.LazyFrame:
    return pl.scan_parquet([path.absolute() for path in paths], glob=False, hive_partitioning=False)
