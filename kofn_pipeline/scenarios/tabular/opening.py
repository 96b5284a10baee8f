"""From a file's bytes to a sheet, and to the rows that its `where` keeps."""

from collections.abc import Sequence

import polars as pl

from ... import sql
from ...errors import InputError, located, log
from ..schema import TableSpec
from .binding import Bound, under_each_reading
from .cells import Cells
from .decoding import decode
from .delimited import read_delimited
from .parquet import read_parquet
from .sheet import Sheet
from .view import View
from .workbook import read_workbook


def sheet_of_file(content: bytes, spec: TableSpec, wanted: Sequence[str]) -> Sheet:
    """By what the bytes are: a file's extension often lies. `wanted` helps to find the header."""
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, wanted, spec.sheet, spec.hidden_rows)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    if spec.sheet is not None:
        raise InputError("`sheet` applies to an xlsx workbook, and this is none. Remove it.")
    if content.startswith(b"PAR1") and b"\0" in content[:4096]:
        return read_parquet(content)
    return read_delimited(decode(content, str(spec.file), spec.encoding), wanted)


def view_of(sheet: Sheet, source: str, spec: TableSpec) -> View:
    if sheet.numbers.is_empty():
        raise InputError("there is no row under the header. Add at least one.")
    _mention_gaps(sheet, source)
    cells = Cells(sheet, source, spec.decimal)
    return filtered(View(cells, cells.every_row, spec.dates), spec.where)


def filtered(view: View, where: str | None) -> View:
    if where is None:
        return view

    def kept(bound: Bound) -> pl.DataFrame:
        frame = bound.frames[""]
        with view.naming_columns():
            return sql.values_of([sql.condition(bound.text, frame.schema)], frame)[0].to_frame()

    with located("where"):
        keep = under_each_reading(where, {"": view}, kept)[1].to_series()
        if not keep.any():
            raise InputError(f"{where!r} keeps no row. Check its spelling and letter case.")
    return View(view.cells, view.rows.clone().scatter(view.rows.arg_true(), keep), view.dates)


def _mention_gaps(sheet: Sheet, source: str) -> None:
    """In a single column, a blank row cannot be told from a missing value."""
    gaps = sheet.numbers.filter(sheet.numbers.diff() > 1) - 1
    if len(sheet.headers) == 1 and len(gaps):
        log.warning(
            "%s: row %d, column %r is blank and is skipped. If a value is missing, fill it in.",
            source,
            gaps[0],
            sheet.headers[0],
        )
