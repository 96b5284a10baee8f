"""Drawing a heat map, with a cell for each pair of axis values."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from .drawing import INK, explain_marks, literal, name_ticks, places_of, unshowable


def draw_heat_map(
    axes: Axes, cells: pl.DataFrame, label: str, *, log: bool, optimum: str | None
) -> None:
    across, up = places_of(cells["x"]), places_of(cells["line"])
    column, row = np.array([(across[x], up[line]) for x, line in cells["x", "line"].iter_rows()]).T
    y = cells["y"].cast(pl.Float64).to_numpy()
    drawable = np.isfinite(y) & ((y > 0) | (not log))
    grid = np.full((len(up), len(across)), np.nan)
    grid[row[drawable], column[drawable]] = y[drawable]
    norm = LogNorm() if log and drawable.any() else Normalize()
    image = axes.imshow(grid, origin="lower", aspect="auto", norm=norm, interpolation="nearest")
    axes.figure.colorbar(image, ax=axes).set_label(literal(label, 44), fontsize=8)
    name_ticks(axes.xaxis, list(across))
    name_ticks(axes.yaxis, list(up))
    marks = unshowable(cells, y, drawable)
    if optimum and drawable.any():
        best = (np.nanargmin if optimum == "min" else np.nanargmax)(y)
        marks[f"{optimum}imum"] = (np.arange(len(y)) == best, "*")
    remarks = {}
    for remark, (where, marker) in marks.items():
        size = 14 if marker == "*" else min(6, 150 / max(grid.shape))
        style: dict[str, Any] = {"color": "white" if marker == "*" else INK, "markeredgecolor": INK}
        axes.plot(column[where], row[where], marker, markersize=size, **style)
        remarks[remark] = Line2D([], [], marker=marker, linestyle="none", **style)
    explain_marks(axes, remarks)
