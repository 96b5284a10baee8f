"""Choosing the plots of a study that nobody has asked anything of."""

from collections.abc import Iterator

import polars as pl

from ..scenarios.question import SENSITIVITY
from ..store.manifest import Manifest
from . import reduction
from .plots import View
from .subject import Subject

_MAX_PLOTS = 4
_MAX_LINES = 10
_SAMPLE = 1_000_000


def default_views(manifest: Manifest, rows: pl.LazyFrame) -> Iterator[tuple[pl.LazyFrame, View]]:
    """The first outputs against the longest axis, by the next; other axes at a middle value."""
    schema = rows.collect_schema()
    design = reduction.varying(rows, Subject.stored(manifest).design or ())
    counts = (
        rows.select(pl.col(design).approx_n_unique()).collect().row(0, named=True) if design else {}
    )
    derived = {*manifest.resolved.derive, *manifest.resolved.defaults, *manifest.resolved.spelt}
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
    numeric = [name for name in numeric if not name.startswith(SENSITIVITY)]
    changing = reduction.varying(rows, numeric) or numeric[:1]
    for y in changing[: 2 if manifest.decision else _MAX_PLOTS]:
        yield rows, View(x, y, by, heatmap)
