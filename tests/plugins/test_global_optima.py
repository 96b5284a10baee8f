"""Each optimiser against exhaustive search, on inputs that are built to have several minima."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx

import kofn_two_modes as two_modes
from kofn_ccf_replacement import optimal_stage, stage
from kofn_pipeline import InputError, ModelError
from kofn_redundancy import cost_rate, optimal_n, optimal_time
from tests import exact
from tests.cases import seeded
from tests.plugins.test_redundancy_costs import dense_curve
from tests.routes import ccf_replacement as ccf_route
from tests.routes import two_modes as two_modes_route
from tests.routes.redundancy import cost_of_every_size


def table(masses):
    return {"k_law": "table", "k_table": [{"k": k, "probability": p} for k, p in masses.items()]}


def minima(curve):
    return int(((curve[1:-1] < curve[:-2]) & (curve[1:-1] < curve[2:])).sum())


@pytest.mark.parametrize(
    ("masses", "shape", "failure_cost", "n", "cost"),
    [({33: 0.5, 50: 0.5}, 10, 1, 52, 63.52577), ({54: 0.7, 100: 0.3}, 5, 10, 106, 141.14841)],
)
def test_the_later_of_two_sizes_can_be_the_cheaper(masses, shape, failure_cost, n, cost):
    best = optimal_n(shape=shape, unit_cost=1, failure_cost=failure_cost, **table(masses))
    assert (best.optimal_n, best.cost_rate) == (n, approx(cost, abs=5e-6))


@seeded(6)
def test_a_size_for_each_peak_of_demand(case):
    peaks = np.cumsum([case.whole(6, 10), case.whole(5, 9), case.whole(6, 12)])
    shares = case.rng.dirichlet([9, 5, 4])
    inputs = table(dict(zip(peaks.tolist(), shares, strict=True)))
    inputs |= {
        "shape": case.log(8, 20),
        "rate": 0.3,
        "unit_cost": 2,
        "failure_cost": case.log(1, 20),
    }
    sizes = range(peaks[0], peaks[-1] + 12)
    costs = cost_of_every_size(sizes, **inputs)
    assert minima(np.append(np.inf, costs)) > 1
    best = optimal_n(**inputs)
    assert (best.optimal_n, best.cost_rate) == (
        sizes[costs.argmin()],
        approx(costs.min(), rel=1e-7),
    )


@seeded(12)
def test_the_search_for_a_size_skips_no_cheaper_one(case):
    """Wide laws and large sizes, where only the model's own cost rate is quick enough."""
    mean = case.log(1.5, 60)
    inputs = case.pick(
        {"k": int(mean) + 1, "lifetime": "lognormal", "shape": case.log(1.5, 2)},
        {"k": mean, "k_law": "truncated_poisson", "shape": case.log(0.7, 20)},
        {"k_theta": mean, "k_law": "truncated_poisson", "shape": case.log(0.7, 20)},
        table({case.whole(300, 600): 0.6, case.whole(800, 1500): 0.4}) | {"shape": case.log(2, 20)},
    )
    inputs |= {"unit_cost": 3, "failure_cost": case.log(0.1, 1e3), "rate": 0.2}
    best = optimal_n(**inputs)
    fewest = 600 if "k_table" in inputs else np.ceil(inputs.get("k", mean + 1))
    sizes = np.arange(min(fewest, best.optimal_n), 2 * best.optimal_n + (1500 * (fewest == 600)))
    costs = cost_rate(n=sizes, **inputs).cost_rate
    assert (best.optimal_n, best.cost_rate) == (
        sizes[costs.argmin()],
        approx(costs.min(), rel=1e-12),
    )


def test_a_huge_size_under_a_random_demand_is_exact():
    n = int(optimal_n(unit_cost=1, failure_cost=1e9, **table({2: 0.5, 7: 0.5})).optimal_n)
    costs = [
        (m + mp.mpf(1e9)) / (mp.harmonic(m) - (mp.harmonic(1) + mp.harmonic(6)) / 2)
        for m in (n - 1, n, n + 1)
    ]
    assert costs[0] > costs[1] < costs[2]


@pytest.mark.parametrize(("k", "shape", "failure_cost"), [(40, 2.5, 3), (3, 1, 2), (3, 2.5, 2)])
def test_a_truncated_demand_can_be_met_and_costs_what_cost_rate_says(k, shape, failure_cost):
    inputs = {"k": k, "k_law": "truncated_poisson", "shape": shape}
    inputs |= {"unit_cost": 1, "failure_cost": failure_cost}
    best = optimal_n(**inputs)
    assert best.optimal_n >= k
    assert best.cost_rate == approx(cost_rate(n=best.optimal_n, **inputs).cost_rate, rel=1e-13)


@pytest.mark.parametrize(
    ("n", "k", "lifetime", "shape", "failure_cost", "age"),
    [
        (73, 37, "gamma", 0.20126, 76.3195, 0.049936),
        (1, 1, "lognormal", 0.310878, 0.298669, 1.98659),
    ],
)
def test_a_shallow_dip_between_two_scanned_ages(n, k, lifetime, shape, failure_cost, age):
    life = {"lifetime": lifetime, "shape": shape}
    best = optimal_time(n=n, k=k, unit_cost=1, failure_cost=failure_cost, **life)
    assert best.optimal_time == approx(age, rel=1e-5)
    assert best.cost_rate < best.run_to_failure_cost_rate
    for side in (-1, 1):
        near = age * (1 + side * 1e-5)
        works, fails, flow = exact.system(near, n, {k: 1}, **life)
        slope = flow / works * exact.uptime(n, {k: 1}, near, **life) - fails - n / failure_cost
        assert side * slope > 0


