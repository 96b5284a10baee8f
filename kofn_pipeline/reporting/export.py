"""Rows for other programs, written batch by batch with every digit."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import polars as pl

from ..errors import InputError, KofnError
from ..store.disk import replacing
from ..store.manifest import json_safe
from ..store.parquet import arrow_schema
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


STREAMED_FORMS: dict[str, Callable[[TextIO, Iterable[pl.DataFrame]], None]] = {
    "csv": write_csv,
    "json": write_json,
}


def write_file(path: Path, frames: Iterable[pl.DataFrame], units: Mapping[str, str]) -> None:
    """In the format that the suffix names."""
    with output_file(path, FILE_FORMATS) as temporary:
        match path.suffix.lower():
            case ".parquet":
                _write_parquet(temporary, frames, units)
            case ".xlsx":
                _write_workbook(temporary, frames, units)
            case suffix:
                with temporary.open("w", encoding="utf-8", newline="") as out:
                    if suffix == ".json":
                        write_json(out, frames)
                    else:
                        write_csv(out, frames, "\t" if suffix == ".tsv" else ",")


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


def _write_parquet(path: Path, frames: Iterable[pl.DataFrame], units: Mapping[str, str]) -> None:
    import pyarrow.parquet as pq

    frames = iter(frames)
    first = next(frames)
    schema = arrow_schema(first.schema, {name: {"unit": unit} for name, unit in units.items()})
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for frame in chain([first], frames):
            writer.write_table(frame.to_arrow().cast(schema))


def _write_workbook(path: Path, frames: Iterable[pl.DataFrame], units: Mapping[str, str]) -> None:
    try:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell
    except ImportError:
        raise InputError(
            "writing xlsx needs the `excel` extra: install kofn-pipeline[excel]."
        ) from None
    taken: list[pl.DataFrame] = []
    for frame in frames:
        taken.append(frame)
        if sum(map(len, taken)) > MAX_SHEET_ROWS:
            raise InputError(
                f"a sheet holds at most {MAX_SHEET_ROWS:,} rows. Write CSV or Parquet."
            )
    frame = _flattened(pl.concat(taken))
    if any((c.str.len_chars() > _MAX_CELL_TEXT).any() for c in frame if c.dtype == pl.String):
        raise InputError(
            f"a sheet's cell holds at most {_MAX_CELL_TEXT:,} characters. Write CSV or Parquet."
        )
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")

    def cell(value: Any, unit: str | None) -> Any:
        is_number = isinstance(value, float) and math.isfinite(value)
        if not isinstance(value, str | float):
            return value
        typed = WriteOnlyCell(sheet, harmless(str(value), keep="\n\t"))
        # Typed by hand: "=1+1" would become a formula, and a float would lose its 17th digit.
        typed.data_type = "n" if is_number else "s"
        if is_number and unit:  # shown beside the number, which stays a plain one
            typed.number_format = 'General" {}"'.format(unit.removeprefix("1").replace('"', ""))
        return typed

    for row in [frame.columns, *frame.iter_rows()]:
        sheet.append(
            [cell(value, units.get(name)) for name, value in zip(frame.columns, row, strict=True)]
        )
    workbook.save(path)
