"""Drawing lines, with their bands and optima."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..errors import InputError
from .drawing import INK, explain_marks, literal, name_ticks, places_of, unshowable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osDpPh8"


class Line(NamedTuple):
    label: str
    points: pl.DataFrame  # x, y, and optionally failed, low and high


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
    numeric = every_x.dtype.is_numeric()
    on_a_scale = numeric and every_x.is_finite().all() and not every_x.has_nulls()
    if on_a_scale and log_x and (every_x <= 0).any():
        raise InputError("a log axis cannot show x ≤ 0. Leave those rows out with --where.")
    places = {} if on_a_scale else places_of(every_x)
    few = len(lines) <= len(_COLOURS)
    handles: list[Any] = []
    remarks: dict[str, Any] = {}
    for index, (label, points) in enumerate(lines):
        colour = _COLOURS[index] if few else colormaps["viridis"](0.9 * index / (len(lines) - 1))
        x = np.array([places[v] for v in points["x"]]) if places else points["x"].to_numpy()
        y = points["y"].cast(pl.Float64).to_numpy()
        drawable = np.isfinite(y) & ((y > 0) | (not log_y))
        alone = drawable & ~np.pad(drawable, 1)[:-2] & ~np.pad(drawable, 1)[2:]
        handles += axes.plot(
            x,
            np.where(drawable, y, np.nan),
            color=colour,
            label=literal(label, 34),
            linewidth=1.5,
            linestyle="-" if numeric else "none",
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=3.5 if numeric else 6,
            markevery=None if drawable.sum() <= 30 or not numeric else alone.tolist(),
        )
        if "low" in points.columns:
            _draw_band(axes, x, points, colour, as_bars=bool(places) or len(x) == 1)
            remarks["line: median; band: 5% to 95% of the draws"] = Patch(
                color=INK, alpha=0.2, linewidth=0
            )
        # Each line has a lane of its own, just inside the edge, so that no mark hides another.
        lane = 0.02 + index * min(0.03, 0.15 / len(lines))
        for remark, (where, marker) in unshowable(points, y, drawable).items():
            height = np.full(where.sum(), 1 - lane if marker in "^2" else lane)
            axes.plot(
                x[where],
                height,
                marker,
                color=colour,
                markersize=5,
                transform=axes.get_xaxis_transform(),
            )
            axes.set_ymargin(max(axes.get_ymargin(), lane + 0.05))
            remarks[remark] = Line2D([], [], color=INK, marker=marker, linestyle="none")
        if optimum:
            _mark_optimum(axes, x, y, drawable, optimum, colour, labelled=few and not places)
            remarks[f"{optimum}imum"] = Line2D(
                [], [], color=INK, marker="*", markersize=10, linestyle="none"
            )
    if places:
        name_ticks(axes.xaxis, list(places))
        axes.set_xlim(-0.5, len(places) - 0.5)
    else:
        _scale(axes.xaxis, axes.set_xscale, every_x, log_x)
    _scale(axes.yaxis, axes.set_yscale, pl.concat(line.points["y"] for line in lines), log_y)
    axes.grid(color="#e6e6e6", linewidth=0.7)
    axes.set_axisbelow(True)
    labels = [handle.get_label() for handle in handles]
    if legend_title:
        axes.legend(
            handles,
            labels,
            title=literal(legend_title, 20),
            title_fontsize=8,
            fontsize=8,
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            ncols=math.ceil(len(labels) / 18),
        )
    elif len(lines) > 1:
        remarks = dict(zip(labels, handles, strict=True)) | remarks
    explain_marks(axes, remarks)


def _draw_band(axes: Axes, x: Any, points: pl.DataFrame, colour: Any, *, as_bars: bool) -> None:
    low, high = (points[side].cast(pl.Float64).to_numpy() for side in ("low", "high"))
    # A band that reaches inf runs to the highest value in sight, and has no upper edge there.
    ceiling = np.max([*high[np.isfinite(high)], *low[np.isfinite(low)], axes.dataLim.y1])
    top = np.where(np.isposinf(high) & np.isfinite(low), ceiling, high)
    if as_bars:
        axes.vlines(x, low, top, color=colour, alpha=0.3, linewidth=6)
    else:
        axes.fill_between(x, low, top, color=colour, alpha=0.1, linewidth=0)
        axes.plot(x, np.column_stack([low, high]), color=colour, linewidth=0.7, linestyle=":")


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
        axes.set_ymargin(max(axes.get_ymargin(), 0.09))


def _scale(axis: Any, set_scale: Callable[[str], None], values: pl.Series, log: bool) -> None:
    finite = values.filter(values.is_finite())
    if log and (finite > 0).any():
        set_scale("log")
    elif finite.n_unique() > 1 and (finite == finite.round()).all():
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
