"""A table given to a model as one input: a fleet, a load profile."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import BadValue, InputError
from .columns import Field
from .laws import check_shapes, has_a_life

_FEW_ROWS = 1 << 14


class Origin(NamedTuple):
    """Where a table's cells are in the user's file."""

    name: str
    rows: NDArray[Any]  # each row's number, as the user's editor or spreadsheet shows it
    headers: Mapping[str, str]

    @classmethod
    def of(cls, name: str, cells: Mapping[str, Any]) -> "Origin":
        lengths = {len(column) for column in cells.values()}
        if len(lengths) != 1 or lengths == {0}:
            raise InputError(f"{name}: a table needs at least one row, and columns of one length.")
        return cls(name, np.arange(1, max(lengths) + 1), {})

    def place(self, row: int, column: str | None = None) -> str:
        place = f"{self.name}: row {self.rows[row]}"
        return f"{place}, column {self.headers.get(column, column)!r}" if column else place

    def take(self, rows: NDArray[np.intp]) -> "Origin":
        return self._replace(rows=self.rows[rows])


class Table:
    """Validated, read-only columns. Tables that are equal can share a cached computation."""

    def __init__(
        self,
        fields: Sequence[Field],
        cells: Mapping[str, Any],
        name: str = "rows",
        row_numbers: Sequence[int] | NDArray[Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        rows = Origin.of(name, cells).rows if row_numbers is None else np.asarray(row_numbers)
        self._origin = Origin(name, rows, dict(headers or {}))
        self._columns = {field.name: checked_column(field, cells, self._origin) for field in fields}
        if has_a_life(fields):
            try:
                check_shapes(self._columns)
            except BadValue as bad:
                raise InputError(f"{self.place(bad.index, 'shape')}: {bad}") from None
        for column in self._columns.values():
            column.flags.writeable = False

    @cached_property
    def digest(self) -> str:
        return digest_of(self._columns)

    @cached_property
    def _checksum(self) -> int:
        """Much quicker than the digest, which is then needed only where two of these agree."""
        numbers = (np.asarray(c) for c in self._columns.values() if c.dtype.kind in "fi")
        return hash(tuple(column.view(np.int64).sum() for column in numbers))

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._columns[column]

    def __len__(self) -> int:
        return len(self._origin.rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return self._checksum

    def __repr__(self) -> str:
        return f"<Table {self.name}, {len(self)} rows>"

    def place(self, row: int, column: str | None = None) -> str:
        """Where the row of this index is in the user's file, for an error message."""
        return self._origin.place(row, column)


def digest_of(columns: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for key, column in columns.items():
        digest.update((key + column.dtype.str).encode() + np.ma.getdata(column).tobytes())
        digest.update(np.ma.getmaskarray(column).tobytes())
    return digest.hexdigest()


def checked_column(field: Field, cells: Mapping[str, Any], origin: Origin) -> NDArray[Any]:
    """An empty cell, or a missing column, takes the default."""
    if field.name not in cells:
        if field.required:
            raise InputError(f"{origin.name}: the column {field.name!r} is missing. Add it.")
        rows = len(origin.rows)
        return (_shared_default_column if rows <= _FEW_ROWS else _default_column)(field, rows)
    values = cells[field.name]
    default = field.column.default
    if default is not None and not isinstance(values, np.ndarray):
        values = [default if value is None else value for value in values]
    elif default is not None and np.ma.is_masked(values) and not isinstance(default, str):
        values = values.filled(default)
    try:
        return field.coerce(values)
    except BadValue as bad:
        place = origin.place(bad.index, field.name)
        raise InputError(f"{place}: {bad}") from None


def _default_column(field: Field, rows: int) -> NDArray[Any]:
    default = field.coerce([field.column.default])
    is_plain_text = field.kind == "string" and not field.column.optional
    return np.broadcast_to(default, rows) if is_plain_text else default.repeat(rows)


_shared_default_column = lru_cache(maxsize=64)(_default_column)  # a table's columns are read-only


def is_frame(value: Any) -> bool:
    """Of Polars or of pandas, neither of which is imported to find out."""
    return hasattr(value, "columns") and hasattr(value, "dtypes")


def cells_of(rows: Any) -> dict[str, Any]:
    """Columns from a list of rows, a mapping of columns or a frame."""
    if is_frame(rows):
        return {str(name): values_of_series(rows[name]) for name in rows.columns}
    if isinstance(rows, Mapping) and all(np.ndim(column) == 1 for column in rows.values()):
        return {name: values_of_series(column) for name, column in rows.items()}
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError("give a table as a list of rows, such as [{'weight': 3, 'rate': 0.5}].")
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def values_of_series(values: Any) -> Any:
    """A series of Polars or of pandas as a list, with None for what is missing."""
    if hasattr(values, "isna"):
        return values.astype(object).where(~values.isna(), None).tolist()
    return values.to_list() if hasattr(values, "to_list") else values


def table_array(tables: Iterable[Table | None]) -> NDArray[np.object_]:
    return np.fromiter(tables, dtype=object)