@seeded(20)
def test_the_best_age_where_two_policies_all_but_tie(case):
    """At the failure cost where the best age jumps, two minima are equally deep."""
    n = case.whole(8, 80)
    masses, life = case.pick(
        ({case.whole(2, n - 2): 1}, {"lifetime": "gamma", "shape": case.log(0.15, 0.6)}),
        ({case.whole(1, n): 1}, {"lifetime": "lognormal", "shape": case.log(0.2, 0.8)}),
        ({n // 8: 0.7, n - 2: 0.3}, {"lifetime": "weibull", "shape": case.log(1.5, 4)}),
    )
    life["rate"] = 0.3
    demand = table(masses) if len(masses) > 1 else {"k": min(masses)}
    ages, of_units = dense_curve(n, masses, n, 0, life)
    _, of_failures = dense_curve(n, masses, 0, 1, life)
    costs = n * np.geomspace(1e-3, 1e4, 150)
    for _ in range(2):
        best = [
            np.argmin(of_units + cost * of_failures * (1 + 1e-9 * np.arange(len(ages)) / len(ages)))
            for cost in costs
        ]
        jump = np.argmax(-np.diff(best) * (np.array(best[1:]) < len(ages)))
        costs = np.linspace(costs[jump], costs[jump + 1], 150)
    costs = costs[0] * np.array([0.97, 0.999, 1, 1.001, 1.01, 1.03])
    least = [(of_units + cost * of_failures).min() for cost in costs]
    found = optimal_time(n=n, unit_cost=1, failure_cost=costs, **demand, **life).cost_rate
    assert np.all(found <= np.array(least) * (1 + 1e-8))
    assert found == approx(least, rel=1e-5)


@seeded(12)
def test_the_best_k_against_the_walk_for_every_k(case):
    inputs = {"n": case.whole(49, 260), "rate": case.log(0.01, 10)}
    inputs["p_open"] = case.pick(case.rng.random(), case.log(1e-4, 0.1), 1 - case.log(1e-4, 0.1))
    inputs["fixed_cost"] = case.pick(0, case.log(1e-3, 1e4))
    inputs |= {"open_cost": case.log(1e-3, 1e3), "close_cost": case.log(1e-3, 1e3)}
    expected = two_modes_route.optimal_k(**inputs)
    assert [value.item() for value in two_modes.optimal_k(**inputs)] == approx([*expected.values()])


def test_the_best_k_of_thousands_against_every_k():
    inputs = {"n": 1500, "p_open": 0.013, "fixed_cost": 0.2, "open_cost": 7, "close_cost": 0.3}
    every = two_modes.cost_rate(k=np.arange(1, 1501), **inputs)
    best = two_modes.optimal_k(**inputs)
    assert (best.k_min_cost, best.k_max_mttf) == (
        every.cost_rate.argmin() + 1,
        every.mttf.argmax() + 1,
    )


def test_with_no_cost_every_k_ties():
    best = two_modes.optimal_k(n=[3, 10**4], p_open=0.3, fixed_cost=0, open_cost=0, close_cost=0)
    assert best.k_min_cost_ties.tolist() == ["1,2,3", ",".join(map(str, range(1, 49)))]


@seeded(4)
def test_the_best_stage_of_rates_that_rise_and_fall(case):
    rates = [0.3, *case.rng.uniform(0.3, 1.2, 5), 3]
    inputs = ccf_route.COSTS | {"ccf_rate": 0.07, "rate_table": [{"rate": r} for r in rates]}
    assert list(optimal_stage(**inputs)) == list(ccf_route.optimal_stage(**inputs).values())


def test_an_old_system_that_only_tends_to_the_new_ones_cost_is_never_replaced():
    inputs = {"cost_ratio": 2, "ccf_rate": 0, "growth": 1}
    assert all(map(np.ma.is_masked, optimal_stage(new_upkeep=40, **inputs)))
    # Under the tables' form it does get there: when 1 − exp(−2 / (n + 1)) falls to 2·exp(−r).
    late = optimal_stage(new_upkeep=30, new_cost_form="tabulated", **inputs)
    assert late.break_even_failures == int(mp.ceil(-2 / mp.log1p(-2 * mp.exp(-30)) - 1))
    with pytest.raises(ModelError, match="only after"):
        optimal_stage(new_upkeep=40, new_cost_form="tabulated", **inputs)


def test_a_table_of_rates_is_never_extended_or_mixed_in_silence():
    inputs = {"cost_ratio": 9, "ccf_rate": 0.1, "rate_table": {"rate": [0.2, 0.3]}}
    assert stage(failures=[0, 1], **inputs).threshold.mask.tolist() == [False, True]
    with pytest.raises(ModelError, match="no row"):
        stage(failures=2, **inputs)
    with pytest.raises(ModelError, match="still the cheaper"):
        optimal_stage(**inputs)
    with pytest.raises(InputError, match="one or the other"):
        optimal_stage(growth=1.3, **inputs)
