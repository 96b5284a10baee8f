"""Drawing the charts that a model made when its study was stored."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from .drawing import INK, explain_marks, finished, labelled_axes, literal
from .lines import COLOURS
from .text import headed


def chart_figure(chart: Mapping[str, Any], units: Mapping[str, str]) -> Figure:
    axes = labelled_axes(headed(chart["x_label"], units.get(chart["x_like"])), chart["y_label"])
    colours = cycle(COLOURS)
    marks = {}
    for curve in chart["curves"]:
        x, y, low, high = (np.array(curve[key], dtype=float) for key in ("x", "y", "low", "high"))
        if curve["is_data"]:
            (line,) = axes.plot(x, y, "o", color=INK, markersize=2.5, zorder=3)
        else:
            (line,) = axes.plot(x, y, color=next(colours), linewidth=1.3)
        for edge in (low, high) if len(low) else ():
            axes.plot(x, edge, ":", color=line.get_color(), linewidth=0.8)
        marks[literal(curve["label"], 40)] = line
    if chart["log_x"]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    if ticks := chart["y_ticks"]:
        axes.set_yticks(list(ticks.values()), [literal(label) for label in ticks])
        axes.set_ylim(min(ticks.values()), max(ticks.values()))
    axes.grid(color="#e6e6e6", linewidth=0.7)
    explain_marks(axes, marks)
    return finished(axes)
