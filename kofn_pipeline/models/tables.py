"""A table given to a model as one input: a fleet, a load profile."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggest
from .columns import BadValue, Field


class Table:
    """Validated, read-only columns. Tables that are equal can share a cached computation."""

    def __init__(
        self,
        fields: Sequence[Field],
        cells: Mapping[str, Sequence[Any]],
        name: str = "rows",
        row_numbers: Sequence[int] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        lengths = {len(column) for column in cells.values()}
        if len(lengths) != 1 or lengths == {0}:
            raise InputError(f"{name}: a table needs at least one row, and columns of one length.")
        self._row_numbers = (
            np.arange(1, max(lengths) + 1) if row_numbers is None else np.array(row_numbers)
        )
        self._headers = dict(headers or {})
        self._columns = {field.name: self._validated(field, cells) for field in fields}
        digest = hashlib.sha256()
        for key, column in self._columns.items():
            column.flags.writeable = False
            digest.update((key + column.dtype.str).encode() + np.ma.getdata(column).tobytes())
            digest.update(np.ma.getmaskarray(column).tobytes())
        self.digest = digest.hexdigest()

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._columns[column]

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Table {self.name}, {len(self)} rows>"

    def place(self, row: int, column: str | None = None) -> str:
        """Where the row of this index is in the user's file, for an error message."""
        place = f"{self.name}: row {self._row_numbers[row]}"
        return f"{place}, column {self._headers.get(column, column)!r}" if column else place

    def _validated(self, field: Field, cells: Mapping[str, Sequence[Any]]) -> NDArray[Any]:
        if field.name not in cells:
            if field.required:
                raise InputError(f"{self.name}: the column {field.name!r} is missing. Add it.")
            return _default(field).repeat(len(self))
        values = cells[field.name]
        if (default := field.column.default) is not None and not isinstance(values, np.ndarray):
            values = [default if value is None else value for value in values]
        try:
            return field.coerce(values)
        except BadValue as bad:
            place = self.place(bad.index, field.name)
            raise InputError(f"{place}: {bad}{percent_hint(field, values[bad.index])}") from None


@cache
def _default(field: Field) -> NDArray[Any]:
    return field.coerce([field.column.default])


def percent_hint(field: Field, value: Any) -> str:
    if (
        1 in (field.column.le, field.column.lt)
        and isinstance(value, int | float)
        and 1 < value <= 100
    ):
        return f" If it is a percentage, write {value:g}% in a file, or {value / 100:g}."
    return ""


def cells_of(rows: Any) -> dict[str, Sequence[Any]]:
    """Columns from a list of rows, a mapping of columns or a Polars frame."""
    if hasattr(rows, "to_dicts"):
        rows = rows.to_dicts()
    if isinstance(rows, Mapping) and all(np.ndim(column) == 1 for column in rows.values()):
        return dict(rows)
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError("give a table as a list of rows, such as [{'weight': 3, 'rate': 0.5}].")
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def table_from(field: Field, rows: Any, name: str = "rows") -> Table:
    """A table from rows written out by hand, where an unknown column is a mistake."""
    if isinstance(rows, Table):
        return rows
    cells = cells_of(rows)
    known = [column.name for column in field.table_fields]
    for column in cells:
        if column not in known:
            raise InputError(f"{field.name} has no column {column!r}. {suggest(column, known)}")
    return Table(field.table_fields, cells, name)


def table_array(tables: Iterable[Table | None]) -> NDArray[np.object_]:
    return np.fromiter(tables, dtype=object)
