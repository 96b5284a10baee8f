"""What a picture is of: a stored study, or a frame that has no manifest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ..models.tables import cells_of
from ..store.manifest import Manifest, StoredColumn
from .text import headed


@dataclass(frozen=True)
class Subject:
    name: str
    columns: Mapping[str, StoredColumn]
    design: Sequence[str] | None  # the columns that tell designs apart, where that is known
    uncertain: Sequence[str] = ()
    implied: Sequence[str] = field(default=())  # defaults and the like, which no title needs

    @classmethod
    def stored(cls, manifest: Manifest) -> "Subject":
        resolved = manifest.resolved
        design = [n for n in manifest.named("input", "table", "label") if n not in resolved.drawn]
        columns = {column.name: column for column in manifest.columns}
        implied = [*resolved.defaults, *resolved.spelt]
        return cls(manifest.study, columns, design, list(resolved.uncertain), implied)

    @classmethod
    def of_frame(cls, rows: pl.LazyFrame) -> "Subject":
        return cls("", {n: StoredColumn(n, "", "label", n) for n in rows.collect_schema()}, None)

    @property
    def has_draws(self) -> bool:
        return "draw" in self.columns

    @property
    def units(self) -> dict[str, str]:
        return {name: column.unit for name, column in self.columns.items() if column.unit}

    def label(self, name: str) -> str:
        column = self.columns[name]
        if (
            column.role == "label"
            or column.description == name
            or not column.description[:1].isupper()
        ):
            return headed(name, column.unit)
        meaning = column.description.partition(";")[0]
        return f"{meaning} ({', '.join(filter(None, [name, column.unit]))})"


def lazy_frame(frame: Any) -> pl.LazyFrame:
    """Of Polars or of pandas."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy()
    return pl.LazyFrame(cells_of(frame), strict=False)
