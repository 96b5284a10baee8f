"""A unit's lifetime laws, as functions of u = log(rate · time).

In u no age overflows, and each of these laws is *regular*: it has a smooth, log-concave density,
and a hazard with no trough. Methods that rely on that ask first.
"""

from abc import ABC, abstractmethod

import numpy as np
import scipy

from .arrays import Array
from .chance import LOG_ZERO, Chance
from .gamma_series import log_lower_gamma

# The widest lognormal whose mean life is made of ages that a float can hold.
MAX_SIGMA = 20
_MOST_TO_SUBTRACT = 0.9  # from 1, at the cost of one digit
_UNDERFLOW = 1e-280
_LOG_HUGE = 640.0
_FAR_PAST_THE_MEAN = 8  # of a gamma law with at most that shape
_FRACTION_TERMS = 16
_VERY_YOUNG = -60.0
_LOG_ODDS = np.sinh(np.linspace(-7, 7, 113))  # of having failed
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def log_age(rate: Array, time: Array) -> Array:
    """u = log(rate · time), also where the product is out of a float's range."""
    with np.errstate(all="ignore"):
        u = np.log(rate * time)
        if (extreme := np.abs(u) > 700).any():
            u = np.where(extreme, np.log(rate) + np.log(time), u)
    return u


class Lifetime(ABC):
    """A lifetime law of unit rate. Arguments broadcast against each other."""

    is_regular = False
    least_shape = 0.05

    @abstractmethod
    def survival(self, u: Array, shape: Array) -> Chance:
        """The chance to outlive the age exp(u); its `q` is the distribution function."""

    @abstractmethod
    def log_density(self, u: Array, shape: Array) -> Array:
        """The log of the density of u, that is log(t · f(t))."""

    @abstractmethod
    def log_hazard(self, u: Array, shape: Array) -> Array:
        """log h(t)."""

    @abstractmethod
    def quantile(self, survival: Chance, shape: Array) -> Array:
        """The u at which the chance to survive is the given one."""

    @abstractmethod
    def log_mean(self, shape: Array) -> Array:
        """The log of the mean life."""

    def is_exponential(self, shape: Array) -> Array:
        """Where the law has a constant hazard of 1, so that closed forms may replace integrals."""
        return np.zeros(np.shape(shape), dtype=bool)

    def early_power(self, shape: Array) -> Array:
        """The power of t with which F(t) starts."""
        u = np.full(np.shape(shape), _VERY_YOUNG)
        with np.errstate(all="ignore"):
            log_q = self.survival(u, shape).log_q
            return np.where(
                log_q > LOG_ZERO, np.round(np.exp(self.log_density(u, shape) - log_q), 9), np.inf
            )

    def landmarks(self, shape: Array) -> Array:
        """For each shape, a row of ages that follows every turn; none if the law is regular."""
        if self.is_regular:
            return np.empty((len(shape), 0))
        shapes, inverse = np.unique(shape, return_inverse=True)
        survival = Chance.of(1 / (1 + np.exp(_LOG_ODDS)), 1 / (1 + np.exp(-_LOG_ODDS)))
        return self.quantile(survival, shapes[:, None])[inverse]

    def failure_between(self, rate: Array, shape: Array, start: Array, time: Array) -> Array:
        """F(time) − F(start), with full accuracy also over a very short interval."""
        with np.errstate(all="ignore"):
            u = log_age(rate, start)
            before, after = self.survival(u, shape), self.survival(log_age(rate, time), shape)
            early = before.q < 0.5
            larger = np.where(early, after.q, before.p)
            difference = larger - np.where(early, before.q, after.p)
            half = np.log1p((time - start) / start) / 2
            if not (short := (difference < 1e-2 * larger) & (half < 0.05)).any():
                return difference
            integral = half * sum(
                weight * np.exp(self.log_density(u + half * (1 + node), shape))
                for node, weight in zip(_NODES, _WEIGHTS, strict=True)
            )
        return np.where(short, integral, difference)


