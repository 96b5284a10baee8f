"""Many minima at once, by Brent's method (Algorithms for Minimization, 1973, chapter 5)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..models.columns import Bools, Floats, Ints

_GOLDEN = (3 - 5**0.5) / 2
_SMOOTH_TOLERANCE = 2e-8  # the root of a float's precision: nearer, a parabola is flat
_SHARP_TOLERANCE = 4e-16
_SHARP_RISE = 1e-10  # of the value, within that first tolerance: more is a kink or a step
_MOST_STEPS = 200


class Minima(NamedTuple):
    x: Floats
    is_sharp: Bools


def minimized(
    f: Callable[[Floats, Ints], Floats], points: Floats, values: Floats, *, is_whole: bool
) -> Minima:
    """Each row of `points` is three rising numbers, of which the middle has the least value.

    `f(x, rows)` is inf where it is not defined.
    """
    low, x, high = points.T.copy()
    f_low, f_x, f_high = values.T.copy()
    # The second best and third best points so far, which the parabola also passes through.
    is_low_better = f_low <= f_high
    second, f_second = np.where(is_low_better, (low, f_low), (high, f_high))
    third, f_third = np.where(is_low_better, (high, f_high), (low, f_low))
    last_step = high - low
    step_before = high - low
    smallest = 1e-6 * (high - low)  # in place of |x|, for a minimum at 0
    is_sharp = np.zeros(len(x), dtype=bool)

    for _ in range(_MOST_STEPS):
        size = np.maximum(np.abs(x), smallest)
        room = np.maximum(x - low, high - x)
        if is_whole:
            least = np.ones(len(x))
            rows = np.flatnonzero(room > 1)
        else:
            rise = np.maximum(f_low, f_high) - f_x
            is_sharp |= (room <= 2 * _SMOOTH_TOLERANCE * size) & (rise > _SHARP_RISE * np.abs(f_x))
            least = np.where(is_sharp, _SHARP_TOLERANCE, _SMOOTH_TOLERANCE) * size
            rows = np.flatnonzero(room > 2 * least)
        if not len(rows):
            break

        wider_side = np.where(high - x > x - low, high - x, low - x)
        vertex = _step_to_vertex(x - second, x - third, f_x - f_second, f_x - f_third)
        is_inside = (low < x + vertex) & (x + vertex < high)
        is_trusted = is_inside & (np.abs(vertex) < np.abs(step_before) / 2)
        step = np.where(is_trusted, vertex, _GOLDEN * wider_side)
        step = np.rint(step) if is_whole else step
        is_useless = (np.abs(step) < least) | (x + step < low + least) | (x + step > high - least)
        step = np.where(is_useless, np.sign(wider_side) * least, step)
        step_before = np.where(is_trusted, last_step, wider_side)
        last_step = step

        trial, f_trial = x + step, np.full(len(x), np.nan)  # NaN leaves a finished row as it is
        f_trial[rows] = f(trial[rows], rows)
        is_best, is_worse = f_trial < f_x, f_trial >= f_x
        edge, f_edge = np.where(is_best, (x, f_x), (trial, f_trial))
        moves_low = (is_best & (step > 0)) | (is_worse & (step < 0))
        moves_high = (is_best & (step < 0)) | (is_worse & (step > 0))
        low, f_low = np.where(moves_low, (edge, f_edge), (low, f_low))
        high, f_high = np.where(moves_high, (edge, f_edge), (high, f_high))
        third, f_third = np.where(f_trial <= f_third, (trial, f_trial), (third, f_third))
        third, f_third = np.where(f_trial <= f_second, (second, f_second), (third, f_third))
        second, f_second = np.where(f_trial <= f_second, (edge, f_edge), (second, f_second))
        x, f_x = np.where(is_best, (trial, f_trial), (x, f_x))
    return Minima(x, is_sharp)


def _step_to_vertex(run: Floats, other_run: Floats, rise: Floats, other_rise: Floats) -> Floats:
    """Of the parabola through a point and two others, given how far it lies from each."""
    r = run * other_rise
    q = other_run * rise
    return (run * r - other_run * q) / (2 * (q - r))
