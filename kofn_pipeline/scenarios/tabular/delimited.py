"""CSV and TSV files."""

import csv
import io
import operator
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice

import polars as pl

from ...errors import InputError
from .header import HEADER_SEARCH, best_header
from .sheet import MAX_ROWS, Point, Record, Sheet, check_size, not_blank, sheet_from, sheet_of_text

_SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\x1f"
_POINTS: dict[str, Point] = {",": "sure", ";": "doubtful"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(text: str, wanted: Collection[str]) -> Sheet:
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text.replace("\r\n", "\n") if "\r\r" not in text else text)
    if text.count("\n") > 2 * MAX_ROWS + HEADER_SEARCH:
        check_size(text.count("\n"), 1)
    separators = _SEPARATORS
    if declared := _DECLARED.match(text):
        separators, text = declared[1], "\n" + text[declared.end() :]
    candidates = []
    for separator in separators:
        top = list(islice(_records(text[:200_000], separator, strict=False), HEADER_SEARCH))
        if top:
            header = best_header(top, wanted)
            merit = (header.fit.matches, len(header.names), header.fit)
            candidates.append((merit, separator, header.names, top[header.last][0]))
    if not candidates:
        raise InputError("the file is empty. It needs a header and at least one row.")
    _, separator, names, last_line = max(candidates, key=lambda candidate: candidate[0])
    if len(names) == 1:
        # Under a single header, the comma in 1530,77 separates nothing.
        separator = _NO_SEPARATOR
    point = _POINTS.get(separator, "likely")
    sheet = _plain_sheet(text, separator, names, last_line, point)
    if sheet is None:
        records = _records(text, separator, strict=True, first=last_line)
        sheet = sheet_from(names, islice(records, 1, None), point)
    return sheet


def _plain_sheet(
    text: str, separator: str, names: Sequence[str], header_line: int, point: Point
) -> Sheet | None:
    """Quickly, if each row is one line of the header's width and any quotes are plain ones."""
    *above, body = text.split("\n", header_line)
    if len(above) < header_line or above[-1].count('"') % 2:
        return None
    lines = pl.Series([body.rstrip("\n")]).str.split("\n").explode()
    mark = re.escape(separator) if separator.isprintable() else f"\\x{ord(separator):02x}"
    cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")'
    if '"' in body:
        is_regular = lines.str.contains(f"^{cell}(?:{mark}{cell})*$")
        widths = lines.str.replace_all('"[^"]*"', "").str.count_matches(separator, literal=True) + 1
    else:
        is_regular = lines.is_not_null()
        widths = lines.str.count_matches(separator, literal=True) + 1
    if not separator.isascii() or not (is_regular & (widths == len(names)) & (lines != "")).all():
        return None
    check_size(len(lines), len(names))
    schema = {str(index): pl.String for index in range(len(names))}
    frame = pl.read_csv(
        body.rstrip("\n").encode(), has_header=False, separator=separator, schema=schema
    )
    numbers = pl.int_range(header_line + 1, header_line + 1 + frame.height, eager=True)
    sheet = sheet_of_text(names, frame.get_columns(), numbers, point)
    filled = reduce(operator.or_, (column.is_not_null() for column in sheet.columns))
    columns = [column.filter(filled) for column in sheet.columns]
    return replace(sheet, columns=columns, numbers=numbers.filter(filled))


def _records(text: str, separator: str, *, strict: bool, first: int = 1) -> Iterator[Record]:
    def numbered() -> Iterator[Record]:
        lines = islice(io.StringIO(text), first - 1, None)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        number = first
        try:
            for cells in reader:
                end = first + reader.line_num
                if strict and end > number + 1:
                    _refuse_open_quote(text, separator, cells, number)
                yield number, cells
                number = end
        except csv.Error as error:
            if strict:
                raise InputError(
                    f"row {number} cannot be read ({error}). Check its quotes."
                ) from None

    return iter(not_blank(numbered()))


def _refuse_open_quote(text: str, separator: str, cells: list[str], number: int) -> None:
    """A cell may hold line breaks, but a quote left open swallows the rows after it."""
    for cell in cells:
        lines = cell.split("\n")
        if len(lines) > 1 and ('"' + cell.replace('"', '""') + '"') not in text:
            raise InputError(f"row {number} opens a quote that is never closed. Close it.")
        if len(lines) > 2 and all(
            line.count(separator) >= max(len(cells) - 1, 1) for line in lines[1:-1]
        ):
            raise InputError(f"row {number} opens a quote that runs over other rows. Close it.")
