import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from kofn_pipeline import ModelError
from kofn_redundancy import cost_rate, optimal_n, optimal_time
from tests import exact
from tests.cases import INTEGRALS, assert_close, seeded

SCIPY_LAWS = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}


def dense_curve(n, masses, planned, failure, life, poisson=False):
    """The cost rate at 40,001 ages, from SciPy's distributions."""
    ages = exact.stages(n, [min(masses), n if poisson else max(masses)], **life)
    u = np.linspace(np.log(ages.min()) - 10, np.log(ages.max()), 40_001)
    with np.errstate(all="ignore"):
        alive = SCIPY_LAWS[life["lifetime"]].sf(np.exp(u) * life["rate"], life["shape"])
        dead = SCIPY_LAWS[life["lifetime"]].cdf(np.exp(u) * life["rate"], life["shape"])
    count = stats.poisson(n * alive) if poisson else stats.binom(n, alive)
    works = sum(float(p) * (count.sf(k - 1) - count.sf(n)) for k, p in masses.items())
    fails = sum(
        float(p) * (count.cdf(k - 1) if poisson else stats.binom.sf(n - k, n, dead))
        for k, p in masses.items()
    )
    uptime = integrate.cumulative_simpson(works * np.exp(u), x=u, initial=np.exp(u[0]) * works[0])
    return np.exp(u), (planned + failure * fails) / uptime


def assert_global_minimum(best, ages, curve):
    assert best.cost_rate == pytest.approx(curve.min(), rel=2e-4, abs=0)
    assert best.cost_rate <= curve.min() * (1 + 1e-7)
    assert best.run_to_failure_cost_rate == pytest.approx(curve[-1], rel=1e-6, abs=0)
    if curve.min() < curve[-1] * (1 - 1e-5):
        assert best.optimal_time == pytest.approx(
            ages[curve.argmin()], rel=2 * (ages[1] / ages[0] - 1) + 1e-3, abs=0
        )


@seeded(10)
def test_cost_rate_at_a_planned_age(case):
    (n, k), life, failure = case.system(10**4), case.life(), case.log(1e-2, 1e9)
    age = float(exact.age_at(n, k, case.log(1e-20, 0.5), late=case.pick(True, False), **life))
    expected = (n + failure * exact.system(age, n, {k: 1}, **life)[1]) / exact.uptime(
        n, {k: 1}, age, **life
    )
    computed = cost_rate(n=n, k=k, unit_cost=1, failure_cost=failure, replace_at=age, **life)
    assert_close(computed.cost_rate, expected, INTEGRALS)


@seeded(16)
def test_the_optimal_age_is_where_the_exact_slope_changes_sign(case):
    (n, k), life = case.system(10**4), case.life()
    life["shape"] = case.log(0.3, 0.6) if life["lifetime"] == "lognormal" else case.log(1.5, 20)
    failure = case.log(min(300 * n, 1e8), 1e9)
    best = optimal_time(n=n, k=k, unit_cost=1, failure_cost=failure, **life)
    age = mp.mpf(float(best.optimal_time))
    uptime, (works, fails, _) = (
        exact.uptime(n, {k: 1}, age, **life),
        exact.system(age, n, {k: 1}, **life),
    )
    assert_close(best.cost_rate, (n + failure * fails) / uptime, INTEGRALS)
    for side in (-1, 1):
        up, down, flow = exact.system(age * (1 + side * INTEGRALS), n, {k: 1}, **life)
        assert (
            side * (flow / up * (uptime + side * INTEGRALS * age * works) - down - n / failure) > 0
        )


@seeded(40)
def test_the_optimal_age_against_dense_search(case):
    (n, k), life = case.system(10**4), case.life()
    failure = n * case.pick(case.log(0.1, 100), case.log(1, 1e9 / n))
    best = optimal_time(n=n, k=k, unit_cost=1, failure_cost=failure, **life)
    assert_global_minimum(best, *dense_curve(n, {k: 1}, n, failure, life))


@seeded(12)
def test_a_random_k_against_dense_search(case):
    n, life, poisson = case.whole(3, 200), case.life(), case.pick(False, False, True)
    share, failure = case.log(1e-3, 0.5), n * case.log(1, 1e4)
    masses = {case.whole(1, n // 3): 1 - share, case.whole(n // 3 + 1, n): share}
    table = [{"k": k, "probability": p} for k, p in masses.items()]
    survivors = "poisson" if poisson else "binomial"
    best = optimal_time(
        n=n,
        k_law="table",
        k_table=table,
        unit_cost=1,
        failure_cost=failure,
        survivors=survivors,
        **life,
    )
    assert_global_minimum(best, *dense_curve(n, masses, n, failure, life, poisson))


@pytest.mark.parametrize(("failure", "pays"), [(4, False), (100, True)])
def test_a_local_minimum_can_be_worse_than_never_replacing(failure, pays):
    life = {"lifetime": "lognormal", "rate": 1, "shape": 0.8}
    ages, curve = dense_curve(1, {1: 1}, 1, failure, life)
    dips = (curve[1:-1] < curve[:-2]) & (curve[1:-1] < curve[2:]) & (ages[1:-1] < 3)
    assert dips.sum() == 1
    assert (curve[1:-1][dips][0] < curve[-1]) == pays
    assert (
        np.isfinite(optimal_time(n=1, k=1, unit_cost=1, failure_cost=failure, **life).optimal_time)
        == pays
    )


def test_the_threshold_of_theorem_1():
    # A finite optimum needs (k/n)·Σ_{j>k} 1/j > c₁/c_R, which for 1-out-of-2 is c_R > 4.
    found = optimal_time(n=2, k=1, unit_cost=1, failure_cost=[0, 3.99, 4, 4.01]).optimal_time
    assert np.isfinite(found).tolist() == [False, False, False, True]


@seeded(10)
def test_the_optimal_size_is_the_least_that_meets_equation_8(case):
    k, ratio = int(case.log(1, 1e4)), case.pick(1e9, case.log(1, 1e9))
    n = int(optimal_n(k=k, unit_cost=1, failure_cost=ratio).optimal_n)
    meets = [(m + 1) * (mp.harmonic(m + 1) - mp.harmonic(k - 1) - 1) >= ratio for m in (n - 1, n)]
    assert meets == [False, True]


def test_the_optimal_size_of_ageing_units_at_a_large_cost_ratio():
    n = int(optimal_n(k=1, shape=2, unit_cost=1, failure_cost=1e7).optimal_n)
    ages = exact.stages(n, [1], shape=2)
    costs = [
        (m + 1e7) / exact.integral(lambda t, m=m: exact.system(t, m, {1: 1}, shape=2)[0], ages)
        for m in (n - 1, n, n + 1)
    ]
    assert costs[0] > costs[1] < costs[2]


def test_an_optimum_past_the_limit_is_refused():
    with pytest.raises(ModelError, match="past the limit"):
        optimal_n(k=1, lifetime="lognormal", shape=20, unit_cost=1, failure_cost=10)
