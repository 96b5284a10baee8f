"""Drawing a heat map, with a cell for each pair of axis values."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from .drawing import INK, best_row, explain_marks, literal, name_ticks, places_of, unshowable

_SIDE = 160  # cells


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
    _mark(axes, column, row, marks | _optimum(cells, optimum), min(6, 150 / max(grid.shape)))


def draw_scattered(
    axes: Axes,
    points: pl.DataFrame,
    label: str,
    *,
    logs: tuple[bool, bool, bool],
    optimum: str | None,
) -> None:
    """Points off any grid. Each cell takes the colour of the nearest; far from all, none."""
    from scipy.spatial import KDTree

    points = points.filter(pl.col("x", "line").is_finite().pipe(pl.all_horizontal))
    across, up, y = (points[name].cast(pl.Float64).to_numpy() for name in ("x", "line", "y"))
    drawable = np.isfinite(y) & ((y > 0) | (not logs[2]))
    scaled = np.column_stack(
        [np.log(v) if log else v for v, log in zip((across, up), logs, strict=False)]
    )
    low, span = scaled.min(axis=0), np.ptp(scaled, axis=0)
    shares = np.linspace(0, 1, _SIDE)
    centres = np.stack(np.meshgrid(shares, shares), axis=-1)
    distance, nearest = KDTree((scaled - low) / span).query(centres)
    grid = np.where(
        drawable[nearest] & (distance < max(2 / len(y) ** 0.5, 0.02)), y[nearest], np.nan
    )
    sides = [low[i] + shares * span[i] for i in range(2)]
    sides = [np.exp(side) if log else side for side, log in zip(sides, logs, strict=False)]
    norm = LogNorm() if logs[2] and drawable.any() else Normalize()
    mesh = axes.pcolormesh(*sides, grid, norm=norm, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes).set_label(
        literal(f"{label}, of the nearest point", 44), fontsize=8
    )
    axes.set(xscale="log" if logs[0] else "linear", yscale="log" if logs[1] else "linear")
    _mark(axes, across, up, unshowable(points, y, drawable) | _optimum(points, optimum), 3)


def _optimum(points: pl.DataFrame, optimum: str | None) -> dict[str, tuple[Any, str]]:
    best = best_row(points, optimum) if optimum else None
    return {} if best is None else {f"{optimum}imum": (np.arange(points.height) == best, "*")}


def _mark(
    axes: Axes, column: Any, row: Any, marks: dict[str, tuple[Any, str]], usual_size: float
) -> None:
    remarks = {}
    for remark, (where, marker) in marks.items():
        size = 14 if marker == "*" else usual_size
        style: dict[str, Any] = {"color": "white" if marker == "*" else INK, "markeredgecolor": INK}
        axes.plot(column[where], row[where], marker, markersize=size, **style)
        remarks[remark] = Line2D([], [], marker=marker, linestyle="none", **style)
    explain_marks(axes, remarks)
