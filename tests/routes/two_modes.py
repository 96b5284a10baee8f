from itertools import product

import numpy as np

from tests.routes import route

SWITCHES = {"p_open": 0.35, "rate": 0.27}
COSTS = {"fixed_cost": 1.9, "open_cost": 6.4, "close_cost": 3.7}


@route("two_modes.reliability", {"n": 6, "k": 3, "time": 4.4, **SWITCHES})
def reliability(n, k, p_open, rate, time):
    failed = 1 - np.exp(-rate * time)
    chances = {"works": 1 - failed, "open": p_open * failed, "close": (1 - p_open) * failed}
    opened = closed = works = 0
    for states in product(chances, repeat=n):
        chance = np.prod([chances[state] for state in states])
        opened += chance * (states.count("open") >= k)
        closed += chance * (states.count("close") > n - k)
        works += chance * (states.count("open") < k and states.count("close") <= n - k)
    return {
        "reliability": works,
        "open_failure": opened,
        "close_failure": closed,
        "unreliability": 1 - works,
    }


def cycles(n, k, p_open, rate, fixed_cost, open_cost, close_cost):
    """The walk over the numbers of failures in each mode, for every k of an array at once."""
    k = np.atleast_1d(k)[:, None]
    opens = np.arange(n + 1)
    going = np.tile(1.0 * (opens == 0), (len(k), 1))
    life, opened, closed, open_share = np.zeros((4, len(k)))
    for failed in range(n):
        alive = going.sum(axis=1)
        life += alive / ((n - failed) * rate)
        opened += alive * p_open
        closed += alive * (1 - p_open)
        going = going * (1 - p_open) + np.roll(going, 1, axis=1) * p_open
        open_share += (going * (opens >= k)).sum(axis=1)
        going *= (opens < k) & (failed + 1 - opens <= n - k)
    cost = fixed_cost + open_cost * opened + close_cost * closed
    return {
        "mttf": life,
        "cycle_cost": cost,
        "cost_rate": cost / life,
        "mean_failures": opened + closed,
        "open_share": open_share,
        "cycle_cost_slope": open_cost * closed,
    }


@route("two_modes.cost_rate", {"n": 9, "k": 4, **SWITCHES, **COSTS})
def cost_rate(**inputs):
    return {name: values[0] for name, values in cycles(**inputs).items()}


@route(
    "two_modes.optimal_k",
    {"n": 100, **SWITCHES, "p_open": 0.1, **COSTS},
    {"n": 60, **SWITCHES, "p_open": 0.5, **COSTS},
)
def optimal_k(n, **inputs):
    every = cycles(n, np.arange(1, n + 1), **inputs)
    cheapest = 1 + np.flatnonzero(every["cost_rate"] <= every["cost_rate"].min() * (1 + 1e-12))
    longest = 1 + np.flatnonzero(every["mttf"] * (1 + 1e-12) >= every["mttf"].max())
    return {
        "k_min_cost": cheapest[0],
        "k_max_mttf": longest[0],
        "cost_rate": every["cost_rate"].min(),
        "mttf": every["mttf"].max(),
        "k_min_cost_ties": ",".join(map(str, cheapest)),
        "k_max_mttf_ties": ",".join(map(str, longest)),
    }
