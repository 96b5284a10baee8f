"""The life of a k-out-of-n system of like units, which is an order statistic of theirs."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..errors import ModelError
from .arrays import Array
from .binomial import log_choose
from .chance import Chance
from .harmonic import harmonic_sum
from .lifetimes import Gamma, Lifetime, Weibull
from .peaks import log_integrate_peak
from .quadrature import Integrand, integrate_panels

# Past this, a log-density is a difference of terms too large for the stated accuracy.
_MAX_SMALLER_SIDE = 2_000_000
# How closely the trapezoid rules must agree. They converge fastest for Weibull and gamma lives;
# other laws can put a cliff far out in a tail.
_EARLY_AGREEMENT = 3e-5
_AGREEMENT = 1e-8
_OFFSETS = np.sinh(np.linspace(-4.5, 7, 47))  # of panels from the typical life, in its spread
_LOG_HUGE = 700
_NARROW = 0.5  # a spread in u


class SystemLife:
    """Systems that work while k of their n units do. Ages are u = log(rate · time)."""

    def __init__(self, n: Array, k: Array, law: Lifetime, shape: Array) -> None:
        self._n = n
        self._k = k
        self._law = law
        self._shape = shape

    def mean(self) -> Array:
        """At unit rate. For exponential units it is 1/k + ... + 1/n."""
        result = harmonic_sum(self._k, self._n)
        ageing = ~self._law.is_exponential(self._shape)
        if ageing.any():
            result[ageing] = self._take(ageing)._expectation(lambda u, shape: u)
        return result

    def gain_from_last_unit(self) -> Array:
        """The mean life less that with one unit fewer.

        It is E[1 / h(T)] / n at the system's failure time T, so nothing is subtracted.
        """
        result = 1 / self._n
        is_needed = self._n == self._k  # with one unit fewer the system never works
        result[is_needed] = self._take(is_needed).mean()
        ageing = ~self._law.is_exponential(self._shape) & ~is_needed
        if ageing.any():
            log_hazard = self._law.log_hazard
            result[ageing] *= self._take(ageing)._expectation(lambda *at: -log_hazard(*at))
        return result

    def log_density(self, rows: Array, u: Array) -> Array:
        """The log-density of u, for a matrix with a row of ages for each system in `rows`."""
        n, k, shape = (column[rows][:, None] for column in (self._n, self._k, self._shape))
        unit = self._law.survival(u, shape)
        others = (k - 1.0) * unit.log_p + (n - k) * unit.log_q
        return others + self._law.log_density(u, shape) + self._log_ways[rows, None]

    def typical_age(self) -> tuple[Array, Array]:
        """Roughly the middle and the spread of the life, in u. Here k need not be whole."""
        fatal = self._n - self._k + 1
        odds = self._k / fatal  # that a unit outlives the system
        spread = np.exp(np.sqrt(1 / self._k + 1 / fatal))
        early = self._age_at_odds(odds * spread)
        late = self._age_at_odds(odds / spread)
        return (early + late) / 2, (late - early) / 2

    def _first_guess(self) -> tuple[Array, Array]:
        """As `typical_age`, but a narrow spread comes from the density, which saves a quantile."""
        fatal = self._n - self._k + 1
        middle = self._age_at_odds(self._k / fatal)
        of_failed_share = np.sqrt(self._k / (self._n + 1) * fatal) / (self._n + 1)
        spread = of_failed_share / np.exp(self._law.log_density(middle, self._shape))
        if (is_wide := ~(spread < _NARROW)).any():
            middle[is_wide], spread[is_wide] = self._take(is_wide).typical_age()
        return middle, spread

    def _age_at_odds(self, odds: Array) -> Array:
        return self._law.quantile(Chance.of(odds / (1 + odds), 1 / (1 + odds)), self._shape)

    def _take(self, rows: Array) -> "SystemLife":
        return SystemLife(self._n[rows], self._k[rows], self._law, self._shape[rows])

    def _expectation(self, log_value: Callable[[Array, Array], Array]) -> Array:
        def log_integrand(u: Array, rows: Array) -> Array:
            return self.log_density(rows, u) + log_value(u, self._shape[rows, None])

        if not self._law.is_regular:
            return self._by_panels(log_integrand)
        agreement = _EARLY_AGREEMENT if type(self._law) in (Weibull, Gamma) else _AGREEMENT
        return np.exp(log_integrate_peak(log_integrand, *self._first_guess(), agreement))

    def _by_panels(self, log_integrand: Integrand) -> Array:
        """For a density of any form. NaN unless all of it is found, and the tail has died away."""
        count = len(self._n)
        fatal = self._n - self._k + 1
        spread = np.sqrt(1 / self._k + 1 / fatal)
        log_odds = np.log(fatal / self._k)[:, None] + spread[:, None] * _OFFSETS
        log_odds = np.clip(log_odds, -_LOG_HUGE, _LOG_HUGE)
        survival = Chance.of(1 / (1 + np.exp(log_odds)), 1 / (1 + np.exp(-log_odds)))
        knots = self._law.quantile(survival, self._shape[:, None])
        panels = (
            np.repeat(np.arange(count), len(_OFFSETS) - 1),
            knots[:, :-1].ravel(),
            knots[:, 1:].ravel(),
        )
        with np.errstate(all="ignore"):
            mass = integrate_panels(
                lambda u, rows: np.exp(self.log_density(rows, u)), *panels, np.zeros(count)
            )
            total = integrate_panels(
                lambda u, rows: np.exp(log_integrand(u, rows)), *panels, np.zeros(count)
            )
            tail = np.exp(log_integrand(knots[:, -1:], np.arange(count))[:, 0])
        return np.where((np.abs(mass - 1) < _AGREEMENT) & (tail < 1e-12 * total), total, np.nan)

    @cached_property
    def _log_ways(self) -> Array:
        """Which k units are the last to work, and which of them fails first."""
        if (np.minimum(self._k, self._n - self._k) > _MAX_SMALLER_SIDE).any():
            raise ModelError(f"for an integral, k or n − k must be at most {_MAX_SMALLER_SIDE:,}.")
        return np.log(self._k) + log_choose(self._n, self._k)
