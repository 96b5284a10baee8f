"""Records and their fitted laws on Weibull paper, where a Weibull law is a straight line."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from kofn_pipeline import Chart, Curve, Floats, Table
from kofn_pipeline.numerics import LIFETIMES

from .estimates import estimates
from .kaplan_meier import steps_of
from .records import Records

_MOST_DOTS = 200
_SHARES = (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.9, 0.99, 0.9999)
_STEP = 1e-5


def probability_plots(rows: Sequence[dict[str, Any]]) -> Iterator[Chart]:
    for table in dict.fromkeys(row["data"] for row in rows):
        own = [row for row in rows if row["data"] == table]
        fits = {row["lifetime"]: row for row in own if row["error"] is None}
        dots = _dots(table)
        if not fits or not dots.x:
            continue
        ages = np.geomspace(min(dots.x) / 1.3, table["time"].max() * 1.1, 40)
        heights = {f"{100 * share:g}%": float(np.log(-np.log1p(-share))) for share in _SHARES}
        low, high = min(dots.y) - 2.4, max(dots.y) + 1.5
        yield Chart(
            title=f"Probability plot, with bounds: {table.name}",
            x_label="Age",
            y_label="Share that has failed",
            curves=[dots, *(_fitted(table, row, ages) for row in fits.values())],
            log_x=True,
            x_like="scale",
            y_ticks={label: y for label, y in heights.items() if low <= y <= high},
        )


def _dots(table: Table) -> Curve:
    """At the middle of each step of the Kaplan–Meier estimate; for intervals, at its foot."""
    steps = steps_of(table)
    after = np.exp(steps.log_survival)
    has_intervals = Records.of([table]).in_an_interval.any()
    survival = after if has_intervals else (after + np.append(1, after[:-1])) / 2
    rows = np.flatnonzero(survival > 0)
    if len(rows) > _MOST_DOTS:
        rows = rows[np.unique(np.geomspace(1, len(rows), _MOST_DOTS).astype(int) - 1)]
    heights = np.log(-np.log(survival[rows]))
    return Curve("records", steps.ages[rows].tolist(), heights.tolist(), is_data=True)


def _fitted(table: Table, row: dict[str, Any], ages: Floats) -> Curve:
    """Its bounds are by the delta method, on log H."""
    name = row["lifetime"]

    def height(by_rate: float, by_shape: float) -> Floats:
        u = np.log(row["rate"] * ages) + by_rate
        return np.log(
            -LIFETIMES[name].survival(u, np.array([row["shape"] * np.exp(by_shape)])).log_p
        )

    data = np.empty(1, dtype=object)
    data[0] = table
    with np.errstate(all="ignore"):
        (covariance,) = estimates(data, np.array([name])).covariance
        y = height(0, 0)
        slopes = np.stack([height(_STEP, 0) - y, height(0, _STEP) - y]) / _STEP
        error = np.sqrt(np.einsum("it,ij,jt->t", slopes, covariance, slopes))
    margin = scipy.special.ndtri((1 + row["confidence"]) / 2) * error
    label = f"{name}, AIC {row['aic']:.1f}"
    return Curve(label, ages.tolist(), y.tolist(), (y - margin).tolist(), (y + margin).tolist())
