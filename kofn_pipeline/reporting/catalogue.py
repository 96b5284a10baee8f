"""Models described from their declarations, for `kofn models` and for docs/models.md."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..models.columns import Field
from ..models.declaration import Model
from ..models.loading import Plugin
from ..models.spellings import Spelling, spellings_of
from .text import shown

FIELD_HEADERS = ("name", "role", "domain", "default", "description", "unit", "spellings")


def field_rows(model: Model) -> Iterator[tuple[str, ...]]:
    for spec in model.inputs.values():
        yield _row(spec.name, "input", spec, model.spellings)
        for column in spec.table_fields:
            yield _row(
                f"{spec.name}.{column.name}", "column", column, spellings_of(spec.table_fields)
            )
    for spec in model.outputs.values():
        yield spec.name, "output", spec.domain, "", spec.column.description, _unit(spec), ""


def _row(name: str, role: str, spec: Field, spellings: Sequence[Spelling]) -> tuple[str, ...]:
    others = ", ".join(str(each) for each in spellings if each.target.name == spec.name)
    return name, role, spec.domain, _default(spec), spec.column.description, _unit(spec), others


def _unit(spec: Field) -> str:
    return spec.column.unit or spec.column.dimension or ""


def markdown(plugins: Sequence[Plugin]) -> str:
    lines = [
        "# Models",
        "",
        "<!-- Generated from the declarations by `make docs`. -->",
        "",
        "A system works while at least `k` of its `n` units work. A time, a rate or a capacity may",
        "have a [unit](units.md), and an input may be given by one of its spellings. `kofn models",
        "MODEL` prints the same facts, and [accuracy and speed](accuracy.md) gives each",
        "model's limits.",
        "",
        *_table(
            ["Model", "Job"],
            [
                [f"[`{m.name}`](#{m.name.replace('.', '')})", m.summary]
                for p in plugins
                for m in p.models.values()
            ],
        ),
    ]
    for plugin in plugins:
        lines += ["", f"## {plugin.name}", "", plugin.description]
        for paper in plugin.papers:
            lines += ["", f"Equation numbers refer to {paper.citation}."]
        for model in plugin.models.values():
            lines += ["", f"### {model.name}", "", model.doc.replace("*", r"\*"), ""]
            rows = [[f"`{name}`", *rest] for name, *rest in field_rows(model)]
            lines += _table([header.capitalize() for header in FIELD_HEADERS], rows)
            if model.requires:
                lines += ["", "Requires " + "; ".join(f"`{text}`" for text in model.requires) + "."]
    return "\n".join(lines) + "\n"


def _default(spec: Field) -> str:
    column = spec.column
    if column.default_from:
        return f"as {column.default_from}"
    return "required" if spec.required else shown(column.default) or "optional"


def _table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    every = [headers, ["---"] * len(headers), *rows]
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in every]
