"""xlsx workbooks, read as a person sees them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from ...errors import InputError, describe, log, suggest
from .header import HEADER_SEARCH, best_header
from .numbers import unambiguous
from .sheet import MAX_ROWS, NOT_CALCULATED, Record, Sheet, check_size, not_blank, sheet_from
from .worksheet_xml import Markup, markup_of

MAX_UNPACKED_BYTES = 200 << 20
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')  # in a number format


def read_workbook(
    content: bytes, wanted: Collection[str], sheet: str | None, hidden_rows: str | None
) -> Sheet:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading xlsx needs the `excel` extra: install kofn-pipeline[excel], or save it as CSV."
        ) from None
    try:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            _check_unpacked_size(archive)
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            name = _choose(values, formulas, wanted, sheet)
            markup = markup_of(archive, values[name]._worksheet_path)
            return _Worksheet(values[name], formulas[name], markup).sheet(wanted, hidden_rows)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"this is no readable workbook ({describe(error)}). Save it again as xlsx."
        ) from None


def _check_unpacked_size(archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB. "
            "Save the table as CSV or Parquet."
        )
    # Counted in the raw XML, since parsing a million rows would take a minute.
    for entry in archive.namelist():
        if "worksheets/" in entry:
            check_size(archive.read(entry).count(b"</c></row>") - HEADER_SEARCH, 1)


def _choose(values: Any, formulas: Any, wanted: Collection[str], sheet: str | None) -> str:
    every = [worksheet.title for worksheet in values.worksheets]
    names = [name for name in every if values[name].sheet_state == "visible"] or every
    if sheet is not None:
        names = [name for name in every if name.strip().casefold() == sheet.strip().casefold()]
        if not names:
            raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, every)}")
    tops = {
        name: list(
            islice(_Worksheet(values[name], formulas[name], Markup()).records(), HEADER_SEARCH)
        )
        for name in names
    }
    matches = {name: best_header(top, wanted).fit.matches for name, top in tops.items() if top}
    if not matches:
        raise InputError("the sheet is empty. It needs a header and at least one row.")
    best = [name for name, count in matches.items() if count == max(matches.values())]
    if len(best) > 1:
        raise InputError(
            f'several sheets could be meant: {", ".join(best)}. Add sheet = "{best[0]}".'
        )
    return best[0]


class _Worksheet:
    def __init__(self, values: Any, formulas: Any, markup: Markup) -> None:
        self._values = values
        self._formulas = formulas
        self._markup = markup
        self._last_text_row: dict[int, int] = {}  # of each column, among cells that look numeric

    def sheet(self, wanted: Collection[str], hidden_rows: str | None) -> Sheet:
        records = list(self.records())
        header = best_header(records[:HEADER_SEARCH], wanted)
        header_row = records[header.last][0]
        body = self._visible(self._unmerged(records[header.last + 1 :]), hidden_rows)
        width = max(len(cells) for _, cells in records)
        sheet = sheet_from([*header.names, *[""] * (width - len(header.names))], body)
        text_columns = [column for column, row in self._last_text_row.items() if row > header_row]
        return replace(sheet, point="likely", text_columns=text_columns, with_formulas=range(width))

    def records(self) -> Iterator[Record]:
        return iter(not_blank(self._numbered()))

    def _numbered(self) -> Iterator[Record]:
        # Some programs record a wrong extent, which would cut the table short.
        self._values.reset_dimensions()
        self._formulas.reset_dimensions()
        rows = zip(self._values.iter_rows(), self._formulas.iter_rows(), strict=True)
        for number, (cells, sources) in enumerate(rows, 1):
            if number > 1.05 * MAX_ROWS:
                check_size(number, 1)
            texts = [self._text(*pair) for pair in zip(cells, sources, strict=True)]
            for column, cell in enumerate(cells):
                if isinstance(cell.value, str) and re.fullmatch(r"\d*[.,]\d*0", cell.value):
                    self._last_text_row[column] = number
            while texts and not texts[-1]:
                texts.pop()
            yield number, texts

    def _unmerged(self, body: list[Record]) -> list[Record]:
        """A merged range shows its value in every row and column that it covers."""
        rows = {number: list(cells) for number, cells in body}
        width = max(map(len, rows.values()), default=0)
        repeated = []
        for merged in self._markup.merged:
            first = rows.get(merged.rows.start, [])
            value = first[merged.columns.start] if merged.columns.start < len(first) else ""
            # Words across a row are a remark or a subheading, and no value of each column.
            is_number = re.match(r"[-+.\d]", value)
            columns = merged.columns[: None if is_number else 1]
            if is_number and len(merged.rows) > 1 and merged.rows.start in rows:
                repeated.append((merged.rows.start, value))
            for number in range(merged.rows.start, min(merged.rows.stop, max(rows, default=0) + 1)):
                if value and number in rows:
                    rows[number] += [""] * (width - len(rows[number]))
                    for column in range(columns.start, min(columns.stop, width)):
                        rows[number][column] = value
        if repeated:
            log.warning(
                "the sheet %r has merged cells, such as %s from row %d down. Each row takes the "
                "whole value; if it is their sum, unmerge the cells and share it out.",
                *(self._values.title, *min(repeated)[::-1]),
            )
        return list(rows.items())

    def _visible(self, body: list[Record], hidden_rows: str | None) -> list[Record]:
        hidden = [number for number, _ in body if number in self._markup.hidden_rows]
        if hidden and hidden_rows is None:
            raise InputError(
                f"row {hidden[0]} is hidden, by hand or by a filter ({len(hidden):,} in all). Show "
                'it, or give the table hidden_rows = "skip" or "keep".'
            )
        skipped = self._markup.hidden_rows if hidden_rows == "skip" else ()
        return [record for record in body if record[0] not in skipped]

    def _text(self, cell: Any, source: Any) -> str:
        value = cell.value
        if source.data_type == "f":
            has_no_value = value is None and cell.data_type != "str"
            if has_no_value or (self._markup.zeros_are_placeholders and value == 0):
                return f"{source.value} {NOT_CALCULATED}"
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int | float):
            return _number(value, cell.number_format)
        if isinstance(value, datetime.datetime) and value.time() == datetime.time():
            return value.date().isoformat()
        if isinstance(value, datetime.timedelta):
            return f"{unambiguous(value / datetime.timedelta(hours=1))} h"
        return str(value)


def _number(value: float, number_format: str) -> str:
    if isinstance(value, int) and set(number_format) == {"0"}:
        return str(value).zfill(len(number_format))
    if "%" in _LITERAL.sub("", number_format):
        return unambiguous(value, percent=True)
    # A % in quotes, or after a backslash, is shown without multiplying by 100.
    shows_percent = "%" in re.sub(r"[_*].", "", number_format)
    return unambiguous(value) + "%" * shows_percent
