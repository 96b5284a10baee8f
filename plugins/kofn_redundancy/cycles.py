"""The cycles of a design's points, from tables that points with the same system share."""

from collections.abc import Iterator

import numpy as np

from kofn_pipeline import Bools, Floats, Ints
from kofn_pipeline.numerics import LIFETIMES, blocks, distinct_rows

from .design import Design
from .discounted import DiscountedUptime
from .state import Cycle, State, System
from .systems import systems
from .uptime import Uptime

LOWEST, HIGHEST = -740.0, 709.0  # the logs of the ages that a float can hold
# Knots on either side of the system's typical life, in widths of its distribution.
_OFFSETS = np.array([0.75, 1.5, 2.5, 4, 6, 9, 14, 22, 36, 60, 120, 400, np.inf])
_USUAL_KNOTS = 32


def uptimes(
    design: Design,
    poisson_survivors: Bools,
    discount: Floats | None = None,
    until: Floats | None = None,
) -> Iterator[tuple[Ints, Ints, Uptime]]:
    """Points, and their systems' rows in a table that is made once for all costs and ages.

    `discount` is in units of the rate, and is positive if it is given. With `until`, the tables
    end at the first knot that is as old as their points' ages.
    """
    first, inverse = distinct_rows(
        *design, poisson_survivors, *([] if discount is None else [discount])
    )
    oldest = np.full(len(first), HIGHEST if until is None else LOWEST)
    if until is not None:
        np.fmax.at(oldest, inverse, until)
    for block in blocks(len(first), _USUAL_KNOTS):
        chosen = first[block]
        for members, system in systems(design.take(chosen), poisson_survivors[chosen]):
            row_of = np.full(len(first), -1)
            row_of[block.start + members] = np.arange(len(members))
            points = np.flatnonzero(row_of[inverse] >= 0)
            own = chosen[members]
            law = LIFETIMES[design.lifetime[own[0]]]
            knots = _knots(system, law.landmarks(design.shape[own]))
            knots = _ending_at(knots, oldest[block.start + members])
            if discount is None:
                table = Uptime(system, knots, is_regular=law.is_regular)
            else:
                table = DiscountedUptime(system, knots, discount[own], is_regular=law.is_regular)
            yield points, row_of[inverse[points]], table


def _knots(system: System, of_the_law: Floats) -> Floats:
    ages, first_width, last_width = system.landmarks()
    before = ages[:, :1] - first_width[:, None] * _OFFSETS[::-1]
    after = ages[:, -1:] + last_width[:, None] * _OFFSETS
    knots = np.clip(np.hstack([before, ages, after, of_the_law]), LOWEST, HIGHEST)
    return np.sort(knots, axis=1) if of_the_law.size else knots


def _ending_at(knots: Floats, oldest: Floats) -> Floats:
    """Later knots fall on the last that is needed, so that their panels are empty."""
    last = np.clip((knots < oldest[:, None]).sum(axis=1), 1, knots.shape[1] - 1)
    end = knots[np.arange(len(knots)), last, None]
    return np.minimum(knots[:, : last.max() + 1], end)


def cycle_until(
    design: Design, poisson_survivors: Bools, u: Floats, discount: Floats | None = None
) -> Cycle:
    """Each point's cycle, with replacement planned at the age u."""
    cycle = Cycle(State(*np.empty((4, len(u)))), np.empty(len(u)))
    for points, rows, uptime in uptimes(design, poisson_survivors, discount, u):
        within = np.clip(u[points], LOWEST, HIGHEST)
        panels = (uptime.knots[rows, 1:-1] < within[:, None]).sum(axis=1)
        found = uptime.until(rows, panels, within)
        cycle.uptime[points] = found.uptime
        for column, values in zip(cycle.state, found.state, strict=True):
            column[points] = values
    cycle.uptime[u < LOWEST] = np.nan
    return cycle
