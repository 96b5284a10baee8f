"""The axes of a grid. An axis has one or more columns, which vary together."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..models.columns import Column, Field, Ints, Kind
from ..models.series import to_series
from .ranges import MAX_POINTS, Range
from .schema import RangeSpec
from .validation import validated

if TYPE_CHECKING:
    import polars as pl

_MAX_LISTED = 10**6


@dataclass(frozen=True)
class ListAxis:
    """Values held in memory: a list, the rows of a points file, or draws."""

    fields: Sequence[Field]
    values: Sequence[NDArray[Any]]
    places: Sequence[str] = field(default=(), repr=False)  # where a user wrote each row

    @property
    def size(self) -> int:
        return len(self.values[0])

    @property
    def identity(self) -> str:
        digest = hashlib.sha256()
        for spec, values in zip(self.fields, self.values, strict=True):
            digest.update(f"{spec.name}:{spec.kind}:{values.dtype}:{len(values)}".encode())
            digest.update(np.ma.getdata(values).tobytes() + np.ma.getmaskarray(values).tobytes())
        return digest.hexdigest()

    def take(self, index: Ints) -> list[pl.Series]:
        return self._frame[index].get_columns()

    @cached_property
    def _frame(self) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame(
            [to_series(*pair) for pair in zip(self.fields, self.values, strict=True)]
        )


@dataclass(frozen=True)
class RangeAxis:
    fields: Sequence[Field]
    range: Range

    @property
    def size(self) -> int:
        return self.range.size

    @property
    def identity(self) -> str:
        return f"{self.fields[0].name}:{self.fields[0].kind}:{self.range}"

    def take(self, index: Ints) -> list[pl.Series]:
        return [to_series(self.fields[0], self.range.take(index))]


Axis = ListAxis | RangeAxis


def label_field(name: str, values: Sequence[Any]) -> Field:
    """The field of a column that is no input: its type follows its values."""
    present = [value for value in values if value is not None]
    kind: Kind = "string"
    if present and all(isinstance(value, bool) for value in present):
        kind = "bool"
    elif present and not any(isinstance(value, str) for value in present):
        whole = all(isinstance(value, int) and abs(value) <= 2**53 for value in present)
        kind = "int" if whole else "float"
    return Field(name, kind, Column(name, optional=True, infinite=True))


def grid_axis(name: str, given: Any, spec: Field | None) -> Axis:
    """An axis from a value, a range, or a list of both. `spec` is the input that it feeds."""
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError("the list is empty. Give at least one value.")
    items = [Range.of(validated(RangeSpec, x)) if isinstance(x, Mapping) else x for x in items]
    sizes = [item.size for item in items if isinstance(item, Range)]
    if sum(sizes) > MAX_POINTS:
        raise too_many(sum(sizes))
    if len(items) == 1 and sizes and (spec is None or spec.numeric):
        only = items[0]
        spec = spec or label_field(name, [0 if only.whole else 0.0])
        # A range is monotone and evenly spaced, so its first values and its last stand for all.
        spec.coerce(only.take(np.append(np.arange(min(only.size, 4096)), only.size - 1)))
        return RangeAxis([spec], only)
    if sum(sizes) > _MAX_LISTED:
        raise InputError(f"the ranges in a list are limited to {_MAX_LISTED:,} values in all.")
    values = []
    for item in items:
        if isinstance(item, Range):
            values += item.take(np.arange(item.size)).astype(int if item.whole else float).tolist()
        else:
            values.append(item)
    spec = spec or label_field(name, values)
    return ListAxis([spec], [spec.coerce(values)])


def too_many(size: int) -> InputError:
    shown = f"{size:,}" if size < 10**30 else "more than 10^30"
    return InputError(
        f"the grid has {shown} points, past the limit of 10^10 ({MAX_POINTS:,}). "
        "Use fewer values, or split the study."
    )
