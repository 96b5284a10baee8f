"""A cycle whose costs and uptime are discounted at a continuous rate d.

With A = ∫₀ᵀ e^(−dt) R dt and B = ∫₀ᵀ e^(−dt) dQ, the cost rate in units of the failure cost is
(planned + B) / A − planned · d. That is the undiscounted form, with A for the uptime and B for
the unreliability, and dB = h · dA. So the same search finds its minimum.
"""

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import integrate_panels

from .state import Cycle, State, System
from .uptime import NEGLIGIBLE_PANEL, Uptime

# d·t at the knots that discounting adds.
_DISCOUNTS = np.array([1e-3, 0.03, 0.25, 1, 2.5, 5, 9, 16, 28, 45, 90, 180, 360, 745])
_LOG_HUGE = 700.0
_WIDEST_RISE = 40.0  # of log Q, over which the nodes of one panel still notice its end


class DiscountedUptime(Uptime):
    """A cycle that ends at the age t has the uptime (1 − e^(−dt)) / d."""

    def __init__(
        self, system: System, knots: Floats, discount: Floats, *, is_regular: bool
    ) -> None:
        self._log_discount = np.log(discount)[:, None]
        own = np.clip(np.log(_DISCOUNTS) - self._log_discount, knots[:, :1], knots[:, -1:])
        super().__init__(system, np.sort(np.hstack([knots, own]), axis=1), is_regular=is_regular)

        worth = np.exp(self._log_worth(np.arange(len(knots)), self.knots))
        least = np.maximum.accumulate(worth * self.state.unreliability, axis=1)
        rows, panels = np.nonzero(worth[:, :-1] * self._failing > NEGLIGIBLE_PANEL * least[:, 1:])
        ends = (rows, panels + 1)
        failed = np.zeros(self.knots.shape)
        failed[:, 0] = least[:, 0]
        at_ends = self.state.take(ends)
        failed[ends] = self._failed(rows, panels, self.knots[ends], at_ends, least[ends])
        self.state = self.state._replace(unreliability=np.cumsum(failed, axis=1))
        self.final_failure = self.state.unreliability[:, -1]

    def until(self, rows: Ints, panels: Ints, u: Floats) -> Cycle:
        """Its reliability is discounted too, so that the two chances add up to E[e^(−dτ)]."""
        state, uptime = super().until(rows, panels, u)
        worth = np.exp(self._log_worth(rows, u[:, None]))[:, 0]
        earlier = self.state.unreliability[rows, panels]
        least = np.maximum(earlier, worth * state.unreliability)
        failed = earlier + self._failed(rows, panels, u, state, least)
        survives = worth * (1 - state.unreliability)
        return Cycle(state._replace(unreliability=failed, reliability=survives), uptime)

    def _log_length(self, rows: Ints, u: Floats) -> Floats:
        log_discount = self._log_discount[rows]
        log_product = np.clip(u + log_discount, -_LOG_HUGE, _LOG_HUGE)
        return np.minimum(np.log(-np.expm1(-np.exp(log_product))) - log_discount, u)

    def _log_worth(self, rows: Ints, u: Floats) -> Floats:
        return -np.exp(np.minimum(u + self._log_discount[rows], _LOG_HUGE))

    def _failed(
        self, rows: Ints, panels: Ints, high: Floats, at_high: State, floor: Floats
    ) -> Floats:
        """What B gains from the start of a panel until `high`."""

        def integrand(u: Floats, which: Ints) -> Floats:
            return self.system.rise(rows[which], u, self._log_worth(rows[which], u))

        # In a young system Q rises so steeply that all of the gain lies at the very end.
        steepness = np.exp(high + at_high.log_hazard) * at_high.reliability / at_high.unreliability
        low = self.knots[rows, panels]
        cut = high - _WIDEST_RISE / steepness
        steep = np.flatnonzero(cut > low)
        return integrate_panels(
            integrand,
            np.append(np.arange(len(rows)), steep),
            np.append(np.fmax(cut, low), low[steep]),
            np.append(high, cut[steep]),
            floor,
        )
