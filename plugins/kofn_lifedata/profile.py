"""Bounds on a parameter, from the profile of the likelihood."""

import numpy as np

from kofn_pipeline import Bools, Floats, Ints
from kofn_pipeline.numerics import find_root

from .likelihood import Likelihood
from .peak import FLATTEST, LONGEST_STEP, MOST_STEPS, REACH, ROUNDING, STENCIL, Peak

_BOUND_TOLERANCE = 1e-8  # standard errors


def profile_bounds(
    likelihood: Likelihood, peak: Peak, tables: Ints, z: Floats, held: int
) -> Floats:
    """The low and the high bound of parameter `held`: where the profile has fallen by z² / 2."""
    profile = _Profile(likelihood, peak, np.tile(tables, 2), np.repeat([-1, 1], len(z)), held)
    z = np.tile(z, 2)
    near, at_near = np.zeros(len(z)), -z
    far, at_far = 1.1 * z, np.full(len(z), np.nan)
    rows = np.arange(len(z))
    while len(rows):
        at_far[rows] = profile.root_of_fall(far[rows], rows) - z[rows]
        rows = rows[at_far[rows] < 0]
        near[rows], at_near[rows] = far[rows], at_far[rows]
        far[rows] *= 1.5
        is_unbounded = near[rows] * np.abs(profile.error[rows]) > REACH[held]
        far[rows[is_unbounded]] = np.inf
        rows = rows[~is_unbounded]
    distance = find_root(
        lambda x, rows: profile.root_of_fall(x, rows) - z[rows],
        near,
        far,
        (at_near, at_far),
        _BOUND_TOLERANCE,
    )
    distance[np.isinf(far)] = np.inf
    return (profile.centre + distance * profile.error).reshape(2, -1)


class _Profile:
    """The likelihood with one parameter held, and the other at its best."""

    def __init__(
        self, likelihood: Likelihood, peak: Peak, tables: Ints, sides: Ints, held: int
    ) -> None:
        self._likelihood = likelihood
        self._tables = tables
        self._held = held
        self._height = peak.height[tables]
        self._unit = peak.unit[tables, 1 - held]
        self.centre = peak.at[tables, held]
        self.error = sides * np.sqrt(peak.covariance[tables, held, held])
        self._free_centre = peak.at[tables, 1 - held]
        # How far the other moves for each standard error: a guess, which each visit renews.
        self._drift = peak.covariance[tables, 0, 1] / self.error

    def root_of_fall(self, distance: Floats, rows: Ints) -> Floats:
        """√(2 · fall), which is about the distance, in standard errors."""
        held = self.centre[rows] + distance * self.error[rows]
        free = self._free_centre[rows].copy()
        step = distance * self._drift[rows]
        unit = self._unit[rows].copy()
        best = np.full(len(rows), -np.inf)
        open_ = np.arange(len(rows))
        for _ in range(MOST_STEPS):
            trial = free[open_] + step[open_]
            left, middle, right = self._around(rows[open_], held[open_], trial, unit[open_])
            is_better: Bools = np.isfinite(left + right) & (
                middle >= best[open_] - ROUNDING * np.abs(middle)
            )
            step[open_[~is_better]] /= 3
            slope = (right - left) / (2 * STENCIL[2])
            bend = np.maximum((2 * middle - left - right) / STENCIL[2] ** 2, FLATTEST)
            moved = open_[is_better]
            free[moved], best[moved] = trial[is_better], middle[is_better]
            step[moved] = (np.clip(slope / bend, -LONGEST_STEP, LONGEST_STEP) * unit[open_])[
                is_better
            ]
            failures = self._likelihood.failures[self._tables[rows[open_]]]
            unit[moved] = np.minimum(unit[open_] * np.clip((failures / bend) ** 0.5, 0.25, 2), 10)[
                is_better
            ]
            gain = slope**2 / (2 * bend)  # that the next step would bring
            is_done = is_better & (gain < 1e-7)
            best[open_[is_done]] += gain[is_done]
            open_ = open_[~is_done & (np.abs(step[open_]) > 1e-13)]
            if not len(open_):
                break
        self._drift[rows] = (free + step - self._free_centre[rows]) / distance
        return np.sqrt(np.clip(2 * (self._height[rows] - best), 0, 1e6))

    def _around(self, rows: Ints, held: Floats, free: Floats, unit: Floats) -> Floats:
        pair = (held[:, None], free[:, None] + unit[:, None] * STENCIL)
        a, b = pair[::-1] if self._held else pair
        return self._likelihood(self._tables[rows], a, b).reshape(-1, 3).T
