"""A table's `columns`: each is a header, a constant or an expression."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from ... import sql
from ...errors import InputError, located, suggest
from ...models.headers import parsed
from ...sql.measures import Measurer, MixedUnits
from ...sql.tokens import tokens
from ...units.amounts import VARIABLE, quantity_of
from ...units.names import PLAIN, Unit
from .binding import Bound, under_each_reading
from .cells import Cells
from .numbers import unambiguous
from .sheet import Sheet
from .view import Typed, View, in_days, in_unit


class Offer(NamedTuple):
    """A column, and the name under which it is offered to the model."""

    name: str
    view: View
    position: int

    @property
    def header(self) -> str:
        return self.view.cells.sheet.headers[self.position]


def offers(view: View, columns: Mapping[str, Any], choices: Collection[str]) -> list[Offer]:
    """`choices` are the words that a constant may be without quotes."""
    found = []
    for name, value in columns.items():
        position = view.find(value) if isinstance(value, str) else None
        if position is not None:
            found.append(Offer(name, view, position))
            continue
        with located(f"columns.{name}"):
            column = _constant(value, choices, int(view.rows.sum())) or _computed(view, value)
        found.append(Offer(name, _alone(view, str(value), column), 0))
    return found


def projected(view: View, columns: Mapping[str, Any]) -> View:
    """A named table with only these columns, for a query to see."""
    values = {}
    units = {}
    for offer in offers(view, columns, ()):
        typed = offer.view.numbers(offer.position)
        cells = offer.view.cells
        values[offer.name] = (
            typed.values if typed else cells.sheet.columns[offer.position].filter(offer.view.rows)
        )
        unit = parsed(offer.name).unit or (
            typed.unit if typed else offer.view.unit_of(offer.position)
        )
        units[offer.name] = None if unit == PLAIN else unit
    numbers = view.cells.sheet.numbers.filter(view.rows)
    sheet = replace(
        Sheet.of_frame(pl.DataFrame(values), units), numbers=numbers, point=view.cells.sheet.point
    )
    cells = Cells(sheet, view.cells.source, None)
    return View(cells, cells.every_row, view.dates)


def _constant(value: Any, choices: Collection[str], count: int) -> Typed | None:
    if isinstance(value, str):
        quantity = quantity_of(value)
        if not quantity and not re.match(VARIABLE, value.strip()) and value not in choices:
            return None
        value = re.sub(
            r"^\s*(\d{1,3}\.\d{3})(?!\d)", lambda m: unambiguous(float(m[1])), value
        ).strip()
    return Typed(pl.Series([value]).new_from_index(0, count))


def _computed(view: View, text: str) -> Typed:
    headers = [header for header in view.cells.sheet.headers if header]
    if re.fullmatch(r"[\w ]+(\([\w %/]*\))?", text) and not re.search(
        r"(?i)^case |^\w+\(|^not | is (not )?null$", text
    ):
        raise InputError(f"there is no column {text!r}. {suggest(text, headers)}")
    numbers = [token.text for token in tokens(text) if token.kind == "number"]
    if numbers and not sql.names_in(text) and all(number in headers for number in numbers):
        raise InputError(f'{text!r} names no column. Put such a header in quotes: "{numbers[0]}".')

    def values(bound: Bound) -> pl.DataFrame:
        frame = _in_one_unit(bound)
        with view.naming_columns():
            return sql.values_of([sql.expression(bound.text, frame.schema)], frame)[0].to_frame()

    bound, result = under_each_reading(text, {"": view}, values)
    if result.dtypes[0] == pl.Duration:
        return in_days(result.to_series())
    return Typed(result.to_series(), Measurer(bound.units[""]).of_expression(bound.text) or PLAIN)


def _in_one_unit(bound: Bound) -> pl.DataFrame:
    """The frame; if the expression adds up unlike units, with those columns converted."""
    frame = bound.frames[""]
    units = bound.units[""]
    while True:
        try:
            Measurer(units).of_expression(bound.text)
        except MixedUnits as mixed:
            others = [name for name, unit in units.items() if unit == mixed.second]
            if not others or not _are_alike(mixed.first, mixed.second):
                raise
            for name in others:
                converted = in_unit(Typed(frame[name], mixed.second), mixed.first)
                frame = frame.with_columns(converted.values.alias(name))
                units[name] = mixed.first
        else:
            return frame


def _are_alike(first: Unit, second: Unit) -> bool:
    return (first.dimension, first.family) == (second.dimension, second.family)


def _alone(view: View, text: str, column: Typed) -> View:
    """A view of one computed column, with the numbers of the rows that it was computed from."""
    sheet = Sheet.of_frame(column.values.alias("value").to_frame(), {})
    numbers = view.cells.sheet.numbers.filter(view.rows)
    sheet = replace(sheet, headers=[text], numbers=numbers, units={0: column.unit})
    cells = Cells(sheet, view.cells.source, None)
    return View(cells, cells.every_row, view.dates)
