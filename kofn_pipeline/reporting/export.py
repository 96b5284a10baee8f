"""Rows for other programs, written batch by batch with every digit."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import polars as pl

from ..errors import InputError, KofnError
from ..store.disk import replacing
from ..store.manifest import json_safe
from .text import harmless

FILE_FORMATS = (".csv", ".tsv", ".json", ".parquet", ".xlsx")
PAGE_FORMATS = (".html", ".htm")
MAX_SHEET_ROWS = 1_048_575
_MAX_CELL_TEXT = 32_767
_BATCH_ROWS = 50_000


def batches(rows: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """At least one batch, so that an empty result still has its header."""
    empty = True
    for batch in rows.collect_batches(chunk_size=_BATCH_ROWS):
        empty = False
        yield batch
    if empty:
        yield pl.DataFrame(schema=rows.collect_schema())


def write_csv(out: TextIO, frames: Iterable[pl.DataFrame], separator: str = ",") -> None:
    for number, frame in enumerate(frames):
        text = _flattened(frame).write_csv(include_header=number == 0, separator=separator)
        out.write(harmless(text, keep="\n\t") if out.isatty() else text)


def write_json(out: TextIO, frames: Iterable[pl.DataFrame]) -> None:
    """An array of objects. JSON has no infinity, so that is the text "inf"."""
    separator = "[\n"
    for frame in frames:
        if frame.height:
            out.write(separator + _json_lines(frame).replace("\n", ",\n"))
            separator = ",\n"
    out.write("[]\n" if separator == "[\n" else "\n]\n")


def write_file(path: Path, rows: pl.LazyFrame) -> None:
    """In the format that the suffix names."""
    with output_file(path, FILE_FORMATS) as temporary:
        match path.suffix.lower():
            case ".parquet":
                rows.sink_parquet(temporary.absolute())
            case ".xlsx":
                _write_workbook(temporary, rows)
            case suffix:
                with temporary.open("w", encoding="utf-8", newline="") as out:
                    if suffix == ".json":
                        write_json(out, batches(rows))
                    else:
                        write_csv(out, batches(rows), "\t" if suffix == ".tsv" else ",")


def check_output(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"cannot tell the format of {path}. End its name in {', '.join(suffixes)}."
        )
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")


@contextmanager
def output_file(path: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    """A temporary path to write. An existing file is replaced only by a whole new one."""
    check_output(path, suffixes)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.touch()
            yield temporary
    except OSError as error:
        raise KofnError(
            f"cannot write {path}: {error.strerror or error}. Choose another place."
        ) from None


def _json_lines(frame: pl.DataFrame) -> str:
    plain = (pl.String, pl.Boolean, pl.Int64, pl.UInt32, pl.Null)
    if all(c.dtype in plain or (c.dtype == pl.Float64 and c.is_finite().all()) for c in frame):
        return frame.write_ndjson().rstrip("\n")  # many times faster, but it writes inf as null
    rows = map(json_safe, frame.iter_rows(named=True))
    return "\n".join(json.dumps(row, separators=(",", ":"), ensure_ascii=False) for row in rows)


def _flattened(frame: pl.DataFrame) -> pl.DataFrame:
    nested = [column for column in frame if column.dtype.is_nested()]
    return frame.with_columns(
        pl.Series(c.name, [json.dumps(json_safe(v)) for v in c.to_list()], dtype=pl.String)
        for c in nested
    )


def _write_workbook(path: Path, rows: pl.LazyFrame) -> None:
    try:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell
    except ImportError:
        raise InputError(
            "writing xlsx needs the `excel` extra: install kofn-pipeline[excel]."
        ) from None
    frame = _flattened(rows.head(MAX_SHEET_ROWS + 1).collect())
    if frame.height > MAX_SHEET_ROWS:
        raise InputError(f"a sheet holds at most {MAX_SHEET_ROWS:,} rows. Write CSV or Parquet.")
    if any((c.str.len_chars() > _MAX_CELL_TEXT).any() for c in frame if c.dtype == pl.String):
        raise InputError(
            f"a sheet's cell holds at most {_MAX_CELL_TEXT:,} characters. Write CSV or Parquet."
        )
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")

    def cell(value: Any) -> Any:
        is_number = isinstance(value, float) and math.isfinite(value)
        if not isinstance(value, str | float):
            return value
        typed = WriteOnlyCell(sheet, harmless(str(value), keep="\n\t"))
        # Typed by hand: "=1+1" would become a formula, and a float would lose its 17th digit.
        typed.data_type = "n" if is_number else "s"
        return typed

    for row in [frame.columns, *frame.iter_rows()]:
        sheet.append([cell(value) for value in row])
    workbook.save(path)
