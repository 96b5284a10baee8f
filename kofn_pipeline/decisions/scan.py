"""Where a search first looks."""

import numpy as np

from ..models.columns import Floats
from ..scenarios.question import Interval

COARSE = 48
FINE = 1024  # for a case whose coarse scan shows steps, or several minima or pieces
_DECADES_BELOW = 1e-9  # how far towards 0 a scan goes in logarithms, if its range holds 0
_JUST_INSIDE = 1e-4  # of the first and last gap: it tells a slope at the bound from a dip near it


def is_exhaustive(interval: Interval, gaps: int) -> bool:
    return interval.is_whole and interval.high - interval.low <= max(gaps, FINE)


def scan_of(interval: Interval, gaps: int) -> Floats:
    low, high = interval.low, interval.high
    if is_exhaustive(interval, gaps):
        return np.arange(low, high + 1)
    if 0 < 10 * low <= high:
        points = np.geomspace(low, high, gaps + 1)
    else:
        points = np.linspace(low, high, gaps + 1)
    if low <= 0 < high:
        smallest = 1 if interval.is_whole else high * _DECADES_BELOW
        points = np.union1d(points, np.geomspace(smallest, high, gaps // 2 + 1))
    if interval.is_whole:
        return np.union1d(np.rint(points), [low + 1, high - 1])
    inside = [low + _JUST_INSIDE * (points[1] - low), high - _JUST_INSIDE * (high - points[-2])]
    return np.union1d(points, inside)
