"""Drawing reduced tables with Matplotlib, outside pyplot's global state."""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .text import shown

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osDpPh8"
_MAX_TICKS = 12
_INK = "#333333"


class Line(NamedTuple):
    label: str
    points: pl.DataFrame  # x, y, and optionally failed, low and high


def new_axes(x_label: str, y_label: str, title: str = "") -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained", dpi=150)
    axes = figure.add_subplot()
    axes.set_xlabel(literal(x_label, 70))
    axes.set_ylabel(literal(y_label, 44))
    axes.set_title(literal(title, 90), fontsize=8, loc="left", color=_INK)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str, width: int = 28) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return textwrap.fill(shown(text), width, max_lines=3, placeholder=" …").replace("$", r"\$")


def draw_lines(
    axes: Axes,
    lines: Sequence[Line],
    *,
    log_x: bool,
    log_y: bool,
    legend_title: str = "",
    optimum: str | None = None,
) -> None:
    """Values that no axis can show (inf, 0 on a log axis, failures) are marked at the edges."""
    every_x = pl.concat(line.points["x"] for line in lines)
    named = not every_x.dtype.is_numeric() or not (
        every_x.is_finite().all() and not every_x.has_nulls()
    )
    categories = every_x.unique().sort(nulls_last=True).to_list() if named else None
    handles: list[Any] = []
    remarks: dict[str, Any] = {}
    for index, line in enumerate(lines):
        colour = (
            _COLOURS[index]
            if len(lines) <= len(_COLOURS)
            else colormaps["viridis"](0.9 * index / (len(lines) - 1))
        )
        points = line.points
        x = (
            np.array([categories.index(v) for v in points["x"]])
            if categories
            else points["x"].to_numpy()
        )
        y = points["y"].cast(pl.Float64).to_numpy()
        drawable = np.isfinite(y) & ((y > 0) | (not log_y))
        visible = np.where(drawable, y, np.nan)
        padded = np.pad(drawable, 1)
        alone = drawable & ~padded[:-2] & ~padded[2:]
        handles += axes.plot(
            x, visible, color=colour, label=literal(line.label), linewidth=1.5,
            linestyle="none" if categories and not every_x.dtype.is_numeric() else "-",
            marker=_MARKERS[index % len(_MARKERS)], markersize=3.5,
            markevery=None if len(x) <= 60 else alone.tolist(),
        )  # fmt: skip
        if "low" in points.columns:
            low, high = (points[side].cast(pl.Float64).to_numpy() for side in ("low", "high"))
            _draw_band(axes, x, low, high, colour, as_bars=bool(categories) or len(x) == 1)
            remarks["median, 5% to 95%"] = Patch(color=_INK, alpha=0.2, linewidth=0)
        failed = (
            points["failed"].to_numpy()
            if "failed" in points.columns
            else np.zeros(len(x), dtype=bool)
        )
        edges = {
            "inf": (np.isposinf(y), 1, "^"),
            "0 or less" if log_y else "-inf": (~drawable & (y <= 0), 0, "v"),
            "failed": (failed, 0, "x"),
        }
        for remark, (where, edge, marker) in edges.items():
            if where.any():
                at = np.full(where.sum(), edge)
                axes.plot(
                    x[where],
                    at,
                    marker,
                    color=colour,
                    transform=axes.get_xaxis_transform(),
                    clip_on=False,
                )
                remarks[remark] = Line2D([], [], color=_INK, marker=marker, linestyle="none")
        if optimum:
            _mark_optimum(
                axes,
                x,
                y,
                drawable,
                optimum,
                colour,
                labelled=len(lines) <= len(_COLOURS) and not categories,
            )
            remarks[f"{optimum}imum"] = Line2D(
                [], [], color=_INK, marker="*", markersize=10, linestyle="none"
            )
    _finish_x(axes, every_x, categories, log_x)
    if log_y and any(
        (line.points["y"].is_finite() & (line.points["y"] > 0)).any() for line in lines
    ):
        axes.set_yscale("log")
    axes.grid(color="#e6e6e6", linewidth=0.7)
    axes.set_axisbelow(True)
    _legend(axes, handles if len(lines) > 1 or legend_title else [], remarks, legend_title)


