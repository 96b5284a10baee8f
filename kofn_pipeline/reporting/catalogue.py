"""Models described from their declarations, for docs/models.md."""

from collections.abc import Sequence
from typing import Any

from ..models.describing import FieldRow, field_rows
from ..models.loading import Plugin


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
            lines += _table([header.capitalize() for header in FieldRow._fields], rows)
            if model.requires:
                lines += ["", "Requires " + "; ".join(f"`{text}`" for text in model.requires) + "."]
    return "\n".join(lines) + "\n"


def _table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    every = [headers, ["---"] * len(headers), *rows]
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in every]
