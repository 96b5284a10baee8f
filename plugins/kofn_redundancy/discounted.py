"""A cycle whose costs and uptime are discounted at a continuous rate d.

With A = ∫₀ᵀ e^(−dt) R dt and B = ∫₀ᵀ e^(−dt) dQ, the cost rate in units of the failure cost is
(planned + B) / A − planned · d. That is the undiscounted form, with A for the uptime and B for
the unreliability, and dB = h · dA. So the same search finds its minimum.
"""

from collections.abc import Callable

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import integrate_panels

from .state import Cycle, State, System

_DISCOUNTS = np.array(
    [1e-3, 0.03, 0.25, 1, 2.5, 5, 9, 16, 28, 45, 90, 180, 360, 745]
)  # d·t at knots
_NEGLIGIBLE_PANEL = 1e-16
_NEGLIGIBLE_TAIL = 1e-12


class DiscountedUptime:
    """As `Uptime`. By parts, B = e^(−dT) Q(T) + d ∫₀ᵀ e^(−dt) Q dt, so nothing is subtracted."""

    def __init__(
        self, system: System, knots: Floats, discount: Floats, *, is_regular: bool
    ) -> None:
        self.system = system
        self.is_regular = is_regular
        self._discount = discount
        own = np.clip(np.log(_DISCOUNTS) - np.log(discount)[:, None], knots[:, :1], knots[:, -1:])
        self.knots = np.sort(np.hstack([knots, own]), axis=1)
        every = np.arange(len(knots))
        state = system.state(every, self.knots)
        worth = self._worth(every[:, None], self.knots)
        ages = np.exp(self.knots)

        self._least_uptime = np.maximum.accumulate(ages * worth * state.reliability, axis=1)
        self._least_failed = np.maximum.accumulate(worth * state.unreliability, axis=1)
        lengths = np.diff(ages) * worth[:, :-1]
        most_uptime = lengths * state.reliability[:, :-1]
        most_failed = (
            np.minimum(discount[:, None] * lengths, worth[:, :-1]) * state.unreliability[:, 1:]
        )
        self.at_knots = self._tabulated(self._uptime_integral, most_uptime, self._least_uptime)
        self._of_earlier = self._tabulated(self._failed_integral, most_failed, self._least_failed)
        self.state = state._replace(unreliability=worth * state.unreliability + self._of_earlier)
        self.final_failure = self.state.unreliability[:, -1]
        is_known = (ages * worth * state.reliability)[:, -1] < _NEGLIGIBLE_TAIL * self.at_knots[
            :, -1
        ]
        self.mean_life = np.where(is_known, self.at_knots[:, -1], np.nan)

    def until(self, rows: Ints, panels: Ints, u: Floats) -> Cycle:
        """Its reliability is discounted too, so that the two chances add up to E[e^(−dτ)]."""
        state = self.system.state(rows, u[:, None]).take(np.s_[:, 0])
        worth = self._worth(rows, u)
        start = (rows, panels)
        least = np.maximum(np.exp(u) * worth * state.reliability, self._least_uptime[start])
        uptime = self.at_knots[start] + self._uptime_integral(rows, panels, u, least)
        failed = worth * state.unreliability + self._of_earlier[start]
        failed += self._failed_integral(rows, panels, u, failed)
        return Cycle(
            state._replace(unreliability=failed, reliability=worth * (1 - state.unreliability)),
            uptime,
        )

    def _worth(self, rows: Ints, u: Floats) -> Floats:
        return np.exp(-self._discount[rows] * np.exp(u))

    def _tabulated(
        self,
        integral: Callable[[Ints, Ints, Floats, Floats], Floats],
        at_most: Floats,
        least: Floats,
    ) -> Floats:
        rows, panels = np.nonzero(at_most > _NEGLIGIBLE_PANEL * least[:, 1:])
        ends = (rows, panels + 1)
        integrals = np.zeros(self.knots.shape)
        integrals[ends] = integral(rows, panels, self.knots[ends], least[ends])
        return np.cumsum(integrals, axis=1)

    def _uptime_integral(self, rows: Ints, panels: Ints, high: Floats, floor: Floats) -> Floats:
        return self._integral(lambda state, _: state.reliability, rows, panels, high, floor)

    def _failed_integral(self, rows: Ints, panels: Ints, high: Floats, floor: Floats) -> Floats:
        return self._integral(lambda state, d: d * state.unreliability, rows, panels, high, floor)

    def _integral(
        self,
        of: Callable[[State, Floats], Floats],
        rows: Ints,
        panels: Ints,
        high: Floats,
        floor: Floats,
    ) -> Floats:
        def integrand(u: Floats, which: Ints) -> Floats:
            some = rows[which]
            value = of(self.system.state(some, u), self._discount[some, None])
            return np.exp(u) * self._worth(some[:, None], u) * value

        return integrate_panels(
            integrand, np.arange(len(rows)), self.knots[rows, panels], high, floor
        )
