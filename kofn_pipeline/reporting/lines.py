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
from matplotlib.transforms import ScaledTranslation

from ..errors import InputError
from .drawing import INK, best_row, explain_marks, literal, name_ticks, places_of, unshowable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osDpPh8"
_MOST_BANDS = 2  # more would blur into one, so each line gets a few bars
_BARS = 6


class Line(NamedTuple):
    label: str
    points: pl.DataFrame  # x, y, and optionally failed; over draws, also mean, low and high


def draw_lines(
    axes: Axes,
    lines: Sequence[Line],
    *,
    log_x: bool,
    log_y: bool,
    legend_title: str = "",
    optimum: str | None = None,
    joined: bool = True,
) -> None:
    """Values that no axis can show (inf, 0 on a log axis, failures) are marked at the edges."""
    every_x = pl.concat(line.points["x"] for line in lines)
    numeric = every_x.dtype.is_numeric()
    on_a_scale = numeric and every_x.is_finite().all() and not every_x.has_nulls()
    if on_a_scale and log_x and (every_x <= 0).any():
        raise InputError("a log axis cannot show x ≤ 0. Leave those rows out with --where.")
    places = {} if on_a_scale else places_of(every_x)
    few = len(lines) <= len(COLOURS)
    handles: list[Any] = []
    remarks: dict[str, Any] = {}
    for index, (label, points) in enumerate(lines):
        colour = COLOURS[index] if few else colormaps["viridis"](0.9 * index / (len(lines) - 1))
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
            linestyle="-" if numeric and joined else "none",
            alpha=1 if joined else 0.5,
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=3.5 if numeric else 6,
            markevery=None if drawable.sum() <= 30 or not (numeric and joined) else alone.tolist(),
        )
        if "low" in points.columns:
            if len(lines) > _MOST_BANDS or places or len(x) == 1:
                _draw_bars(axes, x, points, colour, (index + 0.5) / len(lines))
            else:
                _draw_band(axes, x, points, colour)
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
            best = best_row(points, optimum)
            if best is not None:
                _mark_optimum(
                    axes,
                    x[best],
                    y[best],
                    drawable[best],
                    optimum,
                    colour,
                    labelled=few and not places,
                )
            remarks[f"{optimum}imum" + " of the mean" * ("mean" in points.columns)] = Line2D(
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


def _band_of(axes: Axes, points: pl.DataFrame) -> tuple[Any, Any, Any]:
    """Its two edges, and its top as drawn: one that reaches inf ends at the highest in sight."""
    low, high = (points[side].cast(pl.Float64).to_numpy() for side in ("low", "high"))
    ceiling = np.max([*high[np.isfinite(high)], *low[np.isfinite(low)], axes.dataLim.y1])
    return low, high, np.where(np.isposinf(high) & np.isfinite(low), ceiling, high)


def _draw_band(axes: Axes, x: Any, points: pl.DataFrame, colour: Any) -> None:
    low, high, top = _band_of(axes, points)
    axes.fill_between(x, low, top, color=colour, alpha=0.1, linewidth=0)
    axes.plot(x, np.column_stack([low, high]), color=colour, linewidth=0.7, linestyle=":")


def _draw_bars(axes: Axes, x: Any, points: pl.DataFrame, colour: Any, turn: float) -> None:
    """Each line has its `turn`, from 0 to 1, so that no bar covers another's."""
    low, _, top = _band_of(axes, points)
    rows = np.arange(len(x))
    if len(x) > 2 * _BARS:
        rows = ((np.arange(_BARS) + turn) / _BARS * len(x)).astype(int)
        turn = 0.5
    bars = axes.vlines(x[rows], low[rows], top[rows], color=colour, alpha=0.6, linewidth=1.5)
    axes.autoscale_view()
    aside = ScaledTranslation((turn - 0.5) / 8, 0, axes.figure.dpi_scale_trans)
    bars.set_transform(axes.transData + aside)


def _mark_optimum(
    axes: Axes, x: float, y: float, is_drawable: bool, optimum: str, colour: Any, *, labelled: bool
) -> None:
    style: dict[str, Any] = {
        "color": colour,
        "markersize": 13,
        "markeredgecolor": "white",
        "clip_on": False,
    }
    if not is_drawable:
        axes.plot(x, int(y > 0), "*", transform=axes.get_xaxis_transform(), **style)
        return
    axes.plot(x, y, "*", **style)
    if labelled:
        offset = (0, -14 if optimum == "min" else 8)
        text = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "color": colour}
        axes.annotate(f"{x:.4g}", (x, y), offset, **text)
        axes.set_ymargin(max(axes.get_ymargin(), 0.09))


def _scale(axis: Any, set_scale: Callable[[str], None], values: pl.Series, log: bool) -> None:
    finite = values.filter(values.is_finite())
    if log and (finite > 0).any():
        set_scale("log")
    elif finite.n_unique() > 1 and (finite == finite.round()).all():
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
