"""Printing rows in the format that was asked for."""

from collections.abc import Iterable, Iterator
from typing import TextIO

import polars as pl

from ..reporting.export import batches, write_csv, write_json
from .base import say
from .streams import reader_has_gone


def print_rows(out: TextIO, rows: pl.LazyFrame | pl.DataFrame, form: str) -> None:
    """A table of a lazy frame, which may be huge, is cut short; nothing else is."""
    if form != "table":
        frames = while_read(out, [rows] if isinstance(rows, pl.DataFrame) else batches(rows))
        (write_csv if form == "csv" else write_json)(out, frames)
        return
    from ..reporting.terminal import MAX_ROWS, print_frame

    if isinstance(rows, pl.DataFrame):
        print_frame(out, rows)
        return
    frame = rows.head(MAX_ROWS + 1).collect()
    print_frame(out, frame.head(MAX_ROWS))
    if frame.height > MAX_ROWS:
        say_cut_short(out)


def while_read(out: TextIO, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The frames, until a pipe's reader has all that it wants."""
    for frame in frames:
        yield frame
        if reader_has_gone(out):
            return


def say_cut_short(out: TextIO) -> None:
    from ..reporting.terminal import MAX_ROWS

    out.flush()
    say(f"Only the first {MAX_ROWS} rows are shown; --format csv gives them all.")
