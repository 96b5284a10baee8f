"""The papers' definitions in mpmath. SciPy only picks where to look, never a value."""

import itertools

import mpmath as mp
import numpy as np
from scipy import special, stats

mp.mp.dps = 40
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def unit(time, lifetime="weibull", rate=1, shape=1):
    """A unit's survival function, distribution function and density."""
    x, shape = mp.mpf(rate) * mp.mpf(time), mp.mpf(shape)
    if x == 0:
        return mp.mpf(1), mp.mpf(0), None
    if lifetime == "weibull":
        power = min(x**shape, mp.mpf(10) ** 30)
        return mp.exp(-power), -mp.expm1(-power), shape * power * mp.exp(-power) / time
    if lifetime == "gamma":
        failed = mp.gammainc(shape, 0, x, regularized=True) if x < shape else None
        alive = 1 - failed if x < shape else mp.gammainc(shape, x, mp.inf, regularized=True)
        return alive, failed or 1 - alive, x**shape * mp.exp(-x) / mp.gamma(shape) / time
    z = mp.log(x) / shape
    return mp.ncdf(-z), mp.ncdf(z), mp.npdf(z) / (shape * time)


def binomial(j, n, p, q):
    return mp.binomial(n, j) * p**j * q ** (n - j) if 0 <= j <= n else mp.mpf(0)


def at_least(k, n, p, q):
    """P(Bin(n, p) ≥ k) and its complement."""
    if k <= (n + 1) * p:
        return _upper(n - k + 1, n, q, p)[::-1]
    return _upper(k, n, p, q)


def _upper(k, n, p, q):
    term = total = binomial(k, n, p, q)
    for j in range(k, n):
        if term <= total * mp.eps:
            break
        term *= (n - j) * p / ((j + 1) * q)
        total += term
    return total, 1 - total


def system(time, n, masses, **life):
    """Reliability, unreliability and density, where K = k has the chance `masses[k]`."""
    alive, failed, density = unit(time, **life)
    works = fails = flow = mp.mpf(0)
    for k, mass in masses.items():
        up, down = at_least(k, n, alive, failed) if k <= n else (0, 1)
        works, fails = works + mass * up, fails + mass * down
        flow += mass * n * (density or 0) * binomial(k - 1, n - 1, alive, failed)
    return works, fails, flow


def age_at(n, k, chance, *, late, lifetime="weibull", rate=1, shape=1):
    """About the age at which the unreliability, or if `late` the reliability, is `chance`."""
    law = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}[lifetime]
    a, b = (k, n - k + 1) if late else (n - k + 1, k)
    with np.errstate(all="ignore"):
        share = special.betaincinv(a, b, chance)
        return np.clip(
            np.nan_to_num((law.isf if late else law.ppf)(share, shape) / rate), 1e-290, 1e290
        )


def integral(function, times, until=mp.inf):
    """∫₀ of a function that is constant below the given times and negligible above them."""
    knots = np.unique(np.log(times))
    knots = np.unique([*knots, *np.arange(knots[0], knots[-1], 6)])
    if until < mp.inf:
        knots = [*(u for u in knots if u < mp.log(until)), mp.log(until)]
    total = mp.exp(knots[0]) * function(mp.exp(knots[0]))
    for low, high in itertools.pairwise(map(mp.mpf, knots)):
        ages = [mp.exp(low + (high - low) * (1 + node) / 2) for node in _NODES]
        total += (high - low) / 2 * mp.fdot(_WEIGHTS, [age * function(age) for age in ages])
    return total


def stages(n, ks, **life):
    """Ages that follow k-out-of-n systems from birth to far into their tails."""
    early = [1e-15, 1e-10, 1e-6, 1e-3, 0.05, 0.3]
    late = [0.4, 0.2, 0.05, 1e-2, 1e-3, 1e-5, 1e-8, 1e-12, 1e-18, 1e-26]
    if life.get("lifetime") == "lognormal" and life["shape"] > 3:
        late += [10.0**-power for power in range(35, 200, 12)]
    sides = ((early, False), (late, True))
    return np.concatenate(
        [age_at(n, k, np.array(c), late=side, **life) for k in ks for c, side in sides]
    )


def uptime(n, masses, until=mp.inf, **life):
    ks = sorted(k for k in masses if k <= n)
    some = sorted({ks[0], ks[len(ks) // 2], ks[-1]})
    return integral(lambda t: system(t, n, masses, **life)[0], stages(n, some, **life), until)


def poisson_masses(theta, largest):
    return {j + 1: mp.exp(-theta) * mp.mpf(theta) ** j / mp.factorial(j) for j in range(largest)}


def truncated_masses(theta, n):
    masses = poisson_masses(theta, n)
    total = mp.fsum(masses.values())
    return {k: mass / total for k, mass in masses.items()}
