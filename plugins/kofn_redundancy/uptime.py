"""∫₀ᵀ R dt, the denominator of the cost rates (9) and (23), for any T."""

from collections.abc import Iterator

import numpy as np

from kofn_pipeline import Bools, Floats, Ints
from kofn_pipeline.numerics import LIFETIMES, blocks, distinct_rows, integrate_panels

from .design import Design
from .discounted import DiscountedUptime
from .state import Cycle, State, System
from .systems import systems

LOWEST, HIGHEST = -740.0, 709.0  # the logs of the ages that a float can hold
# Knots on either side of the system's typical life, in widths of its distribution.
_OFFSETS = np.array([0.75, 1.5, 2.5, 4, 6, 9, 14, 22, 36, 60, 120, 400, np.inf])
_USUAL_KNOTS = 32
_NEGLIGIBLE_PANEL = 1e-16
_NEGLIGIBLE_TAIL = 1e-12


class Uptime:
    """By parts, ∫₀ᵀ R dt = T·R(T) + ∫₀ᵀ t·f dt, and the density f is far cheaper than R.

    The second integral is tabulated at *knots*: ages that follow each system's own time scale.
    A *panel* is the stretch from one knot to the next.
    """

    def __init__(self, system: System, knots: Floats, *, is_regular: bool) -> None:
        self.system = system
        self.knots = knots
        self.is_regular = is_regular  # of the units' law
        self.state = system.state(np.arange(len(knots)), knots)
        self.final_failure = np.ones(len(knots))

        of_survivors = np.exp(self.knots) * self.state.reliability
        self._at_least = np.maximum.accumulate(of_survivors, axis=1)
        self._of_failed = np.cumsum(self._panel_integrals(), axis=1)
        self.at_knots = of_survivors + self._of_failed
        # A mean life that floats cannot reach the end of is not known.
        known = of_survivors[:, -1] < _NEGLIGIBLE_TAIL * self._of_failed[:, -1]
        self.mean_life = np.where(known, self.at_knots[:, -1], np.nan)

    def until(self, rows: Ints, panels: Ints, u: Floats) -> Cycle:
        """The cycle that is planned to end at the age u, which lies in the given panel."""
        state = self.system.state(rows, u[:, None]).take(np.s_[:, 0])
        of_survivors = np.exp(u) * state.reliability
        at_least = np.maximum(of_survivors, self._at_least[rows, panels])
        of_failed = self._of_failed[rows, panels] + self._integral(rows, panels, u, at_least)
        return Cycle(state, of_survivors + of_failed)

    def _panel_integrals(self) -> Floats:
        """∫ t·f dt over the panel that ends at each knot."""
        failing = np.maximum(
            np.abs(np.diff(self.state.reliability)), np.diff(self.state.unreliability)
        )
        at_most = np.exp(self.knots[:, 1:]) * failing
        rows, panels = np.nonzero(at_most > _NEGLIGIBLE_PANEL * self._at_least[:, 1:])
        ends = (rows, panels + 1)
        integrals = np.zeros(self.knots.shape)
        integrals[ends] = self._integral(rows, panels, self.knots[ends], self._at_least[ends])
        return integrals

    def _integral(self, rows: Ints, panels: Ints, high: Floats, floor: Floats) -> Floats:
        return integrate_panels(
            lambda u, which: self.system.drop(rows[which], u),
            np.arange(len(rows)),
            self.knots[rows, panels],
            high,
            floor,
        )


Table = Uptime | DiscountedUptime


def uptimes(
    design: Design, poisson_survivors: Bools, discount: Floats | None = None
) -> Iterator[tuple[Ints, Ints, Table]]:
    """Points, and their systems' rows in a table that is made once for all costs and ages.

    `discount` is in units of the rate, and is positive if it is given.
    """
    first, inverse = distinct_rows(
        *design, poisson_survivors, *([] if discount is None else [discount])
    )
    for block in blocks(len(first), _USUAL_KNOTS):
        chosen = first[block]
        for members, system in systems(design.take(chosen), poisson_survivors[chosen]):
            row_of = np.full(len(first), -1)
            row_of[block.start + members] = np.arange(len(members))
            points = np.flatnonzero(row_of[inverse] >= 0)
            own = chosen[members]
            law = LIFETIMES[design.lifetime[own[0]]]
            knots = _knots(system, law.landmarks(design.shape[own]))
            if discount is None:
                table: Table = Uptime(system, knots, is_regular=law.is_regular)
            else:
                table = DiscountedUptime(system, knots, discount[own], is_regular=law.is_regular)
            yield points, row_of[inverse[points]], table


def _knots(system: System, of_the_law: Floats) -> Floats:
    ages, first_width, last_width = system.landmarks()
    before = ages[:, :1] - first_width[:, None] * _OFFSETS[::-1]
    after = ages[:, -1:] + last_width[:, None] * _OFFSETS
    knots = np.clip(np.hstack([before, ages, after, of_the_law]), LOWEST, HIGHEST)
    return np.sort(knots, axis=1) if of_the_law.size else knots


def cycle_until(
    design: Design, poisson_survivors: Bools, u: Floats, discount: Floats | None = None
) -> Cycle:
    """Each point's cycle, with replacement planned at the age u."""
    cycle = Cycle(State(*np.empty((4, len(u)))), np.empty(len(u)))
    for points, rows, uptime in uptimes(design, poisson_survivors, discount):
        within = np.clip(u[points], LOWEST, HIGHEST)
        panels = (uptime.knots[rows, 1:-1] < within[:, None]).sum(axis=1)
        found = uptime.until(rows, panels, within)
        cycle.uptime[points] = found.uptime
        for column, values in zip(cycle.state, found.state, strict=True):
            column[points] = values
    cycle.uptime[u < LOWEST] = np.nan
    return cycle
