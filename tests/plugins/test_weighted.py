import itertools
from collections import defaultdict
from fractions import Fraction
from functools import cache

import mpmath as mp
import numpy as np
import pytest

import kofn_weighted as weighted
from kofn_pipeline import InputError
from tests import exact
from tests.cases import INTEGRALS, LAWS, assert_close, seeded

LIFE = ("lifetime", "rate", "shape")


def draw_fleet(case, *, fixed=True, spread=30.0):
    """Rows of a table, and its units one by one."""
    weights = case.pick([0, 1, 2, 3, 5], [0.1, 0.7, 0.25, 12.5], [1 / 3, 2**0.5, 1e6, 1e-7])
    rows = []
    for _ in range(case.whole(1, 3)):
        life = {
            "lifetime": case.pick(*LAWS),
            "rate": case.log(1 / spread, spread),
            "shape": case.log(0.3, 20),
        }
        if fixed and case.pick(True, False, False):
            life = {"unavailability": case.pick(0, 1, 0.1, 1e-100)}
        rows.append({"weight": case.pick(*weights), "count": case.whole(1, 2), **life})
    units = [(Fraction(repr(row["weight"])), row) for row in rows for _ in range(row["count"])]
    return rows, units


def chances(row, time):
    if "unavailability" in row:
        return 1 - mp.mpf(row["unavailability"]), mp.mpf(row["unavailability"]), 0
    return exact.unit(time, **{name: row[name] for name in LIFE})


def enumerated(units, start, time):
    """P(W(start), W(time)), by listing the three fates of every unit."""
    fates = []
    for weight, row in units:
        (was_up, was_down, _), (up, down, _) = chances(row, start), chances(row, time)
        between = down - was_down if down < 0.5 else was_up - up
        fates.append([(was_down, 0, 0), (between, weight, 0), (up, weight, weight)])
    joint = defaultdict(mp.mpf)
    for fate in itertools.product(*fates):
        chance, before, after = zip((1, 0, 0), *fate, strict=True)
        joint[sum(before), sum(after)] += mp.fprod(chance)
    return joint


def draw_demand(case, units):
    """A demand that some units meet exactly, or one in between, or one too high."""
    tie = sum(weight for weight, _ in units if case.pick(True, False))
    return case.pick(tie, tie, tie * Fraction(1001, 1000), sum(weight for weight, _ in units) + 1)


def assert_conditional(computed, joint, condition):
    if condition < 1e-305:
        assert np.ma.is_masked(computed)
    elif joint > 1e-300 or joint == 0:
        assert_close(computed, joint / condition)


@seeded(30)
def test_every_model_against_enumeration(case):
    rows, units = draw_fleet(case)
    k, time = draw_demand(case, units), case.log(0.01, 3)
    start = time * case.pick(0, 1, 0.5, 1 - 1e-9, case.rng.random())
    joint = enumerated(units, start, time)
    alive = {state: p for state, p in joint.items() if state[1] >= k}
    works, system = mp.fsum(alive.values()), {"components": rows, "k": float(k), "time": time}

    def given_alive(value):
        return mp.fsum(p * mp.mpf(Fraction(value(*state))) for state, p in alive.items()), works

    computed = weighted.reliability(**system)
    assert_close(computed.reliability, works)
    assert_close(
        computed.unreliability, mp.fsum(p for state, p in joint.items() if state not in alive)
    )
    assert_conditional(computed.mean_residual_capacity, *given_alive(lambda _, after: after))
    loss = weighted.capacity_loss(start=start, **system).mean_capacity_loss
    assert_conditional(loss, *given_alive(lambda before, after: before - after))

    first, then = case.pick(*joint)
    chance = weighted.joint_distribution(
        components=rows, start=start, time=time, start_capacity=float(first), capacity=float(then)
    )
    assert_close(chance.probability, joint[first, then])
    chance = weighted.capacity_distribution(capacity=float(then), **system)
    assert_conditional(chance.probability, *given_alive(lambda _, after: after == then))
    chance = weighted.loss_distribution(start=start, loss=float(first - then), **system)
    assert_conditional(
        chance.probability, *given_alive(lambda before, after: before - after == first - then)
    )

    (weight, row), others = units[0], enumerated(units[1:], time, time)
    decisive = mp.fsum(p for (_, capacity), p in others.items() if k - weight <= capacity < k)
    importance = weighted.importance(component=1, **system)
    assert_close(importance.birnbaum, decisive)
    fails = mp.fsum(p for state, p in joint.items() if state not in alive)
    assert_conditional(importance.criticality, decisive * chances(row, time)[1], fails)


