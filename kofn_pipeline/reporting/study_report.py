"""Stored studies on one page."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from .. import sql
from ..errors import InputError, KofnError
from ..models.discovery import PathLike
from ..store.diff import diff
from ..store.layout import Layout, Snapshot
from ..store.runs import read_runs
from ..store.store import RTOL, layout_of
from . import reduction
from .changes import tally, telling
from .default_views import default_views
from .drawing import data_uri
from .export import PAGE_FORMATS, check_output
from .pages import write_page
from .plots import design_columns, figure_of
from .text import shown

SHOWN_ROWS = 20
_MAX_DIFF_ROWS = 5_000_000


def report(*studies: str, output: PathLike, store: PathLike | None = None) -> Path:
    """Write the named studies, or all, as one self-contained HTML page."""
    check_output(Path(output), PAGE_FORMATS)
    layout = layout_of(store)
    layout.must_exist()
    snapshots = [layout.find(name) for name in dict.fromkeys(studies or layout.studies())]
    if not snapshots:
        raise InputError(f"the store {layout.root} has no study yet. Run a scenario first.")
    runs = read_runs(layout)
    sections = [Section(layout, snapshot, runs) for snapshot in snapshots]
    return write_page("studies.html", Path(output), sections=sections, frame_of=pl.DataFrame)


@dataclass(frozen=True)
class Section:
    """What the page says of one study."""

    layout: Layout
    snapshot: Snapshot
    runs: list[dict[str, Any]]

    def inputs(self) -> Iterator[tuple[str, str, str]]:
        """Each input and label: its name, its meaning and its values."""
        manifest, rows = self.snapshot.manifest, self.snapshot.scan()
        for column in manifest.columns:
            if column.role not in ("output", "error"):
                values = _values(rows, column.name)
                if law := manifest.resolved.uncertain.get(column.name):
                    values = ", ".join(
                        f"{k} {shown(v)}" if k != "distribution" else v for k, v in law.items()
                    )
                if values:
                    yield (
                        column.name,
                        column.description if column.description != column.name else "label",
                        values,
                    )

    def plots(self) -> Iterator[tuple[str, str]]:
        """Images with their descriptions; where one cannot be drawn, only the reason."""
        for rows, view in default_views(self.snapshot):
            try:
                description = f"{view.y} against {view.x}" + (f", by {view.by}" if view.by else "")
                yield data_uri(figure_of(self.snapshot, rows, view)), description
            except InputError as error:
                yield "", f"{view.y} is not drawn: {error}"

    def head(self) -> pl.DataFrame:
        return self._narrow(self.snapshot.scan().head(SHOWN_ROWS)).drop("error")

    def percentiles(self) -> pl.DataFrame | None:
        """Over the draws, for the first designs."""
        manifest, rows = self.snapshot.manifest, self.snapshot.scan()
        if not manifest.named("draw"):
            return None
        keys = reduction.varying(rows, design_columns(manifest))
        levels = {"5%": reduction.BAND[0], "median": 0.5, "95%": reduction.BAND[1]}
        columns = [
            pl.col(name).quantile(level, "nearest").alias(f"{name} {word}")
            for name in manifest.named("output")
            if rows.collect_schema()[name].is_numeric()
            for word, level in levels.items()
        ]
        rows = rows.head(SHOWN_ROWS * (manifest.resolved.draws or 1))
        summary = (
            rows.group_by(keys, maintain_order=True).agg(columns) if keys else rows.select(columns)
        )
        return summary.head(SHOWN_ROWS).collect()

    def failures(self) -> pl.DataFrame:
        failed = self.snapshot.scan().filter(pl.col("error").is_not_null()).head(SHOWN_ROWS)
        return self._narrow(failed).drop(self.snapshot.manifest.named("output"))

    def checks(self) -> list[dict[str, Any]]:
        """The latest result of each check that named this study, since this snapshot was made."""
        study, manifest = self.snapshot.study.casefold(), self.snapshot.manifest
        for run in reversed(self.runs):
            ran = {s["name"].casefold(): s["snapshot"] for s in run["studies"]}
            if (
                ran.get(study) == self.snapshot.number
                and run["finished"]
                and run["run"] >= manifest.run
            ):
                return [
                    c for c in run["checks"] if study in map(str.casefold, sql.names_in(c["query"]))
                ]
        return []

    def change(self) -> dict[str, Any]:
        earlier = [
            s for s in self.layout.snapshots(self.snapshot.study) if s.number < self.snapshot.number
        ]
        if not earlier:
            return {"remark": "There is no earlier snapshot."}
        try:
            if max(earlier[-1].manifest.rows, self.snapshot.manifest.rows) > _MAX_DIFF_ROWS:
                return {"remark": "The tables are too large to compare here; use kofn diff."}
            changes = diff(earlier[-1], self.snapshot, RTOL, 0).collect()
        except KofnError as error:
            return {"remark": str(error)}
        remark = f"Since snapshot {earlier[-1].number}: {tally(changes)}."
        return {"remark": remark, "rows": telling(changes.head(SHOWN_ROWS))}

    def definition(self) -> str:
        given = {
            k: v for k, v in self.snapshot.manifest.resolved.given().items() if v and k != "drawn"
        }
        return "\n".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)[:2000]}"
            for key, value in given.items()
        )

    def _narrow(self, rows: pl.LazyFrame) -> pl.DataFrame:
        """Without the inputs that are the same in the whole study."""
        inputs = self.snapshot.manifest.named("input", "table", "label")
        loose = reduction.varying(self.snapshot.scan(), inputs)
        return rows.drop([name for name in inputs if name not in loose]).collect()


def _values(rows: pl.LazyFrame, name: str) -> str:
    column = pl.col(name)
    low, high, about = (
        rows.select(a=column.min(), b=column.max(), c=column.approx_n_unique()).collect().row(0)
    )
    if low is None:
        return ""
    if about > 1000:
        return f"{shown(low)} to {shown(high)}"
    values = rows.select(column.drop_nulls()).unique().sort(name).collect().to_series()
    return (
        ", ".join(map(shown, values))
        if len(values) <= 8
        else f"{len(values)} values, {shown(low)} to {shown(high)}"
    )
