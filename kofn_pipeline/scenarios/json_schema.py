"""A JSON Schema for scenario files, which knows the installed models' inputs."""

from collections.abc import Sequence
from typing import Any

from pydantic.json_schema import models_json_schema

from ..models.columns import Field
from ..models.declaration import Model
from ..models.laws import LAWS
from ..models.spellings import spellings_of
from ..units.ledger import EXAMPLES, NOUNS
from .schema import RangeSpec, ScenarioSpec, TableSpec

_RANGE = {"$ref": "#/$defs/RangeSpec"}
_TABLE = {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/TableSpec"}]}
_QUANTITY = {"type": "string", "pattern": r"^\s*[-+−]?([0-9.∞]|[iI]nf)"}
_TYPES = {"float": "number", "int": "integer", "bool": "boolean", "string": ["string", "integer"]}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def json_schema(models: Sequence[Model]) -> dict[str, Any]:
    specs: list[Any] = [(spec, "validation") for spec in (ScenarioSpec, RangeSpec, TableSpec)]
    definitions = models_json_schema(specs)[1]["$defs"]
    study = definitions["StudySpec"]
    properties = study["properties"]
    properties["points"] |= _one_or_many(_TABLE)
    properties["grid"]["additionalProperties"] = _one_or_many(
        {"anyOf": [{"type": ["number", "string", "boolean"]}, _RANGE, _TABLE]}
    )
    # A model that is not listed may still come from a --plugin file.
    properties["model"]["anyOf"] = [{"enum": [m.name for m in models]}, {"pattern": r"^.+\..+$"}]
    study["allOf"] = [
        {
            "if": {"properties": {"model": {"const": model.name}}, "required": ["model"]},
            "then": {"properties": {"grid": {"properties": _axes(model)}}},
        }
        for model in models
    ] or [{}]
    root = definitions.pop("ScenarioSpec")
    root["properties"]["tables"]["additionalProperties"] = _TABLE
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}


def _axes(model: Model) -> dict[str, Any]:
    axes = {name: _axis(field) for name, field in model.inputs.items()}
    for spelling in spellings_of(tuple(model.inputs.values())):
        for source in spelling.sources:
            axes[source.name] = _axis(source)
            axes[source.name]["description"] += f"; in place of {spelling.target.name}"
    return axes


def _axis(field: Field) -> dict[str, Any]:
    value: dict[str, Any]
    if field.kind == "table":
        value = _TABLE
    elif field.column.choices:
        LAWS.widen()
        value = {"enum": list(field.column.choices)}
    else:
        bounds = {word: getattr(field.column, key) for key, word in _BOUNDS.items()}
        given = {word: bound for word, bound in bounds.items() if bound is not None}
        value = {
            "anyOf": [{"type": _TYPES[field.kind], **given}, _RANGE, *[_QUANTITY] * field.numeric]
        }
    dimension = field.column.dimension
    example = (
        f'; {NOUNS[dimension]}, such as "{EXAMPLES[dimension]}"' if dimension in EXAMPLES else ""
    )
    return {"description": field.column.description + example, **_one_or_many(value)}


def _one_or_many(value: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [value, {"type": "array", "items": value, "minItems": 1}]}