def draw_heat_map(
    axes: Axes, cells: pl.DataFrame, label: str, *, log: bool, optimum: str | None
) -> None:
    sides = [cells[name].unique().sort(nulls_last=True).to_list() for name in ("x", "line")]
    column, row = (
        np.array([side.index(v) for v in cells[name]])
        for side, name in zip(sides, ("x", "line"), strict=True)
    )
    y = cells["y"].cast(pl.Float64).to_numpy()
    drawable = np.isfinite(y) & ((y > 0) | (not log))
    grid = np.full((len(sides[1]), len(sides[0])), np.nan)
    grid[row[drawable], column[drawable]] = y[drawable]
    norm = LogNorm() if log and drawable.any() else Normalize()
    image = axes.imshow(grid, origin="lower", aspect="auto", norm=norm, interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label=literal(label, 44))
    for axis, side in zip((axes.xaxis, axes.yaxis), sides, strict=True):
        _name_ticks(axis, side)
    marks = {
        "inf": (np.isposinf(y), "^"),
        "0 or less": (~drawable & (y <= 0), "v"),
        "failed": (cells["failed"].to_numpy(), "x"),
    }
    if optimum and drawable.any():
        marks[f"{optimum}imum"] = (y == (np.nanmin if optimum == "min" else np.nanmax)(y), "*")
    remarks = {}
    for remark, (where, marker) in marks.items():
        if where.any():
            size = 14 if marker == "*" else min(6, 150 / max(grid.shape))
            style: dict[str, Any] = {
                "color": "white" if marker == "*" else _INK,
                "markeredgecolor": _INK,
            }
            axes.plot(column[where], row[where], marker, markersize=size, **style)
            remarks[remark] = Line2D([], [], marker=marker, linestyle="none", **style)
    if remarks:
        axes.figure.legend(
            remarks.values(), remarks.keys(), loc="outside lower center", ncols=4, frameon=False
        )


def save(figure: Figure, target: Any, kind: str) -> None:
    metadata = {"svg": {"Date": None, "Creator": None, "Type": None, "Format": None}}.get(kind)
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "kofn"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout")
        figure.savefig(target, format=kind, metadata=metadata)


def data_uri(figure: Figure) -> str:
    """As an image for a page. In an <img>, nothing in an SVG can run or load."""
    buffer = io.BytesIO()
    figure.set_size_inches(5.2, 3.7)
    save(figure, buffer, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _draw_band(axes: Axes, x: Any, low: Any, high: Any, colour: Any, *, as_bars: bool) -> None:
    # A band that reaches inf runs to the highest value in sight.
    ceiling = np.max([*high[np.isfinite(high)], *low[np.isfinite(low)], axes.dataLim.y1])
    high = np.where(np.isposinf(high) & np.isfinite(low), ceiling, high)
    if as_bars:
        axes.vlines(x, low, high, color=colour, alpha=0.3, linewidth=6)
    else:
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)


def _mark_optimum(
    axes: Axes, x: Any, y: Any, drawable: Any, optimum: str, colour: Any, *, labelled: bool
) -> None:
    if np.isnan(y).all():
        return
    best = (np.nanargmin if optimum == "min" else np.nanargmax)(y)
    style: dict[str, Any] = {
        "color": colour,
        "markersize": 13,
        "markeredgecolor": "white",
        "clip_on": False,
    }
    if not drawable[best]:
        axes.plot(x[best], int(y[best] > 0), "*", transform=axes.get_xaxis_transform(), **style)
        return
    axes.plot(x[best], y[best], "*", **style)
    if labelled:
        offset = (0, -14 if optimum == "min" else 8)
        axes.annotate(
            f"{x[best]:.4g}",
            (x[best], y[best]),
            offset,
            textcoords="offset points",
            ha="center",
            fontsize=8,
            color=colour,
        )
        axes.set_ymargin(0.09)


def _finish_x(axes: Axes, every_x: pl.Series, categories: list[Any] | None, log_x: bool) -> None:
    if categories:
        _name_ticks(axes.xaxis, categories)
        axes.set_xlim(-0.5, len(categories) - 0.5)
    elif log_x:
        axes.set_xscale("log")
    elif (every_x == every_x.round()).all():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _name_ticks(axis: Any, values: Sequence[Any]) -> None:
    step = math.ceil(len(values) / _MAX_TICKS)
    labels = [
        literal(f"{v:.4g}" if isinstance(v, float) else shown(v) or "none", 18) for v in values
    ]
    axis.set_ticks(range(0, len(values), step), labels[::step])
    if axis.axis_name == "x" and sum(len(label) + 2 for label in labels[::step]) > 55:
        for label in axis.get_ticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor")


def _legend(axes: Axes, handles: list[Any], remarks: dict[str, Any], title: str) -> None:
    if not handles and not remarks:
        return
    labels = [handle.get_label() for handle in handles] + list(remarks)
    options: dict[str, Any] = {
        "title": literal(title, 20) or None,
        "frameon": False,
        "fontsize": 8,
        "title_fontsize": 8,
    }
    if max(map(len, labels)) <= 18 and (title or len(labels) > 3):
        options |= {
            "loc": "upper left",
            "bbox_to_anchor": (1.01, 1),
            "ncols": math.ceil(len(labels) / 18),
        }
        axes.legend([*handles, *remarks.values()], labels, **options)
    else:
        axes.figure.legend(
            [*handles, *remarks.values()],
            labels,
            loc="outside lower center",
            ncols=2 if len(labels) > 3 else 3,
            **options,
        )
