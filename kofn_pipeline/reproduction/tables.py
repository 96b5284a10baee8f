"""One printed table, beside the query that rebuilds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import sql
from ..errors import InputError, located, suggest
from ..models.papers import Erratum, PrintedTable
from ..scenarios.tabular.decoding import MAX_FILE_BYTES, decode, read_limited
from ..scenarios.tabular.delimited import read_delimited
from ..store.layout import Layout
from ..store.queries import plan_query
from .verdicts import Verdict, judge


@dataclass(frozen=True)
class Cell:
    at: Mapping[str, str]  # its row's keys, as printed
    column: str
    printed: str
    computed: Any
    verdict: Verdict
    erratum: Erratum | None

    @property
    def name(self) -> str:
        return ", ".join([*(f"{key}={value}" for key, value in self.at.items()), self.column])


@dataclass(frozen=True)
class RebuiltTable:
    table: PrintedTable
    cells: Sequence[Cell]


def printed_rows(table: PrintedTable) -> list[dict[str, str]]:
    content = read_limited(table.printed, MAX_FILE_BYTES)
    with located(str(table.printed)):
        sheet = read_delimited(decode(content, str(table.printed)), table.keys)
        for key in table.keys:
            if key not in sheet.headers:
                raise InputError(f"there is no key column {key!r}. {suggest(key, sheet.headers)}")
    rows = zip(*(column.fill_null("") for column in sheet.columns), strict=True)
    return [dict(zip(sheet.headers, row, strict=True)) for row in rows]


def rebuild_table(table: PrintedTable, layout: Layout) -> RebuiltTable:
    printed = printed_rows(table)
    with sql.explained(table.query):
        frame = plan_query(layout, table.query, may_read_files=False).collect()
    for column in printed[0] if printed else ():
        if column not in frame.columns:
            raise InputError(
                f"its query gives no column {column!r}. {suggest(column, frame.columns)}"
            )
    computed: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in frame.iter_rows(named=True):
        if computed.setdefault(key := _key(row, table.keys), row) is not row:
            raise InputError(f"its query gives several rows at {key}. Filter them, or add a key.")
    errata = {(_key(erratum.at, table.keys), erratum.column): erratum for erratum in table.errata}
    cells = []
    for row in printed:
        key, at = _key(row, table.keys), {name: row[name] for name in table.keys}
        for column, text in row.items():
            if column not in table.keys and text:
                value, erratum = computed.get(key, {}).get(column), errata.pop((key, column), None)
                verdict = judge(text, value, table.decimals, erratum.corrected if erratum else None)
                cells.append(Cell(at, column, text, value, verdict, erratum))
    if errata:
        raise InputError(f"the erratum at {next(iter(errata))} names no printed cell.")
    return RebuiltTable(table, cells)


def _key(row: Mapping[str, Any], keys: Sequence[str]) -> tuple[Any, ...]:
    return tuple(_number_or_text(row.get(key)) for key in keys)


def _number_or_text(value: Any) -> Any:
    try:
        return float(value)
    except (TypeError, ValueError):
        return value
