"""Integrals over a fleet's whole life, taken in log t."""

from collections.abc import Callable

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import Chance, blocks, distinct_rows, integrate_panels

from .fleet import Fleet

# Ages that bracket every part of a unit's life, as the log-odds that it has failed.
_LOG_ODDS = np.array([-60, -40, -25, -15, -8, -4, -1.5, 0.5, 3, 8, 20, 50, 150, 400, 700])
_YOUNGEST, _OLDEST = -745.0, 700.0  # the logs of the times that a float can hold
_UNITS_FOR_A_FINER_PANEL = 900  # the panels' number grows as the root of the units over this

# From log t, and each group's own log(rate · t) as (times, groups), to (integrals, times).
Integrands = Callable[[Floats, Floats], Floats]


def integrals(fleet: Fleet, integrands: Integrands, count: int) -> Floats:
    """Several integrals over log t. Panels that coincide share their capacity distributions."""
    edges = knots(fleet)

    def on_panels(log_time: Floats, which: Ints) -> Floats:
        first, inverse = distinct_rows(log_time[:, 0], log_time[:, -1])
        distinct = log_time[first]
        values = at_times(fleet, integrands, distinct.ravel())
        return values.reshape(count, *distinct.shape)[which, inverse]

    which = np.repeat(np.arange(count), len(edges) - 1)
    low = np.tile(edges[:-1], count)
    high = np.tile(edges[1:], count)
    return integrate_panels(on_panels, which, low, high, np.zeros(count), at_once=True)


def at_times(fleet: Fleet, integrands: Integrands, log_time: Floats) -> Floats:
    return np.hstack(
        [
            integrands(log_time[block], log_time[block, None] + np.log(fleet.rate))
            for block in blocks(len(log_time), len(fleet.grid.levels) // 4 + 1)
        ]
    )


def knots(fleet: Fleet) -> Floats:
    """Knots in log t that follow every unit's life, however far apart their time scales are."""
    survival = Chance.of(1 / (1 + np.exp(_LOG_ODDS)), 1 / (1 + np.exp(-_LOG_ODDS)))
    ages = np.vstack([
        law.quantile(survival, fleet.shape[members, None]) - np.log(fleet.rate[members, None])
        for law, members in fleet.laws
    ])  # fmt: skip
    # Snapped to binary fractions near their own spacing, so that similar units share knots.
    gaps = np.diff(ages)
    nearest_gap = np.minimum(np.hstack([gaps[:, :1], gaps]), np.hstack([gaps, gaps[:, -1:]]))
    spacing = 2 ** np.floor(np.log2(nearest_gap))
    shared = np.unique(np.clip(np.round(ages / spacing) * spacing, _YOUNGEST, _OLDEST))
    # Many units make R a sharp step, which must not fit between a panel's edge and its last node.
    pieces = int(np.ceil(np.sqrt(fleet.counts.sum() / _UNITS_FOR_A_FINER_PANEL)))
    places = np.arange((len(shared) - 1) * pieces + 1) / pieces
    return np.interp(places, np.arange(len(shared)), shared)
