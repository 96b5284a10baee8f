"""A file's cells under their headers, whatever the format."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from ...errors import InputError
from ...units.names import Unit

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
NOT_CALCULATED = "(not calculated)"

Record = tuple[int, Sequence[str]]  # a row's number, and its cells
# How safely a lone 1.234 is taken for a decimal: in a file with commas, tabs, or semicolons.
Point = Literal["sure", "likely", "doubtful"]

_BLANKS = " \t\n\r\x0b\x0c\x85\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
_QUOTED = r"""^(?:=?"(.*)"|'(.*)'|[“„](.*)[”“]|[‘‚](.*)[’‘]|«(.*)»)$"""


@dataclass(frozen=True)
class Sheet:
    headers: Sequence[str]
    # Trimmed text, or numbers and dates where the source has types; null where a cell is empty.
    columns: Sequence[pl.Series]
    numbers: pl.Series  # of the rows, as the user's editor or spreadsheet shows them
    point: Point = "sure"
    text_columns: Collection[int] = ()  # those that the file itself types as text
    with_formulas: Collection[int] = ()
    units: Mapping[int, Unit] = field(default_factory=dict)  # known other than by a header

    @classmethod
    def of_frame(cls, frame: pl.DataFrame, units: Mapping[str, Unit | None]) -> "Sheet":
        check_size(frame.height, frame.width)
        return cls(
            [name.strip() for name in frame.columns],
            [_readable(column) for column in frame],
            pl.int_range(1, frame.height + 1, eager=True),
            text_columns=[i for i, column in enumerate(frame) if column.dtype == pl.String],
            units={i: unit for i, name in enumerate(frame.columns) if (unit := units.get(name))},
        )

    def text(self, index: int) -> pl.Series:
        column = self.columns[index]
        if column.dtype == pl.Datetime:
            return column.dt.to_string("%Y-%m-%d %H:%M:%S")
        return column.cast(pl.String)


def not_blank(records: Iterable[Record]) -> Iterable[Record]:
    return (record for record in records if any(map(str.strip, record[1])))


def sheet_from(header: Sequence[str], records: Iterable[Record], point: Point = "sure") -> Sheet:
    """The rows below a header."""
    width = len(header)
    check_size(0, width)
    most = min(MAX_ROWS, MAX_CELLS // width)
    numbers, rows = [], []
    for number, cells in records:
        if len(cells) != width:
            if filled_width(cells) > width:
                raise InputError(
                    f"row {number} has {filled_width(cells)} cells, but the header has {width}. "
                    "Put a cell that holds the separator in quotes, or name the extra column."
                )
            cells = [*cells[:width], *[""] * (width - len(cells))]
        numbers.append(number)
        rows.append(cells)
        if len(rows) > most:
            check_size(len(rows), width)
    columns = [pl.Series([row[i] for row in rows], dtype=pl.String) for i in range(width)]
    return sheet_of_text(header, columns, pl.Series(numbers, dtype=pl.Int64), point)


def sheet_of_text(
    header: Sequence[str], columns: Sequence[pl.Series], numbers: pl.Series, point: Point
) -> Sheet:
    names = _unquoted(trimmed(pl.Series(header, dtype=pl.String))).fill_null("")
    headers = [" ".join(name.replace("\ufeff", "").split()) for name in names]
    return Sheet(headers, [_unquoted(trimmed(column)) for column in columns], numbers, point)


def trimmed(column: pl.Series) -> pl.Series:
    column = column.str.strip_chars(_BLANKS)
    is_empty = column == ""
    return column.set(is_empty.fill_null(False), None) if is_empty.any() else column


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells. Split it, or keep only what is needed."
        )


def filled_width(cells: Sequence[str]) -> int:
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i].strip()), 0)


def _unquoted(column: pl.Series) -> pl.Series:
    """Without the quotes that CSV does not know: 'Wind', “Wind”, and Excel's ="007"."""
    if not column.str.contains(_QUOTED).any():
        return column
    return trimmed(column.str.replace(_QUOTED, "$1$2$3$4$5"))


def _readable(column: pl.Series) -> pl.Series:
    if column.dtype == pl.String:
        return trimmed(column)
    if column.dtype == pl.Float32 or column.dtype.is_decimal():
        return column.cast(pl.String).cast(pl.Float64)  # so that a 32-bit 0.1 is still 0.1
    if column.dtype.is_integer():
        fits_a_float = (column.cast(pl.Float64).abs() < 2**53).all()
        return column.cast(pl.Int64 if fits_a_float else pl.String)
    if column.dtype == pl.Duration:
        return (column.dt.total_microseconds() / 3.6e9).cast(pl.String).str.replace(
            r"(\.\d{3})$", "${1}0"
        ) + " h"
    if column.dtype == pl.Datetime:
        return column.dt.replace_time_zone(None)
    if column.dtype in (pl.Float64, pl.Boolean, pl.Date):
        return column
    try:
        return trimmed(column.cast(pl.String))
    except pl.exceptions.PolarsError:
        return pl.Series([None if v is None else str(v) for v in column.to_list()], dtype=pl.String)
