"""A model's arguments in a direct call, as the checked arrays that its function takes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BadValue, InputError, located, suggest
from ..units.amounts import Amounts
from ..units.ledger import Ledger, Units
from .columns import Field
from .drafts import Draft, draft_from
from .given import default_of, given_for, in_study_units, note_default, note_units, plain
from .spellings import chosen_spellings, stand_in_for_output
from .tables import Table, table_array, values_of_series

if TYPE_CHECKING:
    from .declaration import Model


def arrays_for(
    model: Model, arguments: Mapping[str, Any], time_unit: str | None
) -> tuple[dict[str, NDArray[Any]], Units]:
    """Every input, each in the shape that it was given in; and what they are in."""
    fields = dict(model.inputs)
    spellings = []
    if not arguments.keys() <= fields.keys():
        inputs = tuple(fields.values())
        arguments = {stand_in_for_output(n, inputs, model.outputs): v for n, v in arguments.items()}
        spellings = chosen_spellings(model.spellings, arguments, arguments)
        fields |= {source.name: source for spelling in spellings for source in spelling.sources}
    for name in arguments.keys() - fields.keys():
        raise InputError(f"{model.name} has no input {name!r}. {suggest(name, fields)}")
    named = {*arguments, *(spelling.target.name for spelling in spellings)}
    model.refuse_missing(named)

    drafts = {name: _draft(fields[name], value) for name, value in arguments.items()}
    units = _agreed_units(model, fields, drafts, named, time_unit)
    arrays = {name: _array(fields[name], *draft, units) for name, draft in drafts.items()}
    for name, field in model.inputs.items():
        if name not in named and not field.column.default_from:
            arrays[name] = _default(field, default_of(field, units))
    for spelling in spellings:
        known = {s.name: in_study_units(s, arrays[s.name], units) for s in spelling.sources}
        known |= {name: arrays[name] for name in spelling.others}
        shape = broadcast_shape(known)
        flat = {name: flattened(array, shape) for name, array in known.items()}
        arrays[spelling.target.name] = spelling.target.coerce(spelling.values(flat)).reshape(shape)
    for name, field in model.inputs.items():
        if name not in arrays:
            source = arrays[str(field.column.default_from)]
            arrays[name] = field.coerce(source.ravel()).reshape(source.shape)
    return {name: arrays[name] for name in model.inputs}, units


def broadcast_shape(arrays: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"the inputs do not broadcast together: {shapes}.") from None


def flattened(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    count = math.prod(shape)
    if array.size == count:  # broadcasting would only add axes
        return array.flatten()
    if array.size == 1 and array.dtype.kind in "UO" and not np.ma.isMaskedArray(array):
        return np.broadcast_to(array.ravel(), count)
    values = np.broadcast_to(array, shape).flatten()
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.MaskedArray(
            values, np.broadcast_to(np.ma.getmaskarray(array), shape).flatten()
        )
    return values


@lru_cache(maxsize=256, typed=True)
def _default(field: Field, value: Any) -> NDArray[Any]:
    """It is shared, since only copies of it reach a model."""
    return (table_array([None]) if field.kind == "table" else field.coerce([value])).reshape(())


def _draft(field: Field, value: Any) -> tuple[Any, tuple[int, ...]]:
    """The values as they were given, and their shape."""
    if field.kind == "table":
        is_ready = value is None or isinstance(value, Table)
        return value if is_ready else draft_from(field, value), ()
    value = values_of_series(value)
    array = value if isinstance(value, np.ndarray) else np.array(value, dtype=object)
    return given_for(field, array.ravel()), array.shape


def _agreed_units(
    model: Model,
    fields: Mapping[str, Field],
    drafts: Mapping[str, tuple[Any, Any]],
    named: set[str],
    time_unit: str | None,
) -> Units:
    columns = [
        column
        for given, _ in drafts.values()
        for column in (given.columns.values() if isinstance(given, Draft) else [given])
    ]
    has_text = any(isinstance(column, Amounts) and column.codes is not None for column in columns)
    if not has_text and time_unit is None and fields.keys() == model.inputs.keys():
        return Units()
    ledger = Ledger(time_unit)
    tables_first = sorted(fields, key=lambda name: fields[name].kind != "table")
    for name in tables_first:
        field = fields[name]
        given = drafts[name][0] if name in drafts else None
        if isinstance(given, Draft):
            given.note_units(ledger, field.table_fields, measured=())
        elif name in drafts:
            with located(name):
                note_units(ledger, name, field, given)  # type: ignore[arg-type]
        elif not named & {name, *field.column.rivals}:
            note_default(ledger, name, field)
    return ledger.decide()


def _array(field: Field, given: Any, shape: tuple[int, ...], units: Units) -> NDArray[Any]:
    if getattr(given, "variables", None):
        raise BadValue(0, f"{field.name}: only a study has variables. Use `evaluate`.")
    if isinstance(given, Draft):
        given = given.in_units(field.table_fields, units)
    values = (
        table_array([given]) if field.kind == "table" else field.coerce(plain(field, given, units))
    )
    return values.reshape(shape)
