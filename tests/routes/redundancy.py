from itertools import count

import mpmath as mp
import numpy as np
from scipy import optimize, stats

from tests import exact
from tests.routes import route

LAWS = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)
WEIBULL = {"lifetime": "weibull", "rate": 0.37, "shape": 2.3}
GAMMA = {"lifetime": "gamma", "rate": 4.1, "shape": 1.7}
LOGNORMAL = {"lifetime": "lognormal", "rate": 0.02, "shape": 0.4}
COSTS = {"unit_cost": 2.5, "failure_cost": 83.0}
TABLE = [{"k": 2, "probability": 0.3}, {"k": 5, "probability": 0.6}, {"k": 9, "probability": 0.1}]


def masses(n, k=None, k_law="fixed", k_theta=None, k_table=None):
    """P(K = 1), P(K = 2), ... P(K = n)."""
    every = np.arange(1, n + 1)
    if k_law == "fixed":
        return 1.0 * (every == k)
    if k_law == "uniform":
        return np.full(n, 1 / n)
    if k_law == "table":
        return sum(row["probability"] * (every == row["k"]) for row in k_table)
    if k_law == "poisson":
        return stats.poisson.pmf(every - 1, k - 1 if k_theta is None else k_theta)
    if k == n:
        return 1.0 * (every == n)

    def truncated(theta):
        logs = stats.poisson.logpmf(every - 1, theta)
        return np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()

    if k_theta is None:
        k_theta = optimize.brentq(lambda t: truncated(t) @ every - k, 1e-9, 1e6, xtol=1e-15)
    return truncated(k_theta)


class System:
    """Equations (11), (12) and (23), from SciPy's distributions and a fixed, fine rule."""

    def __init__(self, n, lifetime="weibull", rate=1, shape=1, survivors="binomial", **demand):
        self.n, self.poisson = n, survivors == "poisson"
        self.masses = masses(n, **demand)
        self.unit = LAWS[lifetime](shape, scale=1 / rate)

    def count(self, time):
        alive = self.unit.sf(np.asarray(time))[..., None]
        return stats.poisson(self.n * alive) if self.poisson else stats.binom(self.n, alive)

    def works(self, time):
        return self.count(time).pmf(np.arange(1, self.n + 1)) @ self.masses.cumsum()

    def fails(self, time):
        return self.count(time).cdf(np.arange(self.n)) @ self.masses + 1 - self.masses.sum()

    def hazard(self, time):
        k = np.arange(1, self.n + 1)
        critical = self.count(time).pmf(k) @ (k * self.masses)
        return critical * self.unit.pdf(time) / self.unit.sf(time) / self.works(time)

    def uptime(self, until=np.inf):
        last = min(until, self.unit.isf(1e-30))
        edges = np.linspace(np.log(min(self.unit.ppf(1e-17), last / 2)), np.log(last), 120)
        half = (edges[1] - edges[0]) / 2
        times = np.exp(edges[:-1, None] + half * (1 + NODES))
        start = np.exp(edges[0])
        return start * self.works(start) + half * ((times * self.works(times)) @ WEIGHTS).sum()

    def cost_rate(self, unit_cost, failure_cost, replace_at=np.inf):
        return (self.n * unit_cost + failure_cost * self.fails(replace_at)) / self.uptime(
            replace_at
        )

    def left_side(self, time):
        return self.hazard(time) * self.uptime(time) - self.fails(time)


@route(
    "redundancy.reliability",
    {"n": 7, "k": 3, "time": 2.2, **WEIBULL},
    {"n": 7, "k_law": "truncated_poisson", "k_theta": 2.6, "time": 0.4, **GAMMA},
    {"n": 7, "k_law": "poisson", "k_theta": 8.5, "time": 44.0, **LOGNORMAL},
    {"n": 7, "k_law": "table", "k_table": TABLE, "time": 2.2, **WEIBULL},
)
def reliability(time, **inputs):
    system = System(**inputs)
    return {
        "reliability": system.works(time),
        "unreliability": system.fails(time),
        "hazard": system.hazard(time),
    }


@route("redundancy.mttf", {"n": 9, "k": 4, **WEIBULL})
def mttf(n, k, rate, shape, lifetime):
    return {
        "mttf": exact.uptime(n, {k: 1}, rate=rate, shape=shape),
        "mttf_harmonic": mp.fsum(1 / mp.mpf(j) for j in range(k, n + 1)) ** (1 / shape) / rate,
        "mttf_log": mp.log(n / (k - 1)) ** (1 / shape) / rate,
    }


@route("redundancy.mttf", {"n": 6, "k": 4.4, "k_law": "truncated_poisson", **GAMMA})
def random_mttf(**inputs):
    system = System(**inputs)
    return {"mttf": system.uptime(), "theta": system.masses[1] / system.masses[0]}


