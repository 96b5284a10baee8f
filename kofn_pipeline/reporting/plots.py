"""A stored study as a picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl
from matplotlib.figure import Figure

from .. import sql
from ..errors import InputError, located, suggest
from ..models.discovery import PathLike
from ..store.layout import Snapshot
from ..store.manifest import Manifest
from ..store.store import layout_of
from . import reduction
from .drawing import new_axes, save
from .export import check_output, output_file
from .heat_maps import draw_heat_map
from .lines import Line, draw_lines
from .text import assignments, headed, shown

PICTURE_FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class View:
    x: str
    y: str
    by: str | None = None
    heatmap: bool = False
    optimum: Literal["min", "max"] | None = None
    log_x: bool | None = None
    log_y: bool | None = None


def plot(
    study: str,
    x: str,
    y: str,
    by: str | None = None,
    *,
    store: PathLike | None = None,
    where: str | None = None,
    heatmap: bool = False,
    optimum: Literal["min", "max"] | None = None,
    log_x: bool | None = None,
    log_y: bool | None = None,
    output: PathLike | None = None,
) -> Figure:
    """Draw `y` against `x`, with a line for each value of `by`, or as a heat map over the two."""
    if output is not None:
        check_output(Path(output), PICTURE_FORMATS)
    snapshot = layout_of(store).find(study)
    rows = snapshot.scan()
    with located("where"):
        if where is not None:
            rows = rows.filter(sql.condition(where, rows.collect_schema()))
    with sql.explained(where or study):
        figure = figure_of(snapshot, rows, View(x, y, by, heatmap, optimum, log_x, log_y))
    if output is not None:
        with output_file(Path(output), PICTURE_FORMATS) as temporary:
            save(figure, temporary, Path(output).suffix.lower()[1:])
    return figure


def design_columns(manifest: Manifest) -> list[str]:
    """The inputs and labels that tell designs apart: those that do not change with the draw."""
    return [
        n for n in manifest.named("input", "table", "label") if n not in manifest.resolved.drawn
    ]


def figure_of(snapshot: Snapshot, rows: pl.LazyFrame, view: View) -> Figure:
    manifest = snapshot.manifest
    labels = _labels(manifest, rows.collect_schema(), view)
    if rows.head(1).collect().is_empty():
        raise InputError("no row is left to draw. Loosen --where.")
    keys = list(dict.fromkeys(filter(None, (view.x, view.by))))
    design = design_columns(manifest)
    banded = bool(manifest.named("draw")) and all(key in design for key in keys)
    if loose := reduction.still_varying(
        rows, keys if banded or not manifest.named("draw") else [*keys, "draw"], design
    ):
        example = rows.select(loose[0]).head(1).collect().item()
        raise InputError(
            f"{', '.join(loose)} still {'varies' if len(loose) == 1 else 'vary'} at the same "
            f"{' and '.join(keys)}. Use --by, or pick one value, as in "
            f'--where "{loose[0]} = {example!r}".'
        )
    data = rows.select(
        x=pl.col(view.x),
        y=pl.col(view.y).cast(pl.Float64),
        line=pl.col(view.by) if view.by else pl.lit(0),
        failed=pl.col("error").is_not_null(),
    )
    if data.filter(pl.col("y").is_not_null() | pl.col("failed")).head(1).collect().is_empty():
        raise InputError(f"{view.y} is null in all these rows. Choose another column.")
    data = reduction.curves(data, drawn=banded)
    log_x = reduction.wants_log(data, "x", is_axis=True) if view.log_x is None else view.log_x
    log_y = reduction.wants_log(data, "y", is_axis=False) if view.log_y is None else view.log_y
    title = _title(snapshot, rows, [name for name in design if name not in keys])
    if view.heatmap:
        cells = reduction.celled(data, log_x, reduction.wants_log(data, "line", is_axis=True))
        figure, axes = new_axes(labels[view.x], labels[str(view.by)], title)
        remarks = ["median"] * banded + ["largest in each cell"] * bool((cells["points"] > 1).any())
        draw_heat_map(
            axes, cells, ", ".join([labels[view.y], *remarks]), log=log_y, optimum=view.optimum
        )
        return figure
    count = data.select("line").unique().head(reduction.MAX_LINES + 1).collect().height
    if count > reduction.MAX_LINES:
        raise InputError(
            f"{view.by} has over {reduction.MAX_LINES} values to draw. Use --heatmap or --where."
        )
    points = reduction.thinned(data, log_x, count)
    lines = [
        Line(shown(part["line"][0]) or "none", part)
        for part in points.partition_by("line", maintain_order=True)
    ]
    figure, axes = new_axes(labels[view.x], labels[view.y], title)
    draw_lines(
        axes,
        lines,
        log_x=log_x,
        log_y=log_y,
        legend_title=headed(view.by, manifest.units.get(view.by)) if view.by else "",
        optimum=view.optimum,
    )
    return figure


def _labels(manifest: Manifest, schema: pl.Schema, view: View) -> dict[str, str]:
    for name in filter(None, (view.x, view.y, view.by)):
        if name not in schema:
            raise InputError(f"{manifest.study} has no column {name!r}. {suggest(name, schema)}")
    if schema[view.y] == pl.String:
        raise InputError(f"{view.y} holds text. Choose a column of numbers for y.")
    if view.heatmap and view.by in (None, view.x):
        raise InputError("a heat map needs a second axis. Name it with --by.")
    if view.optimum not in (None, "min", "max"):
        raise InputError(f"optimum must be 'min' or 'max', not {view.optimum!r}.")
    return {
        c.name: headed(c.name, c.unit)
        if c.role == "label"
        else f"{c.description.partition(';')[0]} ({', '.join(filter(None, [c.name, c.unit]))})"
        for c in manifest.columns
    }


def _title(snapshot: Snapshot, rows: pl.LazyFrame, others: list[str]) -> str:
    """The study, and the values that the whole picture shares, defaults aside."""
    defaults = snapshot.manifest.resolved.defaults
    given = [name for name in others if name not in defaults]
    loose = reduction.varying(rows, given)
    fixed = [name for name in given if name not in loose]
    values = rows.select(fixed).head(1).collect().row(0, named=True) if fixed else {}
    return ": ".join(
        filter(
            None,
            [
                snapshot.study,
                assignments(values, snapshot.manifest.units).replace(" = ", "\xa0=\xa0"),
            ],
        )
    )
