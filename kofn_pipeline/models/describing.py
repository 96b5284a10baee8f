"""A model as Python's own tools show it: its signature, its help and its form in a notebook."""

from __future__ import annotations

import html
import inspect
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from .columns import Field
from .spellings import Spelling, spellings_of

if TYPE_CHECKING:
    from .declaration import Model


class FieldRow(NamedTuple):
    name: str
    role: str
    domain: str
    default: str
    description: str
    unit: str
    spellings: str


class OfInstance:
    """An attribute that is made when it is asked for. The class itself has another."""

    def __init__(self, make: Callable[[Any], Any], of_class: Any) -> None:
        self._make = make
        self._of_class = of_class

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self._of_class if instance is None else self._make(instance)


def field_rows(model: Model) -> Iterator[FieldRow]:
    for spec in model.inputs.values():
        yield _row(spec.name, "input", spec, model.spellings)
        for column in spec.table_fields:
            name = f"{spec.name}.{column.name}"
            yield _row(name, "column", column, spellings_of(spec.table_fields))
    for spec in model.outputs.values():
        yield _row(spec.name, "output", spec, ())._replace(default="")


def signature_of(model: Model) -> inspect.Signature:
    parameters = []
    for spec in model.inputs.values():
        default = inspect.Parameter.empty if spec.required else spec.column.default
        kind = " in ".join(filter(None, [spec.column.dimension or spec.kind, spec.column.unit]))
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(spec.name, keyword, default=default, annotation=kind))
    return inspect.Signature(parameters, return_annotation=model.result_type)


def help_of(model: Model, width: int = 76, facts: Sequence[str] = ()) -> str:
    def fitted(text: str, indent: str = "") -> str:
        return textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent)

    blocks = [model.name, *map(fitted, model.doc.split("\n\n"))]
    facts = [*(f"Requires: {text}" for text in model.requires), *facts]
    blocks.append("\n".join(textwrap.fill(fact, width, subsequent_indent="  ") for fact in facts))
    for heading, roles in ("Inputs:", ("input", "column")), ("Outputs:", ("output",)):
        lines = [heading]
        for row in (row for row in field_rows(model) if row.role in roles):
            is_value = row.default not in ("", "required", "optional")
            details = [row.domain, f"default {row.default}" if is_value else row.default]
            details.append(row.spellings and f"also as {row.spellings}")
            lines.append(f"  {row.name}" + (f" ({row.unit})" if row.unit else ""))
            lines.append(fitted(f"{row.description}: {'; '.join(filter(None, details))}", " " * 6))
        blocks.append("\n".join(lines))
    return "\n\n".join(filter(None, blocks))


def html_of(model: Model) -> str:
    paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in model.doc.split("\n\n"))
    rows = "".join(
        "<tr>"
        + "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in row)
        + "</tr>"
        for tag, row in [("th", FieldRow._fields), *(("td", row) for row in field_rows(model))]
    )
    return f"<p><b>{html.escape(model.name)}</b></p>{paragraphs}<table>{rows}</table>"


def _row(name: str, role: str, spec: Field, spellings: Sequence[Spelling]) -> FieldRow:
    column = spec.column
    others = ", ".join(str(each) for each in spellings if each.target.name == spec.name)
    unit = column.unit or column.dimension or ""
    return FieldRow(name, role, spec.domain, _default(spec), column.description, unit, others)


def _default(spec: Field) -> str:
    value = spec.column.default
    if spec.column.default_from:
        return f"as {spec.column.default_from}"
    if value is None:
        return "required" if spec.required else "optional"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)
