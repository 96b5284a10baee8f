"""One point, by a direct call of its model. A study's libraries take far longer to import."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..models.calling import arrays_for
from ..models.columns import Field
from ..models.declaration import Model
from ..models.given import unit_label


class Row(NamedTuple):
    """As a study of that point would have it, but for the column `error`."""

    fields: Mapping[str, Field]
    values: Mapping[str, Any]
    units: Mapping[str, str]


def one_row(model: Model, grid: Mapping[str, list[Any]]) -> Row | None:
    """None unless each axis is one value of an input, and all goes well.

    A study takes whatever else can be asked, and says best what is wrong.
    """
    given = {name: values[0] for name, values in grid.items()}
    for name, values in grid.items():
        is_input = name in model.inputs and model.inputs[name].kind != "table"
        if not is_input or len(values) > 1 or isinstance(values[0], Mapping):
            return None
    try:
        inputs, units = arrays_for(model, given, None)
        arrays = inputs | model(**given)._asdict()
    except (Exception, SystemExit):
        return None
    fields = {name: model.inputs[name] for name in given} | {**model.inputs, **model.outputs}
    declared = {**model.outputs, **model.inputs}
    labels = {name: label for name, spec in declared.items() if (label := unit_label(spec, units))}
    return Row(fields, {name: arrays[name].tolist() for name in fields}, labels)
