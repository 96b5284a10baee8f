"""∫₀ᵀ R dt, the denominator of the cost rates (9) and (23), for any T."""

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import integrate_panels

from .state import Cycle, State, System

NEGLIGIBLE_PANEL = 1e-16
_NEGLIGIBLE_TAIL = 1e-12
_ROUNDING = 1e-12  # of a reliability near 1


class Uptime:
    """By parts, ∫₀ᵀ R dt = T·R(T) + ∫₀ᵀ t·f dt, and the density f is far cheaper than R.

    The second integral is tabulated at *knots*: ages that follow each system's own time scale.
    A *panel* is the stretch from one knot to the next.
    """

    def __init__(self, system: System, knots: Floats, *, is_regular: bool) -> None:
        self.system = system
        self.knots = knots
        self.is_regular = is_regular  # of the units' law
        every = np.arange(len(knots))
        self.state = system.state(every, knots)
        self.final_failure = np.ones(len(knots))
        self._failing = _failing_between(self.state)

        lengths = np.exp(self._log_length(every, knots))
        of_survivors = lengths * self.state.reliability
        self._at_least = np.maximum.accumulate(of_survivors, axis=1)
        self._of_failed = np.cumsum(self._panel_integrals(lengths), axis=1)
        self.at_knots = of_survivors + self._of_failed
        # A mean life that floats cannot reach the end of is not known.
        beyond = of_survivors[:, -1] * np.exp(self._log_worth(every, knots[:, -1:]))[:, 0]
        is_known = beyond < _NEGLIGIBLE_TAIL * self.at_knots[:, -1]
        self.mean_life = np.where(is_known, self.at_knots[:, -1], np.nan)

    def until(self, rows: Ints, panels: Ints, u: Floats) -> Cycle:
        """The cycle that is planned to end at the age u, which lies in the given panel."""
        state = self.system.state(rows, u[:, None]).take(np.s_[:, 0])
        of_survivors = np.exp(self._log_length(rows, u[:, None]))[:, 0] * state.reliability
        at_least = np.maximum(of_survivors, self._at_least[rows, panels])
        of_failed = self._of_failed[rows, panels] + self._integral(rows, panels, u, at_least)
        return Cycle(state, of_survivors + of_failed)

    def _log_length(self, rows: Ints, u: Floats) -> Floats:
        """The uptime of a cycle that ends at that age."""
        return u

    def _log_worth(self, rows: Ints, u: Floats) -> Floats:
        """What a moment of that age counts for."""
        return np.zeros(u.shape)

    def _panel_integrals(self, lengths: Floats) -> Floats:
        """∫ t·f dt over the panel that ends at each knot."""
        at_most = lengths[:, 1:] * self._failing
        rows, panels = np.nonzero(at_most > NEGLIGIBLE_PANEL * self._at_least[:, 1:])
        ends = (rows, panels + 1)
        integrals = np.zeros(self.knots.shape)
        integrals[ends] = self._integral(rows, panels, self.knots[ends], self._at_least[ends])
        return integrals

    def _integral(self, rows: Ints, panels: Ints, high: Floats, floor: Floats) -> Floats:
        def integrand(u: Floats, which: Ints) -> Floats:
            return self.system.drop(rows[which], u, self._log_length(rows[which], u))

        low = self.knots[rows, panels]
        return integrate_panels(integrand, np.arange(len(rows)), low, high, floor)


def _failing_between(state: State) -> Floats:
    """The chance to fail within each panel, from whichever of R and Q shows it."""
    works, failed = state.reliability, state.unreliability
    is_young = (failed < 0.5) & (np.abs(works + failed - 1) < _ROUNDING)
    fall = np.where(is_young[:, 1:] & is_young[:, :-1], 0, np.abs(np.diff(works)))
    return np.maximum(fall, np.diff(failed))
