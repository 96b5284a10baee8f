"""What a search has seen so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..models.columns import Bools, Floats, Ints

APART = 1e-6  # of a value: a tie any nearer is only the flat foot of a minimum


class Scores(NamedTuple):
    cost: Floats  # the less the better; NaN where there is none
    excess: Floats  # over the worst limit, as a share of it; negative within; NaN if not known
    feasible: Bools


Score = Callable[[Floats, Ints], Scores]  # of these values, each for its case


class Record:
    """Scores points, and keeps each case's best."""

    def __init__(self, score: Score, cases: int) -> None:
        self._score = score
        self.best = np.full(cases, np.nan)
        self.cost = np.full(cases, np.inf)
        self.nearest = np.full(cases, np.nan)
        self._excess = np.full(cases, np.inf)
        self.is_tied = np.zeros(cases, dtype=bool)  # a point well apart is as good as the best
        self.is_irregular = np.zeros(cases, dtype=bool)

    def __call__(self, x: Floats, cases: Ints) -> Scores:
        scores = self._score(x, cases)
        ok = scores.feasible
        self._note_feasible(x[ok], cases[ok], scores.cost[ok])
        if np.isnan(self.best[cases]).any():
            np.fmin.at(self._excess, cases, scores.excess)
            is_nearest = scores.excess == self._excess[cases]
            self.nearest[cases[is_nearest]] = x[is_nearest]
        return scores

    def _note_feasible(self, x: Floats, cases: Ints, cost: Floats) -> None:
        before = self.cost.copy()
        np.minimum.at(self.cost, cases, cost)
        has_improved = self.cost < before
        self.best[has_improved] = np.nan
        self.is_tied[has_improved] = False
        earlier = self.best.copy()
        is_least = cost == self.cost[cases]
        x, cases = x[is_least], cases[is_least]
        np.fmin.at(self.best, cases, x)
        last = np.fmax(x, earlier[cases])
        self.is_tied[cases[last - self.best[cases] > APART * np.abs(last)]] = True