@seeded(6)
def test_life_and_capacity_at_failure_against_their_definitions(case):
    rows, units = draw_fleet(case, fixed=False, spread=case.pick(3, 1e8))
    total = sum(weight for weight, _ in units)
    k = total * Fraction(case.whole(1, 10), 10)
    computed = weighted.at_failure(components=rows, k=float(k))
    if total == 0:
        assert computed.mttf == np.inf
        return
    ages = np.concatenate(
        [exact.stages(1, [1], **{name: row[name] for name in LIFE}) for row in rows]
    )
    states = [
        (up, sum(w for (w, _), is_up in zip(units, up, strict=True) if is_up))
        for up in itertools.product((0, 1), repeat=len(units))
    ]

    @cache
    def integrands(time):
        by_row = {id(row): chances(row, time) for row in rows}
        now = [by_row[id(row)] for _, row in units]
        works = left = mp.mpf(0)
        for up, capacity in (state for state in states if state[1] >= k):
            factors = [chance[1 - is_up] for chance, is_up in zip(now, up, strict=True)]
            works += mp.fprod(factors)
            for i, (weight, _) in enumerate(units):  # unit i is the one that ends the system
                if up[i] and capacity - weight < k:
                    left += (
                        mp.mpf(capacity - weight)
                        * now[i][2]
                        * mp.fprod(factors[:i] + factors[i + 1 :])
                    )
        return works, left

    assert_close(computed.mttf, exact.integral(lambda t: integrands(t)[0], ages), INTEGRALS)
    left = exact.integral(lambda t: integrands(t)[1], ages)
    assert float(computed.mean_capacity_after_failure) == pytest.approx(
        left, rel=INTEGRALS, abs=1e-13 * total
    )


def test_two_exponential_units_whose_rates_are_far_apart():
    fleet = [{"weight": 5, "rate": 1e6}, {"weight": 0, "rate": 1}, {"weight": 1e-3, "rate": 1e-9}]
    series, parallel = (weighted.at_failure(components=fleet, k=k) for k in (5.001, 1e-3))
    assert_close(series.mttf, 1 / (1e6 + 1e-9))
    assert_close(series.mean_capacity_after_failure, (1e6 * 1e-3 + 1e-9 * 5) / (1e6 + 1e-9))
    assert_close(parallel.mttf, 1e9 + 1e-6)
    assert parallel.mean_capacity_after_failure == 0


def test_ten_thousand_identical_units():
    found = weighted.at_failure(
        components=[{"weight": 2, "count": 10**4, "rate": 3}], k=[2, 9000, 20_000]
    )
    for life, k in zip(found.mttf, (1, 4500, 10**4), strict=True):
        assert_close(life, (mp.harmonic(10**4) - mp.harmonic(k - 1)) / 3, INTEGRALS)
    assert found.mean_capacity_after_failure == pytest.approx([0, 8998, 19_998], rel=INTEGRALS)


