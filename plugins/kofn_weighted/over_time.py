"""Integrals over a fleet's whole life, taken in log t."""

from collections.abc import Callable

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import blocks, distinct_rows, integrate_panels, life_knots

from .fleet import Fleet

_UNITS_FOR_A_FINER_PANEL = 900  # the panels' number grows as the root of the units over this

# From log t, and each group's own log(rate · t) as (times, groups), to (integrals, times).
Integrands = Callable[[Floats, Floats], Floats]


def integrals(
    fleet: Fleet, integrands: Integrands, edges: Floats, spans: Ints, floors: Floats
) -> Floats:
    """Several integrals over log t, each between two of the `edges`: `spans` is (2, integrals).

    Panels that coincide share their capacity distributions.
    """

    def on_panels(log_time: Floats, which: Ints) -> Floats:
        first, inverse = distinct_rows(log_time[:, 0], log_time[:, -1])
        distinct = log_time[first]
        values = at_times(fleet, integrands, distinct.ravel())
        return values.reshape(-1, *distinct.shape)[which, inverse]

    panels = np.arange(len(edges) - 1)
    which, panel = np.nonzero((spans[0][:, None] <= panels) & (panels < spans[1][:, None]))
    return integrate_panels(on_panels, which, edges[panel], edges[panel + 1], floors, at_once=True)


def at_times(fleet: Fleet, integrands: Integrands, log_time: Floats) -> Floats:
    return np.hstack(
        [
            integrands(log_time[block], log_time[block, None] + np.log(fleet.rate))
            for block in blocks(len(log_time), fleet.grid.size // 4 + 1)
        ]
    )


def knots(fleet: Fleet) -> Floats:
    """Knots in log t that follow every unit's life, however far apart their time scales are."""
    ages = [life_knots(law, fleet.rate[some], fleet.shape[some]) for law, some in fleet.laws]
    shared = np.unique(np.vstack(ages))
    # Many units make R a sharp step, which must not fit between a panel's edge and its last node.
    pieces = int(np.ceil(np.sqrt(fleet.counts.sum() / _UNITS_FOR_A_FINER_PANEL)))
    places = np.arange((len(shared) - 1) * pieces + 1) / pieces
    return np.interp(places, np.arange(len(shared)), shared)
