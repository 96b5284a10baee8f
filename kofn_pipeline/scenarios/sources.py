"""Where a scenario's tables come from: files, rows, queries, and the store's studies."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import sql
from ..errors import InputError, located, suggest
from ..models.tables import cells_of, is_frame
from .schema import TableSpec
from .tabular.decoding import MAX_FILE_BYTES, read_limited
from .validation import validated

if TYPE_CHECKING:
    import polars as pl

    from .tabular.sheet import Sheet
    from .tabular.view import View

_ONLY_FOR_FILES = {"sheet", "encoding", "hidden_rows"}


@dataclass(frozen=True)
class InputFile:
    """A file as it was read, so that the store's copy is of the very bytes that were used."""

    path: str
    sha256: str
    content: bytes = field(repr=False)


class StoredStudy(NamedTuple):
    name: str
    snapshot: int
    rows: pl.LazyFrame
    units: Mapping[str, str | None]


@dataclass(frozen=True)
class Surroundings:
    """What a scenario file gives to all its studies."""

    folder: Path = Path()
    tables: Mapping[str, Any] = field(default_factory=dict)
    time_unit: str | None = None
    stored: Callable[[str], StoredStudy | None] = lambda name: None


class Sources:
    """Opens one study's tables, and remembers the files and snapshots that they came from."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._around = surroundings
        self.files: list[InputFile] = []
        self.snapshots: dict[str, int] = {}

    def specs(self, given: Any) -> list[TableSpec]:
        items = given if isinstance(given, list | tuple) else [given]
        if not items:
            raise InputError("the list is empty. Give at least one table.")
        return [table_spec(item, self._around.tables) for item in items]

    def open(self, spec: TableSpec, wanted: Sequence[str], within: Sequence[str] = ()) -> View:
        """`wanted` helps to find a file's header. `within` are the named tables that led here."""
        from .tabular.opening import filtered, sheet_of_file, view_of

        if spec.table is not None:
            return filtered(self._named(spec.table, [*wanted, *spec.names], within), spec.where)
        content = None if spec.file is None else self._content(spec.file)
        with located(spec.label):
            if content is not None:
                sheet = sheet_of_file(content, spec, [*wanted, *spec.names])
            elif spec.query is not None:
                sheet = self._queried(spec, within)
            else:
                sheet = _sheet_of_rows(spec.rows)
            return view_of(sheet, spec.label, spec)

    def _content(self, file: str) -> bytes:
        content = read_limited(self._around.folder / file, MAX_FILE_BYTES)
        found = InputFile(file, hashlib.sha256(content).hexdigest(), content)
        if found not in self.files:
            self.files.append(found)
        return content

    def _named(self, name: str, wanted: Sequence[str], within: Sequence[str]) -> View:
        from .tabular.projection import projected

        if name in within:
            raise InputError(
                f"the tables {' → '.join([*within, name])} need each other. Break the circle."
            )
        with located(f"tables.{name}"):
            spec = table_spec(self._around.tables[name], {})
            if spec.by is not None:
                raise InputError("`by` belongs where a study uses the table. Move it there.")
            view = self.open(spec, [] if spec.columns else wanted, [*within, name])
            return projected(view, spec.columns) if spec.columns else view

    def _queried(self, spec: TableSpec, within: Sequence[str]) -> Sheet:
        from .tabular.query import sheet_of_query

        query = str(spec.query)
        wanted = list(sql.names_in(query))
        named = {name.casefold(): name for name in self._around.tables}
        views = {}
        for name in sql.tables_in(query):
            if name.casefold() in named:
                views[name] = self._named(named[name.casefold()], wanted, within)
            else:
                views[name] = self._study(name, wanted if "*" not in query else None)
        return sheet_of_query(query, views, spec.label)

    def _study(self, name: str, wanted: Sequence[str] | None) -> View:
        from ..units.names import unit_named
        from .tabular.opening import view_of
        from .tabular.sheet import MAX_ROWS, Sheet

        study = self._around.stored(name)
        if study is None:
            hint = f"{suggest(name, self._around.tables)} " if self._around.tables else ""
            key = name if name.isidentifier() else "plants"
            raise InputError(
                f"there is no table or study {name!r}. {hint}A query reads no file: name it under "
                f'[tables], as in {key} = "plants.csv".'
            )
        self.snapshots[study.name] = study.snapshot
        folded = {word.casefold() for word in wanted or study.units}
        names = [column for column in study.units if column.casefold() in folded] or list(
            study.units
        )[:1]
        frame = study.rows.select(names).head(MAX_ROWS + 1).collect()
        units = {column: unit_named(label) for column, label in study.units.items() if label}
        with located(f"the study {study.name}"):
            return view_of(Sheet.of_frame(frame, units), study.name, TableSpec())


def table_spec(item: Any, named: Mapping[str, Any]) -> TableSpec:
    if isinstance(item, str) and item in named:
        item = {"table": item}
    elif isinstance(item, str | os.PathLike):
        item = {"file": item}
    elif is_frame(item) or isinstance(item, list):
        item = {"rows": item}
    if not isinstance(item, Mapping):
        raise InputError(
            'a table is "file.csv", { file = "..." }, { query = "..." } or { rows = [...] }.'
        )
    item = dict(item)
    if isinstance(item.get("file"), os.PathLike):
        item["file"] = os.fspath(item["file"])
    frame = item["rows"] if is_frame(item.get("rows")) else None
    spec = validated(TableSpec, item if frame is None else item | {"rows": []})
    if [spec.file, spec.rows, spec.query, spec.table].count(None) != 3:
        raise InputError("a table needs one of `file`, `rows`, `query` and `table`.")
    if spec.file is None and (extra := spec.model_fields_set & _ONLY_FOR_FILES):
        raise InputError(f"`{min(extra)}` applies to a file, and this table is none. Remove it.")
    if spec.table is not None and spec.table not in named:
        raise InputError(
            f"there is no table {spec.table!r} under [tables]. {suggest(spec.table, named)}"
        )
    return spec if frame is None else spec.model_copy(update={"rows": frame})


def studies_read(given: Any, named: Mapping[str, Any]) -> set[str]:
    """The names in a table's queries that are no named tables, in lower case."""
    tables = {name.casefold(): table for name, table in named.items()}
    found: set[str] = set()
    pending = set(_names_read(given, named))
    while pending - found:
        name = (pending - found).pop()
        found.add(name)
        pending.update(_names_read(tables.get(name), {}))
    return found - tables.keys()


def _names_read(given: Any, named: Mapping[str, Any]) -> Iterator[str]:
    for item in given if isinstance(given, list | tuple) else [given]:
        name = item.get("table") if isinstance(item, Mapping) else item
        if isinstance(name, str) and name in named:
            yield name.casefold()
        elif isinstance(item, Mapping) and isinstance(item.get("query"), str):
            yield from (table.casefold() for table in sql.tables_in(item["query"]))


def _sheet_of_rows(rows: Any) -> Sheet:
    import polars as pl

    from .tabular.numbers import unambiguous
    from .tabular.sheet import Sheet

    if isinstance(rows, pl.DataFrame):
        return Sheet.of_frame(rows, {})
    columns = {}
    for name, values in cells_of(rows).items():
        kinds = {type(value) for value in values} - {type(None)}
        if str in kinds:
            values = [
                unambiguous(v) if isinstance(v, float) else v if v is None else str(v)
                for v in values
            ]
        columns[name] = pl.Series(
            values, dtype=pl.Float64 if kinds == {int, float} else None, strict=False
        )
    return Sheet.of_frame(pl.DataFrame(columns), {})