class Weibull(Lifetime):
    """F(t) = 1 − exp(−t^shape)."""

    is_regular = True

    def early_power(self, shape: Array) -> Array:
        return shape

    def survival(self, u: Array, shape: Array) -> Chance:
        log_cumulative = shape * u
        log_p = -np.exp(np.minimum(log_cumulative, _LOG_HUGE))
        p = np.exp(log_p)
        q, late = p - 1, p < 0.5
        q = -np.expm1(log_p, out=q, where=~late)
        # log(q) + (what rounding took from q) / q is log(1 − p) to the last bit, at any age.
        with np.errstate(all="ignore"):
            log_q = np.log(q) + late * ((1 - q) - p) / q
        if q.min(initial=1) < _UNDERFLOW:
            log_q = np.where(q < _UNDERFLOW, np.maximum(log_cumulative, LOG_ZERO), log_q)
        return Chance(p, q, log_p, log_q)

    def log_density(self, u: Array, shape: Array) -> Array:
        log_cumulative = np.minimum(shape * u, _LOG_HUGE)
        return np.log(shape) + log_cumulative - np.exp(log_cumulative)

    def log_hazard(self, u: Array, shape: Array) -> Array:
        return np.log(shape) + (shape - 1) * u

    def quantile(self, survival: Chance, shape: Array) -> Array:
        return np.log(-survival.log_p) / shape

    def log_mean(self, shape: Array) -> Array:
        return scipy.special.gammaln(1 + 1 / shape)

    def is_exponential(self, shape: Array) -> Array:
        return shape == 1


class Exponential(Weibull):
    """F(t) = 1 − exp(−t), whatever the shape."""

    least_shape = 0.0

    def early_power(self, shape: Array) -> Array:
        return np.ones_like(shape)

    def survival(self, u: Array, shape: Array) -> Chance:
        return super().survival(u, np.ones_like(shape))

    def log_density(self, u: Array, shape: Array) -> Array:
        return super().log_density(u, np.ones_like(shape))

    def log_hazard(self, u: Array, shape: Array) -> Array:
        return np.zeros(np.broadcast_shapes(np.shape(u), np.shape(shape)))

    def quantile(self, survival: Chance, shape: Array) -> Array:
        return super().quantile(survival, np.ones_like(shape))

    def log_mean(self, shape: Array) -> Array:
        return np.zeros_like(shape)

    def is_exponential(self, shape: Array) -> Array:
        return np.ones(np.shape(shape), dtype=bool)


