"""The likelihood's peak by damped Newton steps.

Slopes and bends are central differences, so a law needs to give no derivative. Each parameter
has a *unit*: the distance over which one failure's log-likelihood bends by about 1.
"""

from typing import NamedTuple

import numpy as np

from kofn_pipeline import Floats, Ints

from .likelihood import Likelihood

STENCIL = 1e-4 * np.array([-1, 0, 1])  # units
_WIDE_STENCIL = 15 * STENCIL  # for the covariance, which rounding would blur on the other
_SETTLED = 1e-7  # units: the step that is taken last
ROUNDING = 1e-13  # of the log-likelihood
MOST_STEPS = 300
LONGEST_STEP = 3.0  # units
FLATTEST = 1e-6  # a bend, in units: less is a ridge, and no peak
REACH = np.array([600.0, 40.0])  # in a and b: a bound further off is 0 or inf


class Peak(NamedTuple):
    at: Floats  # a row of a and b for each table; NaN where there is no peak
    height: Floats
    unit: Floats
    covariance: Floats  # a matrix for each table


def peak_of(likelihood: Likelihood, *, has_shape: bool) -> Peak:
    count = len(likelihood.failures)
    failures = likelihood.failures
    at, step = np.zeros((2, count, 2))
    height = np.full(count, -np.inf)
    unit = np.ones((count, 2))
    is_found = np.zeros(count, dtype=bool)
    rows = np.arange(count)

    def around(centres: Floats, rows: Ints, stencil: Floats) -> Floats:
        nodes = centres[:, :, None] + unit[rows, :, None] * stencil * [[1], [has_shape]]
        return likelihood(rows, nodes[:, 0], nodes[:, 1]) / failures[rows, None, None]

    for _ in range(MOST_STEPS):
        trial = at[rows] + step[rows]
        values = around(trial, rows, STENCIL)
        middle = values[:, 1, 1]
        is_better = np.isfinite(values).all(axis=(1, 2))
        is_better &= middle >= height[rows] - ROUNDING * (1 + np.abs(middle))
        step[rows[~is_better]] /= 3
        moved = rows[is_better]
        at[moved], height[moved] = trial[is_better], middle[is_better]

        slope, bend = _slope_and_bend(values[is_better], STENCIL[2], has_shape)
        sizes, directions = np.linalg.eigh(bend)
        inverse = directions / np.maximum(np.abs(sizes), FLATTEST)[:, None] @ directions.mT
        move = (inverse @ slope[..., None])[..., 0]
        length = np.abs(move).max(axis=1)
        step[moved] = move * unit[moved] / np.maximum(length / LONGEST_STEP, 1)[:, None]
        is_settled = (length < _SETTLED / np.minimum(sizes[:, 0], 1)) & (sizes[:, 0] > FLATTEST)
        done = moved[is_settled]
        at[done] += step[done]
        is_found[done] = True
        unit[moved] *= np.clip(np.abs(bend[:, [0, 1], [0, 1]]) ** -0.5, 0.25, 2)
        unit[:] = np.minimum(unit, 10)
        is_lost = (np.abs(at[rows]) > REACH).any(axis=1) | (np.abs(step[rows]).max(axis=1) < 1e-14)
        rows = rows[~is_found[rows] & ~is_lost]
        if not len(rows):
            break

    rows = np.flatnonzero(is_found)
    _, bend = _slope_and_bend(around(at[rows], rows, _WIDE_STENCIL), _WIDE_STENCIL[2], has_shape)
    rows, bend = rows[np.linalg.det(bend) > 0], bend[np.linalg.det(bend) > 0]
    covariance = np.full((count, 2, 2), np.nan)
    scales = unit[rows, :, None] * unit[rows, None, :] / failures[rows, None, None]
    covariance[rows] = np.linalg.inv(bend) * scales
    at[np.isnan(covariance[:, 0, 0])] = np.nan
    return Peak(at, height * failures, unit, covariance)


def _slope_and_bend(values: Floats, h: float, has_shape: bool) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian, in units, from a 3 × 3 stencil."""
    lines = np.stack([values[:, :, 1], values[:, 1, :]], axis=1)
    bend = np.empty((len(values), 2, 2))
    bend[:, [0, 1], [0, 1]] = (2 * lines[..., 1] - lines[..., 0] - lines[..., 2]) / h**2
    corners = values[:, 0, 2] + values[:, 2, 0] - values[:, 0, 0] - values[:, 2, 2]
    bend[:, 0, 1] = bend[:, 1, 0] = corners / (4 * h**2)
    if not has_shape:
        bend[:, 1] = bend[:, :, 1] = [0, 1]
    return (lines[..., 2] - lines[..., 0]) / (2 * h), bend
