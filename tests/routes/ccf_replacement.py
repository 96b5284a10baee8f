import mpmath as mp

from tests.routes import route

GEOMETRIC = {"ccf_rate": 0.07, "rate": 0.3, "growth": 1.2}
# The third repair is an overhaul, so the gap has two minima.
LISTED = {"ccf_rate": 0.07, "rate_table": [{"rate": r} for r in (0.3, 0.5, 1.4, 0.35, 0.61, 2, 3)]}
COSTS = {"cost_ratio": 2.7, "salvage_scale": 2.2, "old_upkeep": 1.6, "new_upkeep": 3.1}


def survival(failures, ccf_rate, rate=None, growth=None, rate_table=None):
    own = rate_table[failures]["rate"] if rate_table else rate * mp.mpf(growth) ** failures
    return lambda time: mp.exp(-own * time) * mp.exp(-ccf_rate * time)


def mean_life(failures, **rates):
    with mp.workdps(20):
        return mp.quad(survival(failures, **rates), [0, 1, 10, mp.inf])


@route(
    "ccf_replacement.stage_life", *({"failures": 4, "time": 0.8, **r} for r in (GEOMETRIC, LISTED))
)
def stage_life(failures, time, **rates):
    works = survival(failures, **rates)(time)
    return {
        "reliability": works,
        "unreliability": 1 - works,
        "mttf": mean_life(failures, **rates),
        "new_mttf": mean_life(0, **rates),
    }


def cost_rates(n, cost_ratio, salvage_scale, old_upkeep, new_upkeep, **rates):
    old = 1 + mp.exp(-old_upkeep / (n + 1)) - mp.exp(-n / salvage_scale)
    new = cost_ratio * (1 + mp.exp(-new_upkeep))
    return old / mean_life(n, **rates), new / mean_life(0, **rates)


@route(
    "ccf_replacement.stage",
    {"failures": 0, **GEOMETRIC, **COSTS},
    {"failures": 4, **GEOMETRIC, **COSTS, "new_upkeep": 0.6},
    {"failures": 4, **LISTED, **COSTS},
)
def stage(failures, **inputs):
    (old, new), (following, _) = (cost_rates(n, **inputs) for n in (failures, failures + 1))
    return {
        "old_cost_rate": old,
        "new_cost_rate": new,
        "cost_gap": abs(old - new),
        "threshold": inputs["cost_ratio"] * (old + following) / (2 * new),
    }


@route("ccf_replacement.optimal_stage", GEOMETRIC | COSTS, LISTED | COSTS)
def optimal_stage(**inputs):
    gaps = [mp.fsub(*cost_rates(n, **inputs)) for n in range(7)]
    return {
        "optimal_failures": min(range(7), key=lambda n: abs(gaps[n])),
        "break_even_failures": next(n for n, gap in enumerate(gaps) if gap >= 0),
    }
