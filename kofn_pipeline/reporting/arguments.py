"""Pictures that argue for a decision: what else was on offer, what matters, what may happen."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from .. import sql
from ..store.decision import Design, Offer
from . import reduction
from .drawing import INK, explain_marks, finished, labelled_axes, literal
from .guides import LIMIT, draw_bands, draw_target
from .lines import COLOURS, Line, draw_lines
from .subject import Subject
from .text import assignments, headed, measured, shown
from .verdict import Verdict

_MOST_BARS = 12
_MOST_LINES = 10


def offer_figure(subject: Subject, verdict: Verdict, offer: Offer) -> Figure:
    """Cost against risk, where a choice has both; or else the aim against what was chosen."""
    decision = verdict.decision
    case = decision.cases[0]
    best = case.chosen or case.nearest
    title = assignments(case.given, subject.units)
    objective = headed(verdict.objective, decision.units[0])
    if offer.limit is None:
        axes = _against_variable(subject, offer, offer.objective, objective, title)
        return _starred(
            axes, best, _abscissa(offer, best), best.objective if best else None, case.chosen
        )

    text = decision.limits[offer.limit]
    comparison = sql.comparison_in(text)
    assert comparison is not None
    risk = headed(verdict.averaged(comparison.left), decision.units[offer.limit + 1])
    at_best = best.limits[offer.limit].left if best else None
    axis: Axis
    if offer.is_scan:
        axes = _against_variable(subject, offer, offer.risk, risk, title)
        axis, x, y = axes.yaxis, _abscissa(offer, best), at_best
    else:
        axes = _cost_against_risk(offer, risk, objective, title)
        axis, x, y = axes.xaxis, at_best, best.objective if best else None
    if offer.bound is not None:
        draw_target(axis, offer.bound, text)
    if comparison.left in subject.columns:
        draw_bands(axis, subject.columns[comparison.left].bands)
    return _starred(axes, best, x, y, case.chosen)


def tornado(elasticities: Mapping[str, float], output: str, title: str) -> Figure:
    ranked = sorted(elasticities.items(), key=lambda pair: abs(pair[1]))[-_MOST_BARS:]
    axes = labelled_axes(f"Elasticity: the % change in {output} for 1% more", "", title)
    values = [value for _, value in ranked]
    colours = [COLOURS[value > 0] for value in values]
    bars = axes.barh(range(len(ranked)), values, 0.6, color=colours)
    axes.set_yticks(range(len(ranked)), [literal(name) for name, _ in ranked])
    axes.bar_label(bars, [f"{value:+.3g}" for value in values], fontsize=8, padding=2)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.18)
    return finished(axes)


def spread_figure(draws: pl.Series, label: str, unit: str | None, title: str) -> Figure:
    """The share of the draws that stay under each value."""
    values = np.sort(draws.drop_nulls().to_numpy())
    shares = np.linspace(0, 1, min(len(values), 500))
    axes = labelled_axes(label, "Share of the draws at or under it", title)
    axes.plot(np.quantile(values, shares, method="nearest"), shares, color=COLOURS[0])
    if _spans_decades(draws):
        axes.set_xscale("log")
    for share in (reduction.BAND[0], 0.5, reduction.BAND[1]):
        value = float(np.quantile(values, share, method="nearest"))
        axes.plot(value, share, "o", color=COLOURS[0], markersize=4)
        text = literal(f"{share:.0%}: {measured(float(f'{value:.3g}'), unit)}")
        axes.annotate(text, (value, share), (7, -7), textcoords="offset points", fontsize=8)
    axes.grid(color="#e6e6e6", linewidth=0.7)
    return finished(axes)


def _cost_against_risk(offer: Offer, risk: str, objective: str, title: str) -> Axes:
    axes = labelled_axes(risk, objective, title)
    x, y = (pl.Series(values, dtype=pl.Float64) for values in (offer.risk, offer.objective))
    feasible = pl.Series(offer.feasible, dtype=pl.Boolean)
    for kept, label, colour in (
        (~feasible, "not feasible", "#9aa0a6"),
        (feasible, "feasible", COLOURS[0]),
    ):
        if kept.any():
            axes.plot(
                x.filter(kept), y.filter(kept), "o", color=colour, markersize=3.5, label=label
            )
    axes.set_xscale("log" if _spans_decades(x) else "linear")
    axes.set_yscale("log" if _spans_decades(y) else "linear")
    return axes


def _against_variable(
    subject: Subject, offer: Offer, values: list[float | None], label: str, title: str
) -> Axes:
    x, *others = _by_variety(offer)
    by = others[0] if others else None
    points = pl.DataFrame(
        {
            "x": offer.values[x],
            "y": pl.Series(values, dtype=pl.Float64),
            "line": offer.values[by or x],
        },
        strict=False,
    )
    is_joined = len(others) <= 1 and (by is None or points["line"].n_unique() <= _MOST_LINES)
    parts = (
        points.sort("line", "x").partition_by("line") if by and is_joined else [points.sort("x")]
    )
    axes = labelled_axes(subject.label(x), label, title)
    draw_lines(
        axes,
        [Line(shown(part["line"][0]) if len(parts) > 1 else "_", part) for part in parts],
        log_x=reduction.wants_log(points.lazy(), "x", is_axis=True),
        log_y=_spans_decades(points["y"]),
        legend_title=by if by and len(parts) > 1 else "",
        joined=is_joined,
    )
    return axes


def _by_variety(offer: Offer) -> list[str]:
    counts = {name: len(set(values)) for name, values in offer.values.items()}
    names = sorted(counts, key=lambda name: -counts[name])
    return names[:1] + [name for name in names[1:] if counts[name] > 1]


def _abscissa(offer: Offer, design: Design | None) -> float | None:
    """Text stands at 0, 1, 2, ... in sorted order."""
    name = _by_variety(offer)[0]
    value = design.values.get(name) if design else None
    if isinstance(value, str):
        labels = sorted({each for each in offer.values[name] if isinstance(each, str)})
        return labels.index(value) if value in labels else None
    return value


def _starred(
    axes: Axes, design: Design | None, x: float | None, y: float | None, chosen: Design | None
) -> Figure:
    marks = {
        str(line.get_label()): line for line in axes.lines if "feasible" in str(line.get_label())
    }
    if design and x is not None and y is not None:
        style = {"markersize": 15, "markeredgecolor": "white", "clip_on": False, "zorder": 5}
        (marks["chosen" if chosen else "nearest"],) = axes.plot(x, y, "*", color=LIMIT, **style)  # type: ignore[arg-type]
    explain_marks(axes, marks)
    return finished(axes)


def _spans_decades(values: pl.Series) -> bool:
    finite = values.filter(values.is_finite()).to_numpy()
    positive = finite[finite > 0]
    return bool(len(positive) and finite.min() >= 0 and positive.max() >= 50 * positive.min())
