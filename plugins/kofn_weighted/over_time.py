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
    fleet: Fleet, integrands: Integrands, edges: Floats, pieces: Ints, floors: Floats
) -> Floats:
    """Several integrals over log t, over the gaps between the `edges`.

    `pieces` is (integrals, gaps): into how many panels to cut each gap, or 0 to leave it out.
    Panels that coincide share their capacity distributions.
    """

    def on_panels(log_time: Floats, which: Ints) -> Floats:
        first, inverse = distinct_rows(log_time[:, 0], log_time[:, -1])
        distinct = log_time[first]
        values = at_times(fleet, integrands, distinct.ravel())
        return values.reshape(-1, *distinct.shape)[which, inverse]

    most = np.arange(pieces.max())
    which, gap, piece = np.nonzero(most < pieces[..., None])
    shares = np.stack([piece, piece + 1]) / pieces[which, gap]
    low, high = edges[gap] * (1 - shares) + edges[gap + 1] * shares
    return integrate_panels(on_panels, which, low, high, floors, at_once=True)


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