def test_the_papers_recursions_2_and_7():
    weights, rates = [3, 1, 4, 1, 5, 9, 2, 6], np.linspace(0.1, 0.8, 8)
    rows = [{"weight": w, "rate": rate} for w, rate in zip(weights, rates, strict=True)]
    early, late = 1 - np.exp(-rates * 0.5), 1 - np.exp(-rates * 1.5)

    @cache
    def survives(n, k):
        if k <= 0 or n == 0:
            return float(k <= 0)
        return (
            survives(n - 1, k - weights[n - 1]) * (1 - late[n - 1])
            + survives(n - 1, k) * late[n - 1]
        )

    @cache
    def joint(n, a, b):
        if n == 0:
            return float(a == b == 0)
        i, w = n - 1, weights[n - 1]
        return (
            joint(i, a - w, b - w) * (1 - late[i])
            + joint(i, a - w, b) * (late[i] - early[i])
            + joint(i, a, b) * early[i]
        )

    levels = np.arange(33)
    computed = weighted.reliability(components=rows, k=levels, time=1.5).reliability
    assert computed == pytest.approx([survives(8, k) for k in levels], rel=1e-12, abs=0)
    computed = weighted.joint_distribution(
        components=rows, start=0.5, time=1.5, start_capacity=levels[:, None], capacity=levels
    )
    assert computed.probability == pytest.approx(
        np.vectorize(joint)(8, levels[:, None], levels), rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    ("units", "weights"),
    [
        (50, [1]),
        (1500, [2]),
        (300, [1, 2, 7]),
        (200, [0, 3]),
        (260, range(120)),
        (40, [8, 16, 1000]),
    ],
)
def test_large_fleets_against_recursion_2_into_both_tails(units, weights):
    rng = np.random.default_rng(units)
    weights, down = rng.choice(weights, units), 10 ** rng.uniform(-6, -0.1, units)
    demands = np.arange(weights.sum() + 2)
    works, fails = (demands <= 0).astype(float), (demands > 0).astype(float)
    for weight, q in zip(weights, down, strict=True):
        rest = np.maximum(demands - weight, 0)
        works, fails = works[rest] * (1 - q) + works * q, fails[rest] * (1 - q) + fails * q
    found = weighted.reliability(components={"weight": weights, "unavailability": down}, k=demands)
    assert found.reliability == pytest.approx(works, rel=1e-11, abs=1e-305)
    assert found.unreliability == pytest.approx(fails, rel=1e-11, abs=1e-305)


def test_the_mean_loss_of_a_large_fleet_that_is_sure_to_work():
    weights, rates = np.arange(300) % 7 + 1, np.geomspace(1e-9, 1e-3, 300)
    found = weighted.capacity_loss(
        components={"weight": weights, "rate": rates}, k=1, start=0, time=1
    )
    assert_close(found.mean_capacity_loss, -weights @ np.expm1(-rates))


def test_formula_3_for_two_types_in_the_far_tail():
    rows = [
        {"weight": 3, "count": 60, "unavailability": 1e-4},
        {"weight": 7, "count": 40, "unavailability": 1e-3},
    ]
    first, second = (
        [
            exact.binomial(
                j, row["count"], 1 - mp.mpf(row["unavailability"]), mp.mpf(row["unavailability"])
            )
            for j in range(row["count"] + 1)
        ]
        for row in rows
    )
    expected = mp.fsum(
        p * q for y, p in enumerate(first) for z, q in enumerate(second) if 3 * y + 7 * z < 100
    )
    assert 1e-300 < expected < 1e-150
    assert_close(weighted.reliability(components=rows, k=100).unreliability, expected)


@pytest.mark.parametrize("lifetime", LAWS)
def test_an_mttf_column_is_the_units_mean_life(lifetime):
    fleet = [{"weight": 1, "mttf": 500, "shape": 2.5, "lifetime": lifetime, "unavailability": 0.5}]
    assert weighted.at_failure(components=fleet, k=1).mttf == pytest.approx(500, rel=1e-11)