@route(
    "redundancy.cost_rate",
    {"n": 7, "k": 3, "replace_at": 1.9, **WEIBULL, **COSTS},
    {"n": 7, "k_law": "poisson", "k_theta": 2.6, "replace_at": np.inf, **GAMMA, **COSTS},
    {"n": 30, "k": 4.2, "k_law": "poisson", "survivors": "poisson", "replace_at": 2.9}
    | WEIBULL
    | COSTS,
    {"n": 30, "k": 4, "survivors": "poisson", "replace_at": np.inf, **WEIBULL, **COSTS},
)
def cost_rate(unit_cost, failure_cost, replace_at, **inputs):
    return {"cost_rate": System(**inputs).cost_rate(unit_cost, failure_cost, replace_at)}


def cost_of_every_size(sizes, unit_cost, failure_cost, **inputs):
    return np.array([System(n, **inputs).cost_rate(unit_cost, failure_cost) for n in sizes])


@route(
    "redundancy.optimal_n",
    {"k": 3, **WEIBULL, **COSTS},
    {"k": 3.5, "k_law": "truncated_poisson", **GAMMA, "unit_cost": 2.5, "failure_cost": 7.0},
    {"k_theta": 2.5, "k_law": "poisson", **LOGNORMAL, **COSTS},
    {"k_law": "table", "k_table": TABLE, **WEIBULL, **COSTS},
)
def optimal_n(**inputs):
    sizes = range(int(np.ceil(inputs.get("k", 2))), 30)
    costs = cost_of_every_size(sizes, **inputs)
    assert costs.argmin() < len(sizes) - 3
    return {"optimal_n": sizes[costs.argmin()], "cost_rate": costs.min()}


@route(
    "redundancy.optimal_time",
    {"n": 7, "k": 3, **WEIBULL, **COSTS},
    {"n": 3, "k": 3, **WEIBULL, **COSTS},
    {"n": 9, "k_law": "truncated_poisson", "k_theta": 2.6, **LOGNORMAL, **COSTS},
    tolerance=1e-9,
)
def optimal_time(unit_cost, failure_cost, **inputs):
    system = System(**inputs)
    ages = system.unit.ppf(np.linspace(0.002, 0.9, 25))
    best = np.argmin([system.cost_rate(unit_cost, failure_cost, age) for age in ages])
    ratio = system.n * unit_cost / failure_cost
    age = optimize.brentq(lambda t: system.left_side(t) - ratio, ages[best - 1], ages[best + 1])
    return {
        "optimal_time": age,
        "cost_rate": system.cost_rate(unit_cost, failure_cost, age),
        "run_to_failure_cost_rate": system.cost_rate(unit_cost, failure_cost),
    }


@route("redundancy.fewest_units", {"k": 4, "unit_reliability": 0.83, "target": 0.99995})
def fewest_units(k, unit_reliability, target):
    n = next(n for n in count(k) if stats.binom.sf(k - 1, n, unit_reliability) >= target)
    units = stats.binom(n, unit_reliability)
    return {"fewest_n": n, "reliability": units.sf(k - 1), "unreliability": units.cdf(k - 1)}


@route("redundancy.size_condition", {"n": 8, "k": 3, "lifetime": "gamma", "shape": 1.7})
def size_condition(n, **inputs):
    life, longer = (System(size, **inputs).uptime() for size in (n, n + 1))
    return {"left_side": life / (longer - life) - n}


@route(
    "redundancy.age_condition",
    {"n": 8, "k_law": "truncated_poisson", "k_theta": 3.3, "replace_at": 2.4, **WEIBULL},
)
def age_condition(replace_at, **inputs):
    system, theta = System(**inputs), inputs["k_theta"]
    normaliser = mp.fsum(theta**i / mp.factorial(i) for i in range(system.n))
    return {
        "left_side": system.left_side(replace_at),
        "unscaled_left_side": system.left_side(replace_at) * normaliser,
        "hazard": system.hazard(replace_at),
        "uptime": system.uptime(replace_at),
    }


@route(
    "redundancy.age_existence",
    {"n": 8, "k": 3, "lifetime": "gamma", "shape": 1.7, **COSTS},
    {"n": 8, "k": 3, "lifetime": "gamma", "shape": 1.7, "unit_cost": 60.0, "failure_cost": 83.0},
)
def age_existence(unit_cost, failure_cost, **inputs):
    # At the last, k units are left, and a gamma unit's hazard has come to its rate.
    limit = inputs["k"] * System(**inputs).uptime() - 1
    right_side = inputs["n"] * unit_cost / failure_cost
    return {"limit": limit, "right_side": right_side, "holds": bool(limit > right_side)}