class Gamma(Lifetime):
    """f(t) = t^(shape − 1) exp(−t) / Γ(shape)."""

    is_regular = True

    def early_power(self, shape: Array) -> Array:
        return shape

    def survival(self, u: Array, shape: Array) -> Chance:
        log_q = log_lower_gamma(u, shape)
        q = np.exp(log_q)
        is_left = ~(q <= _MOST_TO_SUBTRACT)
        log_p = np.log1p(-np.minimum(q, _MOST_TO_SUBTRACT))
        chance = Chance(*map(np.asarray, (1 - q, q, log_p, log_q)))
        if not is_left.any():
            return chance
        left = np.nonzero(is_left) if is_left.ndim else is_left
        others = self._survival_otherwise(*(x[left] for x in np.broadcast_arrays(u, shape)))
        for side, values in zip(chance, others, strict=True):
            side[left] = values
        return chance

    def _survival_otherwise(self, u: Array, shape: Array) -> Chance:
        age = np.exp(np.minimum(u, _LOG_HUGE))
        # Past the mean the survivors are the smaller side, and before it they are rarely few.
        late = age >= shape
        q = np.zeros(age.shape)
        q[~late] = scipy.special.gammainc(shape[~late], age[~late])
        young = ~late & ((q < _UNDERFLOW) | (age < _UNDERFLOW))
        log_young = self._log_failed_young(u[young], shape[young]) if young.any() else np.empty(0)
        q[young] = np.exp(log_young)
        p = np.array(1 - q)
        is_far = (age > _FAR_PAST_THE_MEAN + shape) & (shape <= _FAR_PAST_THE_MEAN)
        few_survive = (late | ((q > _MOST_TO_SUBTRACT) & ~young)) & ~is_far
        p[few_survive] = scipy.special.gammaincc(shape[few_survive], age[few_survive])
        q[late] = 1 - p[late]
        chance = Chance.of(p, q)
        chance.log_q[young] = np.maximum(log_young, LOG_ZERO)
        # Far out, the continued fraction is quicker than SciPy, and does not underflow.
        if (old := is_far | (p < _UNDERFLOW)).any():
            u, age, shape = u[old], age[old], shape[old]
            hazard = self._hazard_when_old(age, shape)
            chance.log_p[old] = self.log_density(u, shape) - np.log(age * hazard)
            p = np.exp(chance.log_p[old])
            chance.p[old], chance.q[old], chance.log_q[old] = p, 1 - p, np.log1p(-p)
        return chance

    def log_density(self, u: Array, shape: Array) -> Array:
        u = np.minimum(u, _LOG_HUGE)
        return shape * u - np.exp(u) - scipy.special.gammaln(shape)

    def log_hazard(self, u: Array, shape: Array) -> Array:
        u, shape = np.broadcast_arrays(np.minimum(u, _LOG_HUGE), shape)
        log_p = self.survival(u, shape).log_p
        result = self.log_density(u, shape) - u - log_p
        old = log_p < -50
        result[old] = np.log(self._hazard_when_old(np.exp(u[old]), shape[old]))
        return result

    def quantile(self, survival: Chance, shape: Array) -> Array:
        special = scipy.special
        p, q, shape = np.broadcast_arrays(survival.p, survival.q, shape)
        early = q < _MOST_TO_SUBTRACT
        age = np.empty(early.shape)
        age[early] = special.gammaincinv(shape[early], q[early])
        age[~early] = special.gammainccinv(shape[~early], p[~early])
        young = (survival.log_q + special.gammaln(shape + 1)) / shape
        return np.where(age < _UNDERFLOW, young, np.log(np.maximum(age, _UNDERFLOW)))

    def log_mean(self, shape: Array) -> Array:
        return np.log(shape)

    def is_exponential(self, shape: Array) -> Array:
        return shape == 1

    @staticmethod
    def _hazard_when_old(age: Array, shape: Array) -> Array:
        """Legendre's continued fraction for the upper incomplete gamma function."""
        fraction = np.zeros_like(age)
        past_the_mean = age + 1 - shape
        for j in range(_FRACTION_TERMS, 0, -1) if len(age) else ():
            fraction = j * (shape - j) / (past_the_mean + 2 * j + fraction)
        return 1 + (1 - shape + fraction) / age

    def _log_failed_young(self, u: Array, shape: Array) -> Array:
        series = scipy.special.hyp1f1(1.0, shape + 1, np.exp(u))
        return self.log_density(u, shape) + np.log(series / shape)


class Lognormal(Lifetime):
    """log t is normal, with mean 0 and standard deviation `shape`."""

    is_regular = True

    def early_power(self, shape: Array) -> Array:
        return np.full(np.shape(shape), np.inf)

    def survival(self, u: Array, shape: Array) -> Chance:
        log_p = np.maximum(scipy.special.log_ndtr(-u / shape), LOG_ZERO)
        log_q = np.maximum(scipy.special.log_ndtr(u / shape), LOG_ZERO)
        return Chance(np.exp(log_p), np.exp(log_q), log_p, log_q)

    def log_density(self, u: Array, shape: Array) -> Array:
        return -((u / shape) ** 2) / 2 - np.log(shape * np.sqrt(2 * np.pi))

    def log_hazard(self, u: Array, shape: Array) -> Array:
        z = u / shape
        mills = scipy.special.erfcx(np.maximum(z, 0) / np.sqrt(2)) * np.sqrt(np.pi / 2)
        early = self.log_density(u, shape) - scipy.special.log_ndtr(-np.minimum(z, 0))
        return np.where(z > 0, -np.log(mills * shape), early) - u

    def quantile(self, survival: Chance, shape: Array) -> Array:
        z = scipy.special.ndtri(np.minimum(survival.p, survival.q))
        return shape * np.where(survival.q < 0.5, z, -z)

    def log_mean(self, shape: Array) -> Array:
        return shape**2 / 2


# The laws of plugins join these when a study first names one.
LIFETIMES: dict[str, Lifetime] = {
    "weibull": Weibull(),
    "gamma": Gamma(),
    "lognormal": Lognormal(),
    "exponential": Exponential(),
}
OWN_LAWS = tuple(LIFETIMES)
