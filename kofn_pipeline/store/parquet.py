"""Parts as Parquet."""

import base64
import io
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from ..models.series import is_constant
from .manifest import StoredColumn

_WORTH_CODING = 1 << 14  # rows


def to_parquet(frame: pl.DataFrame, columns: Sequence[StoredColumn]) -> bytes:
    """The frame as one file, with each column's description and unit in its Arrow schema."""
    buffer = io.BytesIO()
    described = tuple((c.name, c.description, c.unit) for c in columns)
    schema = _stored_schema(tuple(frame.schema.items()), described)
    if frame.height >= _WORTH_CODING:
        frame = pl.DataFrame([_coded_if_constant(column) for column in frame])
    frame.write_parquet(buffer, compression="snappy", metadata={"ARROW:schema": schema})
    return buffer.getvalue()


def _coded_if_constant(column: pl.Series) -> pl.Series:
    """Text and an Enum make the same Parquet column, but Polars hashes every cell of text."""
    if column.dtype != pl.String or not is_constant(column):
        return column
    first = column.slice(0, 1)
    return first.cast(pl.Enum(first.drop_nulls())).new_from_index(0, len(column))


@lru_cache(maxsize=16)
def _stored_schema(
    types: tuple[tuple[str, pl.DataType], ...], described: tuple[tuple[str, str, str | None], ...]
) -> str:
    """In the form in which every Arrow reader looks for it."""
    metadata = {name: {"description": text, "unit": unit} for name, text, unit in described}
    return base64.b64encode(arrow_schema(pl.Schema(types), metadata).serialize()).decode()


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
