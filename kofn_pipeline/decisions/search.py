"""The best value of one variable, for many cases at once.

Scan the interval. Then look into each dip that might hide a feasible piece, each promising
minimum, and each edge of the feasible set. The answer is the best point that was really tried.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..models.columns import Bools, Floats, Ints
from ..numerics import find_root
from ..scenarios.question import Interval
from .minimum import minimized
from .record import APART, Record, Score, Scores
from .scan import COARSE, FINE, is_exhaustive, scan_of

_POINTS_AT_ONCE = 1 << 18
_EDGE_TOLERANCE = 1e-11  # of a gap in the scan
_NOISE = 1e-10  # a shallower dip is rounding
_SAME = 1e-12
_TINY = 1e-290
_PROBES = (0.382, 0.09, 0.23, 0.64, 0.87)  # shares of the way to a neighbour
_MISFIT = 0.002  # of the rise to it
_MOST_DIPS = 64  # of one case; the deepest are taken


class Found(NamedTuple):
    best: Floats  # NaN where nothing is feasible
    nearest: Floats  # the value with the least excess; NaN where there is none


def searched(score: Score, cases: int, interval: Interval) -> Found:
    record = Record(score, cases)
    todo = np.arange(cases)
    with np.errstate(all="ignore"):
        for gaps in (COARSE, FINE):
            scan = scan_of(interval, gaps)
            at_once = _POINTS_AT_ONCE // len(scan)
            for start in range(0, len(todo), at_once):
                sweep = _Sweep(record, todo[start : start + at_once], scan, interval.is_whole)
                if not is_exhaustive(interval, gaps):
                    sweep.refine()
            todo = np.flatnonzero(record.is_irregular)
    return Found(record.best, record.nearest)


class _Sweep:
    """One scan of some cases. Its matrices have a row for each case, a column for each value."""

    def __init__(self, record: Record, cases: Ints, scan: Floats, is_whole: bool) -> None:
        self._record = record
        self._cases = cases
        self._scan = scan
        self._is_whole = is_whole
        scores = record(np.tile(scan, len(cases)), np.repeat(cases, len(scan)))
        self._cost = _defined(scores.cost).reshape(len(cases), -1)
        self._excess = scores.excess.reshape(len(cases), -1)
        self._feasible = scores.feasible.reshape(len(cases), -1)

    def refine(self) -> None:
        is_near_feasible = self._feasible.copy()
        is_near_feasible[self._find_hidden_pieces()] = True
        self._refine_minima(is_near_feasible)
        self._refine_edges()
        self._test_smoothness()
        self._settle_ties()
        pieces = is_near_feasible[:, 0] + (np.diff(is_near_feasible * 1) > 0).sum(axis=1)
        self._record.is_irregular[self._cases[pieces > 1]] = True

    def _find_hidden_pieces(self) -> tuple[Ints, Ints]:
        """Between infeasible points, the excess may dip under the limit. Returns where it did."""
        excess = _defined(self._excess)
        is_clear = ~(self._feasible[:, :-2] | self._feasible[:, 1:-1] | self._feasible[:, 2:])
        rows, middles = _dips(excess, is_clear & (excess[:, 1:-1] >= 0))
        self._record.is_irregular[self._cases[rows]] = True
        x, _ = self._minimized(excess, rows, middles, lambda scores: scores.excess)
        scores = self._scores(x, rows)
        ok = scores.feasible
        for side in (middles[ok] - 1, middles[ok] + 1):
            ends = (scores.excess[ok], self._excess[rows[ok], side])
            self._close_in(rows[ok], x[ok], self._scan[side], ends)
        return rows[ok], middles[ok]

    def _refine_minima(self, is_near_feasible: Bools) -> None:
        cost = self._cost
        is_open = is_near_feasible[:, :-2] | is_near_feasible[:, 1:-1] | is_near_feasible[:, 2:]
        # Generously: a parabola falls by at most a quarter of its rise to the higher neighbour.
        floor = cost[:, 1:-1] - 4 * (np.maximum(cost[:, :-2], cost[:, 2:]) - cost[:, 1:-1])
        rows, middles = _dips(cost, is_open)
        self._record.is_irregular[self._cases[rows[1:][rows[1:] == rows[:-1]]]] = True
        is_promising = floor[rows, middles - 1] <= self._record.cost[self._cases[rows]]
        rows, middles = rows[is_promising], middles[is_promising]
        x, is_sharp = self._minimized(cost, rows, middles, lambda scores: scores.cost)
        self._record.is_irregular[self._cases[rows[is_sharp]]] = True

        # A minimum that breaks a limit has an edge between itself and each feasible neighbour.
        is_other = x != self._record.best[self._cases[rows]]
        x, rows, middles = x[is_other], rows[is_other], middles[is_other]
        scores = self._scores(x, rows)
        for side in (middles - 1, middles, middles + 1):
            ok = self._feasible[rows, side] & ~scores.feasible
            ends = (self._excess[rows[ok], side[ok]], scores.excess[ok])
            self._close_in(rows[ok], self._scan[side[ok]], x[ok], ends)

    def _refine_edges(self) -> None:
        rows, left = np.nonzero(self._feasible[:, :-1] != self._feasible[:, 1:])
        is_left = self._feasible[rows, left]
        inside, outside = np.where(is_left, (left, left + 1), (left + 1, left))
        beyond = self._cost[rows, outside]
        ok = (beyond <= self._record.cost[self._cases[rows]]) | np.isinf(beyond)
        rows, inside, outside = rows[ok], inside[ok], outside[ok]
        ends = (self._excess[rows, inside], self._excess[rows, outside])
        self._close_in(rows, self._scan[inside], self._scan[outside], ends)

    def _test_smoothness(self) -> None:
        """Steps can hide in a scan. On each side of the best, the cost must fit a quintic."""
        record = self._record
        rows = np.flatnonzero(~np.isnan(record.best[self._cases]))
        best, least = record.best[self._cases[rows]], record.cost[self._cases[rows]]
        is_other = np.abs(least) != np.abs(best)  # or else the variable is its own objective
        rows, best, least = rows[is_other], best[is_other], least[is_other]
        place = np.searchsorted(self._scan, best)
        for side in np.clip([place - 2, place + 2], 0, len(self._scan) - 1):
            span = self._scan[side] - best
            x = best + np.outer(_PROBES, span)
            x = np.rint(x) if self._is_whole else x
            probes = self._scores(x.ravel(), np.tile(rows, len(_PROBES))).cost.reshape(x.shape)
            rises = np.vstack([probes, self._cost[rows, side]]) - least
            misfit = _misfit(np.vstack([x, self._scan[side]]) - best, rises)
            allowed = _MISFIT * np.abs(rises).max(axis=0) + _NOISE * np.abs(least)
            record.is_irregular[self._cases[rows[misfit > allowed]]] = True
        # One step back shows whether the best is the end of a flat stretch.
        step = 1 if self._is_whole else 10 * APART * np.abs(best)
        self._scores(np.maximum(best - step, self._scan[0]), rows)

    def _settle_ties(self) -> None:
        """On a flat stretch the first value wins. On an asymptote, the bound that it tends to."""
        record = self._record
        rows = np.flatnonzero(record.is_tied[self._cases])
        cases = self._cases[rows]
        least = record.cost[cases]
        record.is_irregular[cases] = True
        before = self._scan[np.maximum(np.searchsorted(self._scan, record.best[cases]) - 1, 0)]

        def is_as_good(x: Floats, which: Ints) -> Bools:
            scores = record(x, cases[which])
            return scores.feasible & (scores.cost <= least[which])

        _bisect(is_as_good, record.best[cases], before, is_whole=self._is_whole)
        if self._is_whole:
            return
        is_level = self._feasible[:, -1] & _is_same(self._cost[:, -1], record.cost[self._cases])
        best = record.best[self._cases]
        rows = np.flatnonzero(is_level & (best > self._scan[0]) & (best < self._scan[-1]))
        earlier = np.maximum(best[rows] - 1e-3 * np.abs(best[rows]), self._scan[0])
        scores = self._scores(earlier, rows)
        creeps: Bools = scores.feasible & _is_same(scores.cost, self._cost[rows, -1])
        record.best[self._cases[rows[creeps]]] = self._scan[-1]

    def _minimized(
        self, values: Floats, rows: Ints, middles: Ints, of: Callable[[Scores], Floats]
    ) -> tuple[Floats, Bools]:
        columns: Ints = middles[:, None] + np.arange(-1, 2)
        return minimized(
            lambda x, which: _defined(of(self._scores(x, rows[which]))),
            self._scan[columns],
            values[rows[:, None], columns],
            is_whole=self._is_whole,
        )

    def _close_in(
        self, rows: Ints, inside: Floats, outside: Floats, excess: tuple[Floats, Floats]
    ) -> None:
        """Try points ever nearer to the edge between a feasible and an infeasible value."""
        if self._is_whole:
            holds = lambda x, which: self._scores(x, rows[which]).feasible  # noqa: E731
            _bisect(holds, inside, outside, is_whole=True)
            return

        def signed_excess(share: Floats, which: Ints) -> Floats:
            scores = self._scores(_between(inside[which], outside[which], share), rows[which])
            return _signed(scores.excess, scores.feasible)

        ends = (_signed(excess[0], np.True_), _signed(excess[1], np.False_))
        find_root(signed_excess, np.zeros(len(rows)), np.ones(len(rows)), ends, _EDGE_TOLERANCE)

    def _scores(self, x: Floats, rows: Ints) -> Scores:
        if not len(x):
            return Scores(x, x, np.zeros(0, dtype=bool))
        return self._record(x, self._cases[rows])


def _dips(values: Floats, is_wanted: Bools) -> tuple[Ints, Ints]:
    """The rows and columns of the inner points that are lower than their neighbours."""
    left, middle, right = values[:, :-2], values[:, 1:-1], values[:, 2:]
    is_deep = np.maximum(left, right) - middle > _NOISE * np.abs(middle)
    is_dip = is_wanted & (left > middle) & (middle <= right) & is_deep
    if is_dip.sum(axis=1).max(initial=0) > _MOST_DIPS:
        ranks = np.where(is_dip, middle, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        is_dip &= ranks < _MOST_DIPS
    rows, columns = np.nonzero(is_dip)
    return rows, columns + 1


def _misfit(runs: Floats, rises: Floats) -> Floats:
    """How far the first point lies off the polynomial through the origin and the others."""
    slopes = rises / runs
    others = range(1, len(runs))
    expected = sum(
        slopes[i]
        * np.prod([(runs[0] - runs[j]) / (runs[i] - runs[j]) for j in others if j != i], 0)
        for i in others
    )
    return np.abs(rises[0] - expected * runs[0])


def _bisect(
    holds: Callable[[Floats, Ints], Bools], inside: Floats, outside: Floats, *, is_whole: bool
) -> None:
    inside, outside = inside.copy(), outside.copy()
    finest = 1 if is_whole else np.abs(inside - outside) * _EDGE_TOLERANCE
    while True:
        middle = (inside + outside) // 2 if is_whole else (inside + outside) / 2
        is_new = (middle != inside) & (middle != outside)
        rows = np.flatnonzero(is_new & (np.abs(inside - outside) > finest))
        if not len(rows):
            return
        verdict = holds(middle[rows], rows)
        inside[rows[verdict]] = middle[rows[verdict]]
        outside[rows[~verdict]] = middle[rows[~verdict]]


def _between(start: Floats, end: Floats, share: Floats) -> Floats:
    """In logarithms, where both ends are positive."""
    x = np.where(
        (start > 0) & (end > 0), start * (end / start) ** share, start + share * (end - start)
    )
    return np.clip(x, np.minimum(start, end), np.maximum(start, end))


def _signed(excess: Floats, feasible: Bools | np.bool_) -> Floats:
    """Never 0, on which a root finder would stop though a flat stretch may go on."""
    size = np.clip(np.abs(np.nan_to_num(excess, nan=1.0)), _TINY, 1e100)
    return np.where(feasible, -size, size)


def _defined(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.inf, values)


def _is_same(a: Floats, b: Floats) -> Bools:
    return np.abs(a - b) <= _SAME * np.abs(b) + _TINY
