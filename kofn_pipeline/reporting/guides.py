"""What a plotted value is held against: a target, and the bands that its model declares."""

from collections.abc import Mapping, Sequence
from typing import Any

from .drawing import INK, literal

LIMIT = "#b3261e"


def draw_target(axis: Any, value: float, label: str) -> None:
    line = axis.axes.axhline if axis.axis_name == "y" else axis.axes.axvline
    line(value, color=LIMIT, linewidth=1, linestyle="--")
    if axis.get_scale() != "log" or value > 0:
        _write(
            axis,
            value,
            label,
            at=0.01 if axis.axis_name == "y" else 0.5,
            color=LIMIT,
            ha="left",
            va="bottom",
        )


def draw_bands(axis: Any, bands: Mapping[str, Sequence[float]]) -> None:
    """Those in view. They do not widen it."""
    axes = axis.axes
    is_y = axis.axis_name == "y"
    least, most = axes.get_ylim() if is_y else axes.get_xlim()
    scale = axis.get_transform()
    for number, (name, (low, high)) in enumerate(bands.items()):
        low, high = max(low, least), min(high, most)
        if low >= high:
            continue
        span = axes.axhspan if is_y else axes.axvspan
        span(low, high, color=INK, alpha=0.09 if number % 2 else 0.03, linewidth=0, zorder=0)
        bottom, start, end, top = scale.transform([least, low, high, most])
        if end - start > (top - bottom) / 20:
            middle = scale.inverted().transform([(start + end) / 2])[0]
            _write(axis, middle, name, at=0.99, color="#57606a", ha="right", va="center")
    (axes.set_ylim if is_y else axes.set_xlim)(least, most)


def _write(axis: Any, value: float, text: str, *, at: float, **style: Any) -> None:
    """Along a line at this value, `at` a share of its length."""
    axes = axis.axes
    style |= {"fontsize": 7.5, "clip_on": True}
    if axis.axis_name == "y":
        axes.text(at, value, literal(text, 60), transform=axes.get_yaxis_transform(), **style)
    else:
        style |= {"rotation": 90, "rotation_mode": "anchor"}
        axes.text(value, at, literal(text, 60), transform=axes.get_xaxis_transform(), **style)
