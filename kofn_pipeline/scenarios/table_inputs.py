"""A study's tables, in any of the forms that a scenario may give them."""

import hashlib
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, log, nearest
from ..models.columns import BadValue, Field
from ..models.declaration import Model
from ..models.tables import Table, cells_of, percent_hint, table_from
from .axes import ListAxis, label_field
from .schema import TableSpec
from .tabular.decoding import MAX_FILE_BYTES, read_limited
from .tabular.rows import Rows
from .validation import validated


@dataclass(frozen=True)
class InputFile:
    """A file as it was read, so that the store's copy is of the very bytes that were used."""

    path: str
    sha256: str
    content: bytes = field(repr=False)


class TableInputs:
    """Reads one study's tables, and remembers the files that they came from."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.files: list[InputFile] = []

    def tables(self, given: Any, spec: Field) -> dict[str, Table]:
        """An axis of tables, by the names that they have in the results."""
        tables: dict[str, Table] = {}
        for source in _sources(given):
            if source.file is None:
                table = table_from(spec, source.rows, source.name or "rows")
            else:
                rows = self._read(source, spec.table_fields, labels=None)
                table = Table(
                    spec.table_fields, rows.cells, rows.source, rows.numbers, rows.headers
                )
            details = [
                source.sheet and f"[{source.sheet}]",
                source.where and f"where {source.where}",
            ]
            base = source.name or " ".join(filter(None, [source.file or "rows", *details]))
            name, number = base, 1
            while name in tables:
                name = f"{base} {(number := number + 1)}"
            tables[name] = table
        return tables

    def points(
        self, given: Any, model: Model, mentioned: Collection[str], taken: Collection[str]
    ) -> ListAxis:
        """The rows of `points` as one axis; those of several tables follow each other."""
        inputs = [spec for spec in model.inputs.values() if spec.kind != "table"]
        cells: dict[str, list[Any]] = {}
        places: list[str] = []
        headers: dict[str, str] = {}
        for source in _sources(given):
            if source.file is None:
                count = len(source.rows or ())
                rows = Rows("rows", cells_of(source.rows), list(range(1, count + 1)), {})
            else:
                rows = self._read(source, inputs, labels=mentioned)
            if not rows.cells:
                raise InputError("there are no rows. Give at least one.")
            for name in [*cells, *(name for name in rows.cells if name not in cells)]:
                column = cells.setdefault(name, [None] * len(places))
                # An input that a written-out row omits keeps its default; an empty cell is a doubt.
                spec = model.inputs.get(name)
                default = spec.column.default if spec and source.file is None else None
                values = rows.cells.get(name, [None] * len(rows.numbers))
                column += [default if value is None else value for value in values]
            places += [f"{rows.source}: row {number}" for number in rows.numbers]
            headers |= rows.headers
        fields, columns = [], []
        for name, values in cells.items():
            spec = model.inputs.get(name) or label_field(name, values)
            if spec.kind == "table":
                raise InputError(f"{name} is a table: give it in the grid, not as a column.")
            unset = model.inputs.keys() - cells.keys() - set(taken)
            if name not in {*model.inputs, *mentioned} and (meant := nearest(name, unset, 0.8)):
                log.warning(
                    "%s: %r is kept as a label. Did you mean the input %r?",
                    rows.source,
                    name,
                    meant,
                )
            try:
                columns.append(spec.coerce(values))
            except BadValue as bad:
                place = f"{places[bad.index]}, column {headers.get(name, name)!r}"
                raise InputError(f"{place}: {bad}{percent_hint(spec, values[bad.index])}") from None
            fields.append(spec)
        return ListAxis(fields, columns, places)

    def _read(
        self, source: TableSpec, fields: Sequence[Field], labels: Collection[str] | None
    ) -> Rows:
        from .tabular.reader import read_rows

        content = read_limited(self._folder / str(source.file), MAX_FILE_BYTES)
        file = InputFile(str(source.file), hashlib.sha256(content).hexdigest(), content)
        if file not in self.files:
            self.files.append(file)
        return read_rows(content, source, fields, labels)


def _sources(given: Any) -> list[TableSpec]:
    items = given if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError("the list is empty. Give at least one table.")
    return [_source(item) for item in items]


def _source(item: Any) -> TableSpec:
    if isinstance(item, str | os.PathLike):
        item = {"file": item}
    elif hasattr(item, "to_dicts"):
        item = {"rows": item.to_dicts()}
    if not isinstance(item, Mapping):
        raise InputError('a table is "file.csv", { file = "..." } or { rows = [...] }.')
    if isinstance(item.get("file"), os.PathLike):
        item = {**item, "file": os.fspath(item["file"])}
    source = validated(TableSpec, item)
    if (source.file is None) == (source.rows is None):
        raise InputError("a table needs either `file` or `rows`.")
    if source.rows is not None and (extra := source.model_fields_set - {"rows", "name"}):
        raise InputError(f"`{min(extra)}` applies to a file, not to `rows`. Remove it.")
    return source
