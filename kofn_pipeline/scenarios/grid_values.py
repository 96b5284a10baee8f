"""The values that a grid gives for one name: numbers, text and ranges, with or without units."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError
from ..models.columns import Field
from ..models.given import Given, exact, given_for, note_units, plain
from ..units.amounts import Amounts, quantity_of
from ..units.ledger import Ledger, Units
from .axes import Axis, ListAxis, RangeAxis, label_field, too_many, variable_field
from .ranges import MAX_POINTS, Range
from .schema import RangeSpec
from .validation import validated

_MAX_LISTED = 10**6
_CHECKED_VALUES = 4096


@dataclass
class GridValues:
    name: str
    field: Field | None  # None for a plain label, whose type follows its values
    is_input: bool
    items: list[Any]  # single values and ranges, in order
    singles: Given

    @classmethod
    def read(cls, name: str, given: Any, field: Field | None, *, is_text: bool) -> "GridValues":
        """`field` is the input that it feeds. `is_text` keeps a label such as "1 y" as it is."""
        items = list(given) if isinstance(given, list | tuple) else [given]
        if not items:
            raise InputError("the list is empty. Give at least one value.")
        items = [validated(RangeSpec, x) if isinstance(x, Mapping) else x for x in items]
        singles = [item for item in items if not isinstance(item, RangeSpec)]
        is_input = field is not None
        if field is None and not is_text:
            field = variable_field(name, [*singles, *_range_parts(items)])
            is_written = field.numeric and any(map(quantity_of, [*singles, *_range_parts(items)]))
            field = field if is_written else None
        values = cls(name, field, is_input, items, given_for(field, singles) if field else singles)
        if isinstance(values.singles, Amounts) and values.singles.variables:
            raise InputError("a value such as {x} belongs in a table's cell. Here, use `derive`.")
        return values

    def note_units(self, ledger: Ledger) -> None:
        if self.field and self.field.numeric:
            for given in (self.singles, given_for(self.field, _range_parts(self.items))):
                note_units(ledger, self.name, self.field, given, is_input=self.is_input)

    def axis(self, units: Units) -> Axis:
        field = self.field
        ranges = [self._range(item, units) for item in self.items if isinstance(item, RangeSpec)]
        size = sum(each.size for each in ranges)
        if size > MAX_POINTS:
            raise too_many(size)
        singles: Any = plain(field, self.singles, units) if field else self.singles
        if not ranges:
            field = field or label_field(self.name, singles)
            return ListAxis([field], [field.coerce(singles)])
        if len(self.items) == 1 and (field is None or field.numeric):
            (only,) = ranges
            field = field or label_field(self.name, [0 if only.whole else 0.0])
            # A range is monotone and evenly spaced, so its first values and its last stand for all.
            field.coerce(
                only.take(np.append(np.arange(min(only.size, _CHECKED_VALUES)), only.size - 1))
            )
            return RangeAxis([field], only)
        if size > _MAX_LISTED:
            raise InputError(f"the ranges in a list are limited to {_MAX_LISTED:,} values in all.")
        rest = iter(singles.tolist() if isinstance(singles, np.ndarray) else singles)
        listed = iter(
            each.take(np.arange(each.size)).astype(int if each.whole else float) for each in ranges
        )
        values: list[Any] = []
        for item in self.items:
            values += next(listed).tolist() if isinstance(item, RangeSpec) else [next(rest)]
        field = field or label_field(self.name, values)
        return ListAxis([field], [field.coerce(values)])

    def _range(self, spec: RangeSpec, units: Units) -> Range:
        field = self.field if self.field and self.field.numeric else label_field(self.name, [0.0])
        numbers = given_for(field, spec.parts)
        assert isinstance(numbers, Amounts)
        if not np.isfinite(numbers.numbers).all():
            raise InputError("a range's numbers must fit a float.")
        start, stop, *step = (exact(part, field, units) for part in spec.parts)
        if not step and spec.count is None:
            # It counts in its own unit: from "1 y" to "5 y" is five values.
            named = {q.unit for q in map(quantity_of, (spec.start, spec.to)) if q and q.number}
            if len(named) > 1:
                raise InputError(
                    "the ends of this range differ in unit. Give it a `step` or a `count`."
                )
            step = [units.factor(named.pop()) if named else Fraction(1)]
        return Range.of(spec, start, stop, *step)


def _range_parts(items: list[Any]) -> list[Any]:
    return [part for item in items if isinstance(item, RangeSpec) for part in item.parts]
