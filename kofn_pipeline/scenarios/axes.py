"""The axes of a grid. An axis has one or more columns, which vary together."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..models.columns import Column, Field, Ints, Kind
from ..models.given import HAS_A_UNIT
from ..models.series import to_series
from ..units.amounts import Amounts, quantity_of
from .ranges import MAX_POINTS, Range

if TYPE_CHECKING:
    import polars as pl

_WORTH_REPEATING = 1 << 12  # points


@dataclass(frozen=True)
class ListAxis:
    """Values held in memory: a list, the rows of a points file, or draws."""

    fields: Sequence[Field]
    values: Sequence[NDArray[Any]]
    place: Callable[[int], str] | None = field(default=None, repr=False)  # of a row of `points`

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
        columns = zip(self.fields, self.values, strict=True)
        return [
            self._texts[spec.name][index]
            if spec.kind == "string" and len(index) > 1
            else to_series(spec, values[index])
            for spec, values in columns
        ]

    @cached_property
    def _texts(self) -> dict[str, pl.Series]:
        """Converted once, since that is slow for text."""
        columns = zip(self.fields, self.values, strict=True)
        return {
            spec.name: to_series(spec, values) for spec, values in columns if spec.kind == "string"
        }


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

    def first_only(self) -> ListAxis:
        return ListAxis(self.fields, [self.range.take(np.arange(1))])


Axis = ListAxis | RangeAxis


def values_at(axis: Axis, numbers: Ints, stride: int) -> list[pl.Series]:
    """Its columns at these points of a grid, in which it moves on once in `stride` points."""
    count = len(numbers)
    if axis.size == 1:
        return [one.new_from_index(0, count) for one in axis.take(np.arange(1))]
    if count >= _WORTH_REPEATING and _are_consecutive(numbers):
        return _repeated(axis, range(int(numbers[0]), int(numbers[-1]) + 1), stride)
    return axis.take(numbers // stride % axis.size)


def _repeated(axis: Axis, numbers: range, stride: int) -> list[pl.Series]:
    """Each value is made once."""
    import polars as pl

    moves = range(numbers.start // stride, numbers[-1] // stride + 1)
    one_round = (moves.start + np.arange(min(len(moves), axis.size))) % axis.size

    def spread(values: NDArray[Any]) -> NDArray[Any]:
        values = np.tile(values, math.ceil(len(moves) / len(values)))[: len(moves)]
        if stride == 1:
            return values
        edges = np.arange(moves.start, moves.stop + 1) * stride
        return values.repeat(np.diff(edges.clip(numbers.start, numbers.stop)))

    return [
        pl.Series(column.name, spread(column.to_numpy()))
        if column.dtype.is_numeric() and not column.has_nulls()
        else column[spread(np.arange(len(column)))]
        for column in axis.take(one_round)
    ]


def _are_consecutive(numbers: Ints) -> bool:
    return numbers[-1] - numbers[0] == len(numbers) - 1 and bool((numbers[1:] > numbers[:-1]).all())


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


def variable_field(name: str, values: Sequence[Any], amounts: Sequence[Amounts] = ()) -> Field:
    """The field of a column that SQL or a cell uses: numbers, if all its texts are quantities."""
    quantities = [quantity_of(value) for value in values if isinstance(value, HAS_A_UNIT)]
    if not (quantities or amounts) or None in quantities:
        return label_field(name, values)
    units = [q.unit for q in quantities if q] + [
        cell.unit for each in amounts for cell in each.written
    ]
    if any(unit.may_be_rate for unit in units):
        raise InputError(
            "a fraction such as 1/8 h could be a time or a rate. Write 0.125 h or 1/8/h."
        )
    dimension = next((unit.dimension for unit in units if unit.dimension), None)
    return Field(name, "float", Column(name, optional=True, infinite=True, dimension=dimension))


def too_many(size: int) -> InputError:
    shown = f"{size:,}" if size < 10**30 else "more than 10^30"
    return InputError(
        f"the grid has {shown} points, past the limit of 10^10 ({MAX_POINTS:,}). "
        "Use fewer values, or split the study."
    )
