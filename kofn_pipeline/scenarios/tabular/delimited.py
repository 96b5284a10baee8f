"""CSV and TSV files."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

from ...errors import InputError
from .sheet import (
    HEADER_SEARCH,
    MAX_ROWS,
    Record,
    Sheet,
    best_header,
    check_size,
    not_blank,
    sheet_from,
)

_SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\x1f"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(text: str, wanted: Collection[str]) -> Sheet:
    text = re.sub(r"\r+\n|\r", "\n", text)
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
            number, cells = top[-header.earliness]
            candidates.append((header.matches, len(cells), header, separator, number))
    if not candidates:
        raise InputError("the file is empty. It needs a header and at least one row.")
    _, width, _, separator, number = max(candidates, key=lambda candidate: candidate[:3])
    if width == 1:
        # Under a single header, the comma in 1530,77 separates nothing.
        separator = _NO_SEPARATOR
    records = _records(text, separator, strict=True, first=number)
    return sheet_from(next(records)[1], records, point_is_usual=separator != ";")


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
