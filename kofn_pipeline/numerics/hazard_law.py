"""A lifetime law that is known only by its cumulative hazard and its hazard."""

from collections.abc import Callable

import numpy as np

from .arrays import Array
from .chance import LOG_ZERO, Chance
from .lifetimes import Lifetime
from .order_statistic import SystemLife
from .roots import find_root

OfAge = Callable[[Array, Array], Array]  # of an age at unit rate, and the shape
_YOUNGEST, _OLDEST = -700.0, 700.0  # in u
_HUGE = 1e270


class HazardLaw(Lifetime):
    """H(t, shape) and h(t, shape) at unit rate. The inverse of H, t(H, shape), only adds speed."""

    least_shape = 0.0

    def __init__(
        self, name: str, cumulative_hazard: OfAge, hazard: OfAge, inverse: OfAge | None = None
    ) -> None:
        self.name = name
        self._cumulative_hazard = cumulative_hazard
        self._hazard = hazard
        self._inverse = inverse

    def survival(self, u: Array, shape: Array) -> Chance:
        cumulative = self._at(self._cumulative_hazard, u, shape)
        p, q = np.exp(-cumulative), -np.expm1(-cumulative)
        with np.errstate(divide="ignore"):
            log_q = np.where(p < 0.5, np.log1p(-p), np.log(q))
        return Chance(p, q, -cumulative, np.maximum(log_q, LOG_ZERO))

    def log_density(self, u: Array, shape: Array) -> Array:
        return u + self.log_hazard(u, shape) - self._at(self._cumulative_hazard, u, shape)

    def log_hazard(self, u: Array, shape: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(self._at(self._hazard, u, shape)), LOG_ZERO)

    def quantile(self, survival: Chance, shape: Array) -> Array:
        wanted, shape = np.broadcast_arrays(-survival.log_p, shape)
        with np.errstate(all="ignore"):
            if self._inverse:
                return np.clip(np.log(self._inverse(wanted, shape)), _YOUNGEST, _OLDEST)
            targets, shapes = wanted.ravel(), shape.ravel()

            def excess(u: Array, rows: Array) -> Array:
                ratio = self._at(self._cumulative_hazard, u, shapes[rows]) / targets[rows]
                return np.clip(np.log(ratio), -1e3, 1e3)

            every = np.arange(len(targets))
            low, high = np.full(len(every), _YOUNGEST), np.full(len(every), _OLDEST)
            ends = excess(low, every), excess(high, every)
            u = find_root(excess, low, high, ends)
        return np.select([ends[0] > 0, ends[1] < 0], [low, high], u).reshape(wanted.shape)

    def log_mean(self, shape: Array) -> Array:
        """NaN where the mean is not finite."""
        shapes, inverse = np.unique(shape, return_inverse=True)
        one = np.ones(len(shapes), dtype=int)
        return np.log(SystemLife(one, one, self, shapes).mean())[inverse]

    @staticmethod
    def _at(function: OfAge, u: Array, shape: Array) -> Array:
        with np.errstate(all="ignore"):
            age, shape = np.broadcast_arrays(np.exp(np.minimum(u, _OLDEST)), shape)
            return np.minimum(np.broadcast_to(function(age, shape), age.shape), _HUGE)
