"""Parquet files."""

import io

import polars as pl

from ...errors import InputError, describe
from .sheet import Sheet, check_size, trimmed


def read_parquet(content: bytes) -> Sheet:
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        check_size(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"this Parquet file is damaged ({describe(error)}). Write it again."
        ) from None
    return Sheet(
        [name.strip() for name in frame.columns],
        [_text(column) for column in frame],
        pl.int_range(1, frame.height + 1, eager=True),
        text_columns=[i for i, column in enumerate(frame) if column.dtype == pl.String],
    )


def _text(column: pl.Series) -> pl.Series:
    """Numbers as their shortest decimals, so that a 32-bit 0.1 is still 0.1."""
    try:
        text = column.cast(pl.String)
    except pl.exceptions.PolarsError:
        text = pl.Series(
            [None if value is None else str(value) for value in column.to_list()], dtype=pl.String
        )
    # A fourth decimal keeps 1.234 from being taken for thousands.
    return text.str.replace(r"(\.\d{3})$", "${1}0") if column.dtype.is_numeric() else trimmed(text)
