"""Parquet files."""

import io

import polars as pl

from ...errors import InputError, describe
from ...units.names import unit_named
from .sheet import Sheet, check_size


def read_parquet(content: bytes) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        check_size(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
        fields = pq.read_schema(io.BytesIO(content))
    except (
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        pa.ArrowException,
        OSError,
    ) as error:
        raise InputError(
            f"this Parquet file is damaged ({describe(error)}). Write it again."
        ) from None
    labels = {field.name: (field.metadata or {}).get(b"unit", b"?") for field in fields}
    units = {name: unit_named(label.decode(errors="replace")) for name, label in labels.items()}
    return Sheet.of_frame(frame, units)
