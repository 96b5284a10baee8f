"""Models called from Python on one thread. Every point, and every repeat's fleet, is new."""

import csv
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import kofn_redundancy as redundancy
import kofn_repairable as repairable
import kofn_weighted as weighted

from .timing import Row, at_most, faster, in_turns, timed

POINTS = 10_000
UNITS = Path(__file__).parents[2] / "scenarios/data/rts79/units.csv"


def weibull_systems(count=POINTS, largest=100):
    rng = np.random.default_rng(1)
    n = rng.integers(2, largest + 1, count)
    return n, rng.integers(1, n), rng.uniform(1.2, 4, count), n * rng.uniform(5, 100, count)


def parallel_edges(n):
    return [edge for unit in range(n) for edge in (("in", unit), (unit, "out"))]


def weibull_mttf():
    n, k, shape, _ = weibull_systems()
    weibull = stats.make_distribution(stats.weibull_min)
    ours, found = timed(lambda _: redundancy.mttf(n=n, k=k, shape=shape).mttf)
    other, expected = timed(
        lambda _: stats.order_statistic(weibull(c=shape), r=n - k + 1, n=n).mean(), 3
    )
    assert_allclose(found, expected, rtol=1e-6)
    yield faster("Weibull MTTF, 10^4 points, against SciPy's `order_statistic`", ours, other, 20)


def gamma_mttf():
    n, k, shape, _ = weibull_systems()
    seconds = in_turns(
        lambda: redundancy.mttf(n=n, k=k, shape=shape, lifetime="gamma"),
        lambda: redundancy.mttf(n=n, k=k, shape=shape),
        9,
    )
    yield at_most("Gamma MTTF, 10^4 points, against Weibull", *seconds, 3)


def scripted_optimum(n, k, shape, failure_cost):
    def works(t):
        return special.betainc(k, n - k + 1, np.exp(-(t**shape)))

    def slope(t):
        log_density = (
            -k * t**shape + (n - k) * np.log(-np.expm1(-(t**shape))) - special.betaln(k, n - k + 1)
        )
        hazard = np.exp(log_density) * shape * t ** (shape - 1) / works(t)
        return hazard * integrate.quad(works, 0, t)[0] - (1 - works(t)) - n / failure_cost

    latest = (-np.log(special.betaincinv(k, n - k + 1, 1e-9))) ** (1 / shape)
    return optimize.brentq(slope, 1e-6, latest)


def optimal_time():
    n, k, shape, cost = weibull_systems()
    ours, found = timed(
        lambda _: redundancy.optimal_time(n=n, k=k, shape=shape, unit_cost=1, failure_cost=cost)
    )
    other, expected = timed(lambda _: list(map(scripted_optimum, n, k, shape, cost)), 1)
    assert_allclose(found.optimal_time, expected, rtol=1e-6)
    yield faster(
        "`optimal_time`, 10^4 systems, against a `quad` and `brentq` script", ours, other, 30
    )


def optimal_time_of_small_systems():
    import surpyval
    from repyability import NonRepairable, StandbyModel

    def peer(n, k, shape, cost):
        unit = surpyval.Weibull.from_params([1, shape])
        system = NonRepairable(unit if n == 1 else StandbyModel([unit] * n, k=k, dormancy_factor=1))
        system.set_costs_planned_and_unplanned(cp=n, cu=n + cost)
        return system.find_optimal_replacement()

    for n, k in ((1, 1), (3, 2), (5, 3)):
        inputs = {"n": n, "k": k, "unit_cost": 1, "failure_cost": 20}
        ours, found = timed(
            lambda repeat, inputs=inputs: redundancy.optimal_time(shape=2 + repeat / 7, **inputs), 3
        )
        other, expected = timed(lambda repeat, n=n, k=k: peer(n, k, 2 + repeat / 7, 20), 3)
        assert_allclose(found.optimal_time, expected, rtol=1e-3)
        yield faster(f"`optimal_time`, one {k}-out-of-{n} system, against RePyability", ours, other)


def optimal_time_of_one_unit():
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    cost = np.random.default_rng(2).uniform(1, 100, POINTS)
    inputs = {"n": 1, "k": 1, "shape": 2.5, "unit_cost": 1, "failure_cost": cost}
    ours, found = timed(lambda _: redundancy.optimal_time(**inputs).optimal_time)
    policy = AgeReplacementPolicy(Weibull(2.5, 1.0))
    other, expected = timed(
        lambda _: np.ravel(policy.compute_optimal_ar(cf=1 + cost, cp=np.ones(POINTS))), 3
    )
    kept = np.isclose(found, expected, rtol=1e-4)
    # Where the two differ, a third method must side with us.
    assert_allclose(found[~kept], [scripted_optimum(1, 1, 2.5, c) for c in cost[~kept]], rtol=1e-6)
    yield faster("`optimal_time`, 10^4 single units, against ReLife", ours, other, 10)
    lost = int((~np.isfinite(found)).sum())
    yield Row("Points lost among those", str(lost), str((~kept).sum()), "", "0", lost == 0)