def test_a_grid_that_is_too_fine_is_refused_until_a_resolution_is_given():
    fleet = [
        {"weight": weight, "unavailability": 0.1}
        for weight in np.random.default_rng(0).uniform(1, 400, 60)
    ]
    with pytest.raises(InputError, match="resolution"):
        weighted.reliability(components=fleet, k=9000)
    rounded = [row | {"weight": round(row["weight"])} for row in fleet]
    coarse = weighted.reliability(components=fleet, k=9000, resolution=1)
    assert_close(
        coarse.unreliability, float(weighted.reliability(components=rounded, k=9000).unreliability)
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"weight": 1}, "row 1: it needs a rate"),
        ({"weight": 1, "rate": 1, "mttf": 2}, "disagree"),
        ({"weight": 1, "rate": 1}, "`time` is needed"),
        ({"weight": 1, "rat": 1}, "Did you mean 'rate'"),
        ({"weight": -1, "rate": 1}, "column 'weight'"),
    ],
)
def test_a_faulty_component_is_named(row, message):
    with pytest.raises(InputError, match=message):
        weighted.reliability(components=[row], k=1)


@seeded(4)
def test_the_capacity_at_failure_is_a_distribution_with_the_mean_of_6(case):
    weights = case.rng.integers(1, 6, 9)
    rows = [{"weight": weight, **case.life(), "rate": case.log(0.1, 10)} for weight in weights]
    system = {"components": rows, "k": case.whole(2, weights.sum())}
    levels = np.arange(weights.sum() + 2)
    chances = weighted.failure_distribution(capacity=levels, **system).probability
    assert chances.sum() == pytest.approx(1, rel=INTEGRALS)
    assert_close(chances @ levels, float(weighted.at_failure(**system)[1]), INTEGRALS)


def test_a_rare_capacity_at_failure_keeps_its_digits():
    fleet = [{"weight": 0.7, "rate": 1e-40}, {"weight": 0.1, "rate": 3}]
    found = weighted.failure_distribution(
        components=fleet, k=[0.8, 0.8, 0, 9], capacity=[0.1, 0.15, 0, 0]
    )
    assert found.probability.tolist() == [pytest.approx(1e-40 / 3, rel=1e-9, abs=0), 0, None, None]


def test_a_demand_on_a_level_of_a_fine_grid_is_met_and_one_just_over_is_not():
    fleet = [{"weight": 0.1, "count": 3, "unavailability": 0.5}] + [
        {"weight": weight, "unavailability": 0} for weight in np.arange(2001, 2041) / 10
    ]
    sure = Fraction(sum(range(2001, 2041)), 10)
    levels = np.array([float(sure + Fraction(j, 10)) for j in range(4)])
    found = weighted.reliability(components=fleet, k=[levels, levels + 1e-9, levels - 0.04])
    on, over, under = found.reliability * 8
    assert on == pytest.approx([8, 7, 4, 1])
    assert over == pytest.approx([7, 4, 1, 0])
    assert under == pytest.approx([8, 7, 4, 1])


def test_the_failure_of_a_large_fleet_against_its_distribution_over_time():
    rng = np.random.default_rng(5)
    weights, rates, shapes = rng.integers(40, 200, 40), *rng.uniform(1, 3, (2, 40))
    fleet = {"weight": weights, "rate": rates, "shape": shapes}
    demands = np.array([0.35, 0.8]) * weights.sum() // 1
    u = np.arange(-22, 3.6, 0.04)  # the trapezoid rule converges geometrically in log t
    cumulative = (rates * np.exp(u)[:, None]) ** shapes
    mass, outflow = np.zeros((2, len(u), weights.sum() + 1))
    mass[:, 0] = 1
    for weight, h, shape in zip(weights, cumulative.T[..., None], shapes, strict=True):
        up, outflow_up = (np.roll(each, weight, axis=1) * np.exp(-h) for each in (mass, outflow))
        mass = up - mass * np.expm1(-h)
        outflow = outflow_up + up * weight * shape * h - outflow * np.expm1(-h)
    found = weighted.at_failure(components=fleet, k=demands)
    for demand, life, left in zip(demands.astype(int), *found, strict=True):
        assert life == pytest.approx(0.04 * np.exp(u) @ mass[:, demand:].sum(axis=1), rel=1e-8)
        assert left == pytest.approx(0.04 * outflow[:, :demand].sum(), rel=1e-8)
        assert (life, left) == tuple(weighted.at_failure(components=fleet, k=demand))
