"""Survival as the records show it, under no law."""

from typing import Annotated, NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Column, Floats, Ints, Table, model, null_where, refuse
from kofn_pipeline.numerics import groups

from .lives import Ages
from .records import Confidence, Data, Records, check_records


class Steps(NamedTuple):
    ages: Floats  # of the failures
    log_survival: Floats  # just after each
    variance: Floats  # of that log, by Greenwood's formula


def at_risk_in(table: Table, ages: Floats) -> Ints:
    """The units with entry < age ≤ time."""

    def younger(column: str) -> Ints:
        order = np.argsort(table[column])
        return np.append(0, np.cumsum(table["count"][order]))[
            np.searchsorted(table[column][order], ages)
        ]

    return younger("entry") - younger("time")


def steps_of(table: Table) -> Steps:
    """A failure in an interval counts at the interval's end."""
    failed = Records.of([table]).failed
    ages, failures = Ages.of(table["time"][failed], table["count"][failed])
    at_risk = at_risk_in(table, ages)
    with np.errstate(divide="ignore"):
        greenwood = failures / (at_risk * (at_risk - failures))
        return Steps(ages, np.cumsum(np.log1p(-failures / at_risk)), np.cumsum(greenwood))


class Survival(NamedTuple):
    reliability: Annotated[Floats, Column("Share of the units that outlive this age", ge=0, le=1)]
    reliability_low: Annotated[Floats, Column("Its lower bound", ge=0, le=1)]
    reliability_high: Annotated[Floats, Column("Its upper bound", ge=0, le=1)]
    at_risk: Annotated[Ints, Column("Units under observation at this age", ge=0)]


@model(precheck=check_records)
def survival(
    data: Data,
    time: Annotated[Floats, Column("Age", dimension="time", ge=0)],
    confidence: Confidence,
) -> Survival:
    """The Kaplan–Meier estimate of a unit's reliability.

    R(t) = Π (1 − failures / at risk) over the failures' ages up to t. A unit is at risk at u if
    entry < u ≤ time. The bounds are Greenwood's, on log(−log R), and are null where R is 0 or 1.
    Past the oldest record R is null, unless it has reached 0.
    """
    log_survival, variance = np.zeros((2, len(time)))
    at_risk = np.zeros(len(time), dtype=int)
    is_unknown = np.zeros(len(time), dtype=bool)
    for (table,), rows in groups(data):
        refuse(
            (data == table) & Records.of([table]).in_an_interval.any(),
            "Kaplan–Meier needs exact ages. For intervals, use `fit`.",
        )
        steps = steps_of(table)
        passed = np.searchsorted(steps.ages, time[rows], side="right")
        log_survival[rows] = np.append(0, steps.log_survival)[passed]
        variance[rows] = np.append(0, steps.variance)[passed]
        at_risk[rows] = at_risk_in(table, time[rows])
        is_unknown[rows] = (time[rows] > table["time"].max()) & np.isfinite(log_survival[rows])
    spread = np.exp(scipy.special.ndtri((1 + confidence) / 2) * np.sqrt(variance) / -log_survival)
    has_no_bounds = is_unknown | (log_survival == 0) | np.isinf(log_survival)
    return Survival(
        null_where(is_unknown, np.exp(log_survival)),
        null_where(has_no_bounds, np.exp(log_survival * spread)),
        null_where(has_no_bounds, np.exp(log_survival / spread)),
        at_risk,
    )
