"""Between which ages a system can fail.

R only falls, so its values at a few knots show where the system is sure to work, and where it is
sure to have failed. Only the panels between need a quadrature.
"""

import numpy as np

from kofn_pipeline import Bools, Floats, Ints

from .fleet import Fleet
from .over_time import Integrands, at_times, knots

_NEGLIGIBLE = 1e-14
_FIRST_LOOKS = 12  # knots
_MAIN_FALL = 5  # standard deviations to either side of the median life
_WIDEST_PANEL = 3  # standard deviations: a wider one would be computed only to be split
_TINY = 1e-300


class FailureSpan:
    """For each demand, the `first` and the `last` knot that matter, as places among the `edges`.

    `figures` gives t·R, E[W; the system has failed] and 1 − R. They are kept as (demands, knots),
    and are known at both ends of the span and at the last knot.
    """

    def __init__(self, fleet: Fleet, figures: Integrands, demands: Floats) -> None:
        self.edges = knots(fleet)
        self._fleet = fleet
        self._figures = figures
        self._demands = demands[:, None]
        self._at_knots = np.zeros((3, len(demands), len(self.edges)))
        self.area, self.held, self._failed = self._at_knots

        every = np.arange(len(self.edges))
        few = np.union1d(every[:: max(len(every) // _FIRST_LOOKS, 1)], every[-1:])
        self._look_at(few)
        self._bound_answers(is_known=True)
        first, last = self._span_among(few)

        # A knot outside a demand's own span tells it nothing, whichever others are asked for.
        is_inside = (first[:, None] <= every) & (every <= last[:, None])
        self._look_at(np.setdiff1d(every[is_inside.any(axis=0)], few))
        self._bound_answers(is_inside | np.isin(every, few))
        self.first, self.last = self._span_among(every, is_inside)

    def pieces(self) -> Ints:
        """Into how many panels to cut each gap between knots, as (demands, gaps): 0, 1, 2 or 4."""
        sides = np.stack([self.area / np.exp(self.edges), self._failed])
        out_by_works, out_by_failed = np.sqrt(-2 * np.log(np.clip(sides, _TINY, 1)))
        deviation = out_by_works - out_by_failed  # from the median, were the life normal
        start, end = deviation[:, :-1], deviation[:, 1:]
        width = np.where((start < _MAIN_FALL) & (end > -_MAIN_FALL), end - start, 0)
        pieces = np.select([width > 2 * _WIDEST_PANEL, width > _WIDEST_PANEL], [4, 2], 1)
        gaps = np.arange(len(self.edges) - 1)
        return pieces * ((self.first[:, None] <= gaps) & (gaps < self.last[:, None]))

    def _look_at(self, places: Ints) -> None:
        if len(places):
            found = at_times(self._fleet, self._figures, self.edges[places])
            self._at_knots[..., places] = found.reshape(3, -1, len(places))

    def _bound_answers(self, is_known: Bools | bool) -> None:
        self.least_life = self.area.max(axis=1, where=is_known, initial=0)
        self.least_left = self.held.max(axis=1, where=is_known, initial=0)

    def _span_among(self, places: Ints, is_inside: Bools | bool = True) -> tuple[Ints, Ints]:
        """The last knot where the system is sure to work, and the first where it is sure not to."""
        ages = np.exp(self.edges[places])
        failed = self._failed[:, places]
        works = self.area[:, places] / ages
        no_life = _NEGLIGIBLE * self.least_life[:, None]
        no_capacity = _NEGLIGIBLE * self.least_left[:, None]
        may_fail = (failed * self._fleet.grid.levels[-1] > no_capacity) | (failed > _NEGLIGIBLE)
        matters = works * self._demands > no_capacity
        matters |= works * np.append(ages[1:], ages[-1]) > no_life
        first = np.argmax(may_fail & is_inside, axis=1) - 1
        last = len(places) - np.argmax((matters & is_inside)[:, ::-1], axis=1)
        return places[np.maximum(first, 0)], places[np.minimum(last, len(places) - 1)]
