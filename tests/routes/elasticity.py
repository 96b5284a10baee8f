import mpmath as mp

from tests import exact
from tests.routes import route
from tests.routes.redundancy import GAMMA, LOGNORMAL, WEIBULL


def works(n, k, r):
    return mp.fsum(exact.binomial(j, n, mp.mpf(r), 1 - mp.mpf(r)) for j in range(k, n + 1))


def parallel_slope(n, r):
    return mp.diff(lambda units: 1 - (1 - mp.mpf(r)) ** units, n)


@route("elasticity.reliability", *({"n": 6, "k": k, "unit_reliability": 0.73} for k in (1, 4)))
def reliability(n, k, unit_reliability):
    now, then = (works(size, k, unit_reliability) for size in (n, n + 1))
    return {
        "reliability": now,
        "unreliability": 1 - now,
        "elasticity": n * (then / now - 1),
        "log10_elasticity": mp.log10(n * (then / now - 1)),
        "continuous_elasticity": n * parallel_slope(n, unit_reliability) / now if k == 1 else None,
    }


@route("elasticity.round_off", {"n": 6, "k": 4, "unit_reliability": 0.43})
def round_off(**inputs):
    return {"as_printed": reliability(**inputs)["elasticity"]}


@route("elasticity.mttf", {"n": 6, "k": 3, "rate": 0.37})
def mttf(n, k, rate):
    now, then = (exact.uptime(size, {k: 1}, rate=rate) for size in (n, n + 1))
    return {
        "mttf": now,
        "elasticity": n * (then / now - 1),
        "lower_bound": n / (n + 1) / mp.quad(lambda x: 1 / (x - 1), [k, n + 1]),
        "upper_bound": n / (n + 1) / mp.quad(lambda x: 1 / x, [k, n + 1]),
    }


@route(
    "elasticity.reliability_gain",
    {"n": 6, "k": 4, "added": 3, "time": 2.2, **WEIBULL},
    {"n": 5, "k": 1, "added": 7, "unit_reliability": 0.999, **GAMMA},
)
def reliability_gain(n, k, added, time=None, unit_reliability=None, **life):
    r = unit_reliability or exact.unit(time, **life)[0]
    now, then = (works(size, k, r) for size in (n, n + added))
    return {
        "reliability": now,
        "new_reliability": then,
        "gain": then - now,
        "continuous_gain": added * parallel_slope(n, r) if k == 1 else None,
        "elasticity": (then / now - 1) / (mp.mpf(added) / n),
    }


@route(
    "elasticity.mttf_gain",
    {"n": 6, "k": 4, "added": 3, **WEIBULL},
    {"n": 2, "k": 2, "added": 6, **LOGNORMAL},
    tolerance=1e-9,
)
def mttf_gain(n, k, added, **life):
    now, then = (exact.uptime(size, {k: 1}, **life) for size in (n, n + added))
    elasticity = (then / now - 1) / (mp.mpf(added) / n)
    return {"mttf": now, "new_mttf": then, "gain": then - now, "elasticity": elasticity}
