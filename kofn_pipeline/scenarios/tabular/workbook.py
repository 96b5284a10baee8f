"""xlsx workbooks."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from ...errors import InputError, describe, suggest
from .numbers import unambiguous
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

MAX_UNPACKED_BYTES = 200 << 20


def read_workbook(content: bytes, wanted: Collection[str], sheet: str | None) -> Sheet:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading xlsx needs the `excel` extra: install kofn-pipeline[excel], or save it as CSV."
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB. "
                    "Save the table as CSV or Parquet."
                )
            # Counted in the raw XML, since parsing a million rows would take a minute.
            for entry in archive.namelist():
                if "worksheets/" in entry:
                    check_size(archive.read(entry).count(b"</c></row>") - HEADER_SEARCH, 1)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            name = _choose(values, formulas, wanted, sheet)
            records = _records(values[name], formulas[name])
            top = list(islice(records, HEADER_SEARCH))
            header = -best_header(top, wanted).earliness
            body = [*top[header + 1 :], *records]
            padding = [""] * (max(len(cells) for _, cells in top + body) - len(top[header][1]))
            return sheet_from([*top[header][1], *padding], body)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"this is no readable workbook ({describe(error)}). Save it again as xlsx."
        ) from None


def _choose(values: Any, formulas: Any, wanted: Collection[str], sheet: str | None) -> str:
    names = [worksheet.title for worksheet in values.worksheets]
    if sheet is not None:
        chosen = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
        if not chosen:
            raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, names)}")
        names = chosen
    tops = {
        name: list(islice(_records(values[name], formulas[name]), HEADER_SEARCH)) for name in names
    }
    matches = {name: best_header(top, wanted).matches for name, top in tops.items() if top}
    if not matches:
        raise InputError("the sheet is empty. It needs a header and at least one row.")
    best = [name for name, count in matches.items() if count == max(matches.values())]
    if len(best) > 1:
        raise InputError(
            f'several sheets could be meant: {", ".join(best)}. Add sheet = "{best[0]}".'
        )
    return best[0]


def _records(values: Any, formulas: Any) -> Iterator[Record]:
    def numbered() -> Iterator[Record]:
        # Some programs record a wrong extent, which would cut the table short.
        values.reset_dimensions()
        formulas.reset_dimensions()
        rows = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        for number, (cells, sources) in enumerate(rows, 1):
            if number > 1.05 * MAX_ROWS:
                check_size(number, 1)
            texts = [_text(*pair) for pair in zip(cells, sources, strict=True)]
            while texts and not texts[-1]:
                texts.pop()
            yield number, texts

    return iter(not_blank(numbered()))


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        uncalculated = source.data_type == "f" and cell.data_type != "str"
        return f"{source.value} (not calculated)" if uncalculated else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if isinstance(value, int) and set(cell.number_format) == {"0"}:
            return str(value).zfill(len(cell.number_format))
        if "%" in cell.number_format.split('"')[0]:
            return unambiguous(value, percent=True)
        return unambiguous(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)
