"""Choosing the plots of a study that nobody has asked anything of."""

from collections.abc import Iterator

import polars as pl

from ..store.layout import Snapshot
from . import reduction
from .plots import View, design_columns

_MAX_PLOTS = 4
_MAX_LINES = 10
_SAMPLE = 1_000_000


def default_views(snapshot: Snapshot) -> Iterator[tuple[pl.LazyFrame, View]]:
    """The first outputs against the longest axis, by the next; other axes at a middle value."""
    manifest, rows = snapshot.manifest, snapshot.scan()
    schema = rows.collect_schema()
    design = reduction.varying(rows, design_columns(manifest))
    counts = (
        rows.select(pl.col(design).approx_n_unique()).collect().row(0, named=True) if design else {}
    )
    derived = {*manifest.resolved.derive, *manifest.resolved.defaults}
    order = sorted(
        design, key=lambda name: (name in derived, not schema[name].is_numeric(), -counts[name])
    )
    if not order and not manifest.named("draw"):
        return
    x = order[0] if order else next(iter(manifest.resolved.uncertain))
    by = None
    if order and (loose := reduction.still_varying(rows, [x], order)):
        by = max(loose, key=lambda name: (name not in derived, counts[name]))
        while loose := reduction.still_varying(rows, [x, by], order):
            values = (
                rows.select(loose[0]).head(_SAMPLE).unique().sort(loose[0]).collect().to_series()
            )
            rows = rows.filter(pl.col(loose[0]).eq_missing(values[len(values) // 2]))
    heatmap = by is not None and counts[by] > _MAX_LINES
    numeric = [name for name in manifest.named("output") if schema[name].is_numeric()]
    changing = reduction.varying(rows, numeric) or numeric[:1]
    for y in changing[:_MAX_PLOTS]:
        yield rows, View(x, y, by, heatmap)
