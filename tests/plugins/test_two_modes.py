import mpmath as mp
import numpy as np
import pytest

from kofn_two_modes import cost_rate, optimal_k, reliability
from tests import exact
from tests.cases import assert_close, seeded

COSTS = {"fixed_cost": 1, "open_cost": 0.1, "close_cost": 10}


def open_share(case, n, k):
    return case.pick(0.0, 1.0, 0.5, case.log(1e-300, 1e-3), k / (n + 1), case.rng.random())


@seeded(30)
def test_reliability_is_equation_1(case):
    n, k = case.system(case.pick(30, 300, 10**4))
    p, rate = open_share(case, n, k), case.log(1e-9, 1e6)
    time = case.pick(0, case.log(1e-100, 1), case.log(0.1, 10), case.log(1, 600)) / rate
    computed = reliability(n=n, k=k, p_open=p, rate=rate, time=time)
    with mp.workdps(700):
        failed = -mp.expm1(-mp.mpf(rate) * time)
        opened, not_opened = exact.at_least(k, n, p * failed, 1 - p * failed)
        closed, _ = exact.at_least(
            n - k + 1, n, (1 - mp.mpf(p)) * failed, 1 - (1 - mp.mpf(p)) * failed
        )
        assert_close(computed.reliability, max(not_opened - closed, 0))
    assert_close(computed.open_failure, opened)
    assert_close(computed.close_failure, closed)
    assert_close(computed.unreliability, opened + closed)


@seeded(15)
def test_life_and_cost_are_equations_2_and_3(case):
    n, k = case.system(case.pick(30, 300, 2000))
    p, rate = mp.mpf(open_share(case, n, k)), case.log(1e-9, 1e6)
    harmonic = np.cumsum([0, *(1 / mp.mpf(n - i) for i in range(n))])
    endings = [(mp.binomial(k + i - 1, i) * p**k * (1 - p) ** i, k, i) for i in range(n - k + 1)]
    endings += [
        (mp.binomial(n - k + i, i) * p**i * (1 - p) ** (n - k + 1), i, n - k + 1) for i in range(k)
    ]
    life = mp.fsum(chance * harmonic[opens + closes] for chance, opens, closes in endings) / rate
    cost = 1 + mp.fsum(chance * (0.1 * opens + 10 * closes) for chance, opens, closes in endings)
    computed = cost_rate(n=n, k=k, p_open=float(p), rate=rate, **COSTS)
    assert_close(computed.mttf, life)
    assert_close(computed.cycle_cost, cost)
    assert_close(computed.cost_rate, cost / life)
    assert_close(computed.open_share, mp.fsum(chance for chance, _, _ in endings[: n - k + 1]))
    assert_close(
        computed.cycle_cost_slope, 0.1 * mp.fsum(chance * closes for chance, _, closes in endings)
    )


def test_a_million_units_with_one_mode():
    assert_close(
        cost_rate(n=10**6, k=400_000, p_open=0, **COSTS).mttf,
        mp.harmonic(10**6) - mp.harmonic(399_999),
    )


@seeded(15)
def test_the_best_k_against_trying_every_k(case):
    n = int(case.log(1, 700))
    inputs = {
        "n": n,
        "p_open": open_share(case, n, case.whole(1, n)),
        "open_cost": case.log(1e-3, 1e9),
    }
    inputs |= {"fixed_cost": case.pick(0, case.log(1e-3, 1e9)), "close_cost": case.log(1e-3, 1e9)}
    best, every = optimal_k(**inputs), cost_rate(k=np.arange(1, n + 1), **inputs)
    for found, ties, curve in (
        (best.k_min_cost, best.k_min_cost_ties, every.cost_rate),
        (best.k_max_mttf, best.k_max_mttf_ties, 1 / every.mttf),
    ):
        expected = 1 + np.flatnonzero(curve <= curve.min() * (1 + 1e-12))
        assert (found, ties) == (expected[0], ",".join(map(str, expected)))


@pytest.mark.parametrize(("theta", "k"), [(0.01, 13), (1, 12)])
def test_the_best_k_depends_on_theta(theta, k):
    assert (
        optimal_k(
            n=100, p_open=0.1, fixed_cost=10, open_cost=0.1, close_cost=0.1 * theta
        ).k_min_cost
        == k
    )
