"""∫₀ᵀ R dt, the denominator of the cost rates (9) and (23), for any T."""

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import integrate_panels

from .systems import System

LOWEST, HIGHEST = -740.0, 709.0  # the logs of the ages that a float can hold
# Knots on either side of the system's typical life, in widths of its distribution.
_OFFSETS = np.array([0.75, 1.5, 2.5, 4, 6, 9, 14, 22, 36, 60, 120, 400, np.inf])


class Uptime:
    """By parts, ∫₀ᵀ R dt = T·R(T) + ∫₀ᵀ t·f dt, and the density f is far cheaper than R.

    The second integral is tabulated at knots that follow each system's own time scale.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        centres, widths = system.landmarks()
        before = centres[:, :1] - widths[:, :1] * _OFFSETS[::-1]
        after = centres[:, -1:] + widths[:, 1:] * _OFFSETS
        self.knots = np.clip(np.hstack([before, centres, after]), LOWEST, HIGHEST)
        self.state = system.state(np.arange(len(centres)), self.knots)
        reliability, unreliability, _ = self.state
        survived = np.exp(self.knots) * reliability
        self._floor = np.maximum.accumulate(survived, axis=1)

        change = np.maximum(np.abs(np.diff(reliability)), np.diff(unreliability))
        at_stake = np.exp(self.knots[:, 1:]) * change
        rows, panels = np.nonzero(at_stake > 1e-16 * self._floor[:, 1:])
        pieces = np.zeros(self.knots.shape)
        pieces[rows, panels + 1] = self._integral(
            rows, panels, self.knots[rows, panels + 1], self._floor[rows, panels + 1]
        )
        self._failed = np.cumsum(pieces, axis=1)
        self.at_knots = survived + self._failed
        # A mean life that floats cannot reach the end of is not known.
        known = survived[:, -1] < 1e-12 * self._failed[:, -1]
        self.mean_life = np.where(known, self.at_knots[:, -1], np.nan)

    def until(self, rows: Ints, panels: Ints, u: Floats, reliability: Floats) -> Floats:
        """The integral to exp(u), which lies in the given panel and has the given reliability."""
        survived = np.exp(u) * reliability
        floor = np.maximum(survived, self._floor[rows, panels])
        return survived + self._failed[rows, panels] + self._integral(rows, panels, u, floor)

    def _integral(self, rows: Ints, panels: Ints, high: Floats, floor: Floats) -> Floats:
        return integrate_panels(
            lambda u, which: self.system.drop(rows[which], u),
            np.arange(len(rows)),
            self.knots[rows, panels],
            high,
            floor,
        )
