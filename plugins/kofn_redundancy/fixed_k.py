"""Equation (1): at least k of n units work."""

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import Lifetime, SystemLife, binomial_tails

from .state import Landmarks, State


class FixedK:
    def __init__(self, n: Ints, k: Floats, law: Lifetime, shape: Floats) -> None:
        self._n = n
        self._k = k.astype(int)
        self._law = law
        self._shape = shape
        self._life = SystemLife(n, self._k, law, shape)
        self.has_one_peak = np.ones(len(n), dtype=bool)

    def state(self, rows: Ints, u: Floats) -> State:
        n, k, shape = (each.take(rows)[:, None] for each in (self._n, self._k, self._shape))
        tails = binomial_tails(k, n, self._law.survival(u, shape))
        # Down to k units, all k are critical; with more, none is.
        log_critical = np.log(k) + tails.log_edge
        return State(tails.at_least, tails.below, log_critical, self._law.log_hazard(u, shape))

    def drop(self, rows: Ints, u: Floats, log_weight: Floats) -> Floats:
        return np.exp(log_weight + self._life.log_density(rows, u))

    rise = drop

    def landmarks(self) -> Landmarks:
        centre, width = self._life.typical_age()
        return Landmarks(centre[:, None], width, width)

    def steepest_fall(self, rows: Ints, early: Floats, late: Floats) -> Floats:
        return np.zeros(len(rows))  # an older system is only the likelier to be down to k


class OneUnit(FixedK):
    """A system that lives as one unit does, and so needs no binomial sum."""

    def __init__(self, law: Lifetime, shape: Floats) -> None:
        super().__init__(np.ones(len(shape), dtype=int), np.ones(len(shape)), law, shape)

    def state(self, rows: Ints, u: Floats) -> State:
        shape = self._shape[rows][:, None]
        unit = self._law.survival(u, shape)
        return State(unit.p, unit.q, np.zeros(unit.p.shape), self._law.log_hazard(u, shape))

    def drop(self, rows: Ints, u: Floats, log_weight: Floats) -> Floats:
        return np.exp(log_weight + self._law.log_density(u, self._shape[rows, None]))

    rise = drop
