from collections import Counter
from itertools import product

import numpy as np

from tests.routes import route
from tests.routes.redundancy import GAMMA, LAWS, LOGNORMAL, NODES, WEIBULL, WEIGHTS

COMPONENTS = [
    {"name": "a", "weight": 2.5, "count": 2, **WEIBULL},
    {"name": "b", "weight": 4, **GAMMA, "rate": 0.6},
    {"name": "c", "weight": 1.5, **LOGNORMAL, "rate": 0.45},
]
FLEET = {"components": COMPONENTS, "resolution": 0.5}
SYSTEM = FLEET | {"k": 5.5}
AGES = {"start": 0.9, "time": 2.1}


def units_of(components):
    return [
        (row["weight"], LAWS[row["lifetime"]](row["shape"], scale=1 / row["rate"]))
        for row in components
        for _ in range(row.get("count", 1))
    ]


def joint(units, start, time):
    """P(W(start), W(time)), by listing the three fates of every unit."""
    fates = [
        [(law.cdf(start), 0, 0), (law.cdf(time) - law.cdf(start), w, 0), (law.sf(time), w, w)]
        for w, law in units
    ]
    chances = Counter()
    for fate in product(*fates):
        each, before, after = zip(*fate, strict=True)
        chances[sum(before), sum(after)] += np.prod(each, axis=0)
    return chances


def mean(value, components, time, start=0, k=0, resolution=None):
    """Of a function of the two capacities, given that the later one meets k."""
    alive = [(s, p) for s, p in joint(units_of(components), start, time).items() if s[1] >= k]
    return sum(p * value(*state) for state, p in alive) / sum(p for _, p in alive)


@route("weighted.reliability", SYSTEM | {"time": 2.1})
def reliability(k, **inputs):
    return {
        "reliability": mean(lambda _, after: after >= k, **inputs),
        "unreliability": mean(lambda _, after: after < k, **inputs),
        "mean_residual_capacity": mean(lambda _, after: after, k=k, **inputs),
    }


@route("weighted.capacity_distribution", SYSTEM | {"time": 2.1, "capacity": 6.5})
def capacity_distribution(capacity, **inputs):
    return {"probability": mean(lambda _, after: after == capacity, **inputs)}


@route("weighted.capacity_loss", SYSTEM | AGES)
def capacity_loss(**inputs):
    return {"mean_capacity_loss": mean(lambda before, after: before - after, **inputs)}


@route("weighted.loss_distribution", SYSTEM | AGES | {"loss": 4})
def loss_distribution(loss, **inputs):
    return {"probability": mean(lambda before, after: before - after == loss, **inputs)}


@route("weighted.joint_distribution", FLEET | AGES | {"start_capacity": 8, "capacity": 4})
def joint_distribution(start_capacity, capacity, **inputs):
    return {"probability": mean(lambda *state: state == (start_capacity, capacity), **inputs)}


@route("weighted.importance", SYSTEM | {"time": 2.1, "component": "a"})
def importance(components, k, time, component, resolution):
    (weight, _), *others = units_of(components)
    chances = joint(others, time, time).items()
    with_it = sum(p for (_, rest), p in chances if rest + weight >= k)
    without = sum(p for (_, rest), p in chances if rest >= k)
    fails = mean(lambda _, after: after < k, components, time)
    return {"birnbaum": with_it - without, "criticality": 1 - (1 - with_it) / fails}


def endings(components, k):
    """Each way to fail: its chance, the capacity that it leaves, and its share of the mean life."""
    edges = np.linspace(-25, 6, 125)
    half = (edges[1] - edges[0]) / 2
    times = np.exp(edges[:-1, None] + half * (1 + NODES)).ravel()
    weights = times * half * np.tile(WEIGHTS, len(edges) - 1)
    units = units_of(components)
    for last, (weight, law) in enumerate(units):
        others = joint(units[:last] + units[last + 1 :], times, times)
        for (_, left), chance in others.items():
            if left < k <= left + weight:
                density = law.pdf(times) * chance
                yield weights @ density, left, weights @ (times * density)


@route("weighted.at_failure", SYSTEM, tolerance=1e-9)
def at_failure(components, k, resolution):
    chance, left, life = np.array(list(endings(components, k))).T
    return {"mttf": life.sum(), "mean_capacity_after_failure": chance @ left}


@route(
    "weighted.failure_distribution",
    *(SYSTEM | {"capacity": capacity} for capacity in (1.5, 2.5, 4, 5)),
    tolerance=1e-9,
)
def failure_distribution(components, k, capacity, resolution):
    return {"probability": sum(p for p, left, _ in endings(components, k) if left == capacity)}