def capacity_distribution():
    from gen_adequacy import Generator, SingleNodeSystem

    rng = np.random.default_rng(3)
    fleets = [(rng.integers(10, 401, 1000), rng.uniform(0.01, 0.12, 1000)) for _ in range(5)]
    demands = np.arange(170_000, 200_000, 1000)

    def ours(repeat):
        weights, down = fleets[repeat]
        return weighted.reliability(
            components={"weight": weights, "unavailability": down}, k=demands
        ).unreliability

    def peer(repeat):
        generators = [Generator(w, 1 - q, 1000) for w, q in zip(*fleets[repeat], strict=True)]
        capacity = SingleNodeSystem(generators, np.ones(1)).generation_rv
        return [capacity.cdf_value(demand - 0.5) for demand in demands]

    (our_time, found), (other, expected) = timed(ours), timed(peer)
    assert_allclose(found, expected, rtol=1e-8)
    yield faster("Capacity distribution, 1000 units, against gen-adequacy", our_time, other, 30)


def unlike_units():
    from fast_poibin.pmf import calc_pmf_dp

    draws = np.random.default_rng(5)
    demands, ones = np.arange(8800, 9100, 10), np.ones(POINTS)

    def by_us(down):
        fleet = {"weight": ones, "unavailability": down}
        return weighted.reliability(components=fleet, k=demands).unreliability

    def by_peer(down):
        return calc_pmf_dp(1 - down).cumsum()[demands - 1]

    first = draws.uniform(0.01, 0.2, POINTS)
    assert_allclose(by_us(first), by_peer(first), rtol=1e-9)  # the peer compiles on this call
    fleets = iter(draws.uniform(0.01, 0.2, (42, POINTS)))
    ours, other = in_turns(lambda: by_us(next(fleets)), lambda: by_peer(next(fleets)), 21)
    yield faster("10^4 unlike units of weight 1, against fast-poibin", ours, other, 1)


def mean_capacity_loss():
    with UNITS.open() as file:
        rows = [
            {
                "count": int(row["count"]),
                "weight": int(row["weight (MW)"]),
                "mttf": int(row["mttf (h)"]),
            }
            for row in csv.DictReader(file)
        ]

    def fleet(seed):
        return [row | {"mttf": row["mttf"] + seed} for row in rows]

    def recursion_7(seed, time):
        joint = np.ones((1, 1))
        for row in [group for group in fleet(seed) for _ in range(group["count"])]:
            early, late = -np.expm1(-np.array([24, time]) / row["mttf"])
            size, w = len(joint), row["weight"]
            joint, before = np.zeros((size + w, size + w)), joint
            joint[w:, w:] += before * (1 - late)
            joint[w:, :size] += before * (late - early)
            joint[:size, :size] += before * early
        levels, working = np.arange(len(joint)), joint[:, 2850:]
        return (working * (levels[:, None] - levels[2850:])).sum() / working.sum()

    def compare(work, times, first_seed, repeats):
        inputs = {"k": 2850, "start": 24, "time": times}
        ours, found = timed(
            lambda i: weighted.capacity_loss(components=fleet(first_seed + i), **inputs), repeats
        )
        other, expected = timed(
            lambda i: [recursion_7(first_seed + i, time) for time in times], repeats
        )
        assert_allclose(found.mean_capacity_loss, expected, rtol=1e-10)
        return faster(
            f"Mean capacity loss of RTS-79 at {work}, against recursion (7)", ours, other, 200
        )

    yield compare("10 times", np.linspace(48, 480, 10), 0, 5)
    yield compare("one time", [168], 100, 21)


def availability():
    import surpyval
    from repyability import RepairableRBD

    rng = np.random.default_rng(4)
    n = rng.integers(2, 31, 10**5)
    k, rate = rng.integers(1, n + 1), rng.uniform(0.01, 0.5, len(n))

    def peer(n, k, rate):
        laws = {"reliability": [rate], "repairability": [1.0]}
        unit = {key: surpyval.Exponential.from_params(value) for key, value in laws.items()}
        return RepairableRBD(
            parallel_edges(n), dict.fromkeys(range(n), unit), k={"out": int(k)}
        ).mean_availability()

    ours, found = timed(lambda _: repairable.steady_state(n=n, k=k, rate=rate, repair_rate=1))
    other, expected = timed(lambda _: list(map(peer, n[:100], k[:100], rate[:100])), 1)
    assert_allclose(found.availability[:100], expected, rtol=1e-8)
    yield faster(
        "A steady state, among 10^5 with n ≤ 30, against RePyability",
        ours / len(n),
        other / 100,
        100,
    )


BENCHMARKS = [
    weibull_mttf,
    gamma_mttf,
    optimal_time,
    optimal_time_of_small_systems,
    optimal_time_of_one_unit,
    capacity_distribution,
    unlike_units,
    mean_capacity_loss,
    availability,
]
