"""From a file's bytes to the columns that a model asks for."""

from collections.abc import Collection, Sequence
from typing import Any

import polars as pl

from ... import sql
from ...errors import InputError, located, log, nearest, suggest
from ...models.columns import Field
from ..schema import TableSpec
from .cells import Cells
from .decoding import decode
from .delimited import read_delimited
from .parquet import read_parquet
from .rows import Rows
from .sheet import Sheet, normal, without_unit
from .workbook import read_workbook


def read_rows(
    content: bytes, spec: TableSpec, fields: Sequence[Field], labels: Collection[str] | None
) -> Rows:
    """Read the columns of `fields`.

    With `labels`, other columns pass through too; it holds the names that expressions use.
    """
    source = str(spec.file)
    declared = {field.name: field for field in fields}
    with located(source):
        filtered_by = sql.names_in(spec.where or "")
        wanted = [*spec.columns.values()] if spec.columns else [*declared, *(labels or ())]
        sheet = _sheet(content, spec, [*wanted, *filtered_by])
        if sheet.numbers.is_empty():
            raise InputError("there is no row under the header. Add at least one.")
        _mention_gaps(sheet, source)
        positions = _positions(sheet, spec, declared, labels)
        cells = Cells(sheet, source, spec.decimal)
        rows = _filtered(cells, spec.where, filtered_by)
        cells.refuse_totals(rows)
        values: dict[str, Sequence[Any]] = {}
        for name, index in positions.items():
            if name in declared:
                values[name] = cells.values(index, declared[name], rows)
            else:
                label = cells.label(index, rows, computed_with=name in (labels or ()))
                values[name] = label.filter(rows).to_list()
    headers = {name: sheet.headers[index] for name, index in positions.items()}
    return Rows(source, values, sheet.numbers.filter(rows).to_list(), headers)


def _sheet(content: bytes, spec: TableSpec, wanted: Sequence[str]) -> Sheet:
    """By what the bytes are: a file's extension often lies."""
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, wanted, spec.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    if spec.sheet is not None:
        raise InputError("`sheet` applies to an xlsx workbook, and this is none. Remove it.")
    if content.startswith(b"PAR1") and b"\0" in content[:4096]:
        return read_parquet(content)
    return read_delimited(decode(content, str(spec.file), spec.encoding), wanted)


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


def _find(sheet: Sheet, name: str) -> int | None:
    for form in (str, normal, without_unit):
        found = [
            i
            for i, header in enumerate(sheet.headers)
            if form(header) == (name if form is str else normal(name))
        ]
        twins = [
            i for i, header in enumerate(sheet.headers) if found and normal(header) == normal(name)
        ]
        if len(found) > 1 or len(twins) > 1:
            numbers = " and ".join(str(i + 1) for i in max(found, twins, key=len))
            raise InputError(f"columns {numbers} could each be {name!r}. Rename one.")
        if found:
            return found[0]
    return None


def _positions(
    sheet: Sheet, spec: TableSpec, declared: dict[str, Field], labels: Collection[str] | None
) -> dict[str, int]:
    """Where each column that reaches the model is, in the file's order."""
    headers = [header for header in sheet.headers if header]
    positions: dict[str, int] = {}
    for name, header in (
        spec.columns or {name: name for name in [*declared, *(labels or ())]}
    ).items():
        if spec.columns and labels is None and name not in declared:
            raise InputError(
                f"columns.{name}: the model takes no such column. {suggest(name, declared)}"
            )
        if (index := _find(sheet, header)) is not None:
            if spec.columns or index not in positions.values():
                positions[name] = index
        elif spec.columns or (labels is None and declared[name].required):
            raise InputError(
                f"there is no column {header!r}. {suggest(header, headers)} Name it so in the "
                f'header, or map it with columns = {{ {name} = "..." }}.'
            )
    others = (
        {}
        if spec.columns
        else {i: h for i, h in enumerate(sheet.headers) if i not in positions.values()}
    )
    for index, header in others.items():
        if not header:
            _check_unnamed(sheet, index)
        elif labels is not None:
            _find(sheet, header)
            positions[header] = index
        elif meant := nearest(header, declared.keys() - positions.keys(), cutoff=0.8):
            log.warning("%s: the column %r is not used. Did you mean %r?", spec.file, header, meant)
    if labels is None and not positions:
        raise InputError(f"no column is one of {', '.join(declared)}. Name them in the header.")
    return dict(sorted(positions.items(), key=lambda item: item[1]))


def _check_unnamed(sheet: Sheet, index: int) -> None:
    """Digits after the last header are most likely half of a number split at its comma."""
    digits = sheet.columns[index].str.contains(r"^[0-9.%]+$").fill_null(False)
    if digits.any() and not any(sheet.headers[index:]):
        row = sheet.numbers[int(digits.arg_true()[0])]
        raise InputError(
            f"row {row}, column {index + 1}: a number stands under no header. Name the column."
        )


def _filtered(cells: Cells, where: str | None, names: Collection[str]) -> pl.Series:
    everything = cells.sheet.numbers.is_not_null()
    if where is None:
        return everything
    with located("where"):
        used = {name: index for name in names if (index := _find(cells.sheet, name)) is not None}
        frame = pl.DataFrame(
            {
                header: text
                for header, text in zip(cells.sheet.headers, cells.sheet.columns, strict=True)
                if header
            }
            | {
                name: cells.label(index, everything, computed_with=True)
                for name, index in used.items()
            }
        )
        (rows,) = sql.values_of([sql.condition(where, frame.schema)], frame)
        if not rows.any():
            raise InputError(f"{where!r} keeps no row. Check its spelling and letter case.")
    return rows
