"""A file's cells as text under their headers, whatever the format; and finding the header."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ...errors import InputError

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
HEADER_SEARCH = 200

Record = tuple[int, Sequence[str]]  # a row's number, and its cells

_NUMBER_LIKE = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?\s*%?")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|%)\s*$")


@dataclass(frozen=True)
class Sheet:
    headers: Sequence[str]
    columns: Sequence[pl.Series]  # trimmed text; null where a cell is empty
    numbers: pl.Series
    # Whether a lone 1.234 may be taken as a decimal; not so in a file with semicolons.
    point_is_usual: bool = True
    text_columns: Collection[int] = ()  # those that the file itself types as text


class Header(NamedTuple):
    """A candidate for the header row. The greatest is the best."""

    matches: int
    wordy: bool
    fits: bool
    earliness: int


def normal(name: str) -> str:
    """A header without its case and spacing: 'Unit Cost ' is 'unit_cost'."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "_", name.casefold()).strip("_")


def without_unit(name: str) -> str:
    return normal(_UNIT.sub("", name))


def best_header(records: Sequence[Record], wanted: Collection[str]) -> Header:
    """The row that names the most wanted columns; title rows lie above it."""
    names = {normal(name) for name in wanted}
    widths = [_width(cells) for _, cells in records]
    usual = Counter(widths).most_common(1)[0][0]
    return max(
        Header(
            len(names & {form(cell) for cell in cells for form in (normal, without_unit)}),
            not any(_NUMBER_LIKE.fullmatch(cell.strip()) for cell in cells),
            width >= usual,
            -index,
        )
        for index, ((_, cells), width) in enumerate(zip(records, widths, strict=True))
    )


def not_blank(records: Iterable[Record]) -> Iterable[Record]:
    return (record for record in records if any(map(str.strip, record[1])))


def sheet_from(
    header: Sequence[str], records: Iterable[Record], *, point_is_usual: bool = True
) -> Sheet:
    """The rows below a header."""
    width = len(header)
    check_size(0, width)
    most = min(MAX_ROWS, MAX_CELLS // width)
    numbers, rows = [], []
    for number, cells in records:
        if len(cells) != width:
            if _width(cells) > width:
                raise InputError(
                    f"row {number} has {_width(cells)} cells, but the header has {width}. Put a "
                    "cell that holds the separator in quotes, or name the extra column."
                )
            cells = [*cells[:width], *[""] * (width - len(cells))]
        numbers.append(number)
        rows.append(cells)
        if len(rows) > most:
            check_size(len(rows), width)
    columns = [trimmed(pl.Series([row[i] for row in rows], dtype=pl.String)) for i in range(width)]
    headers = [" ".join(name.replace("\ufeff", "").split()) for name in header]
    return Sheet(headers, columns, pl.Series(numbers, dtype=pl.Int64), point_is_usual)


def trimmed(column: pl.Series) -> pl.Series:
    return column.str.replace_all(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$", "").replace("", None)


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells. Split it, or keep only what is needed."
        )


def _width(cells: Sequence[str]) -> int:
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i].strip()), 0)
