from fractions import Fraction
from math import comb

import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import brentq

from kofn_pipeline import InputError
from kofn_redundancy import fewest_units, mttf, reliability
from tests import exact
from tests.cases import INTEGRALS, LAWS, assert_close, seeded


def random_k(case, n):
    """A model's inputs for a random K, and that K's masses from its definition."""
    law, mean = (
        case.pick("poisson", "truncated_poisson", "uniform", "table"),
        case.rng.uniform(1, n),
    )
    if law == "poisson":
        return {"k_law": law, "k": mean}, exact.poisson_masses(mp.mpf(mean) - 1, 4 * n + 250)
    if law == "uniform":
        return {"k_law": law}, dict.fromkeys(range(1, n + 1), mp.mpf(1) / n)
    if law == "table":
        masses = dict(zip(case.rng.permutation(n + 2).tolist(), [0.5, 0.25, 0.25], strict=False))
        rows = [{"k": k + 1, "probability": mass} for k, mass in masses.items()]
        return {"k_law": law, "k_table": rows}, {k + 1: mass for k, mass in masses.items()}

    def excess(log_theta):
        return (
            mp.fsum(k * p for k, p in exact.truncated_masses(mp.exp(log_theta), n).items()) - mean
        )

    theta = mp.exp(mp.findroot(excess, brentq(lambda x: float(excess(x)), -20, 20)))
    return {"k_law": law, "k": mean}, exact.truncated_masses(theta, n)


def assert_state(computed, time, n, masses, life):
    works, fails, flow = exact.system(time, n, masses, **life)
    assert_close(computed.reliability, works)
    assert_close(computed.unreliability, fails)
    if works > mp.mpf(10) ** -(10**9):
        assert_close(computed.hazard, flow / works)


@seeded(60)
def test_reliability_with_a_fixed_k(case):
    (n, k), life = case.system(10**6), case.life()
    time = float(exact.age_at(n, k, case.tail(), late=case.pick(True, False), **life))
    assert_state(reliability(n=n, k=k, time=time, **life), time, n, {k: 1}, life)


@seeded(24)
def test_reliability_with_a_random_k(case):
    n, life = case.whole(2, 60), case.life()
    inputs, masses = random_k(case, n)
    late = case.pick(True, False)
    time = float(exact.age_at(n, 1 if late else n, case.tail(), late=late, **life))
    assert_state(reliability(n=n, time=time, **inputs, **life), time, n, masses, life)


@seeded(3)
def test_a_random_k_among_many_units(case):
    n, mean, life = case.pick(10**4, 10**6), case.log(1.5, 20), case.life()
    time = float(exact.age_at(n, 10, case.log(1e-20, 0.5), late=case.pick(True, False), **life))
    computed = reliability(n=n, k=mean, k_law="truncated_poisson", time=time, **life)
    assert_state(computed, time, n, exact.poisson_masses(mp.mpf(mean) - 1, 250), life)


@pytest.mark.parametrize("lifetime", LAWS)
@pytest.mark.parametrize("k_law", ["fixed", "truncated_poisson", "uniform"])
def test_a_new_system_works(lifetime, k_law):
    new = reliability(n=5, k=[1, 3, 5], k_law=k_law, lifetime=lifetime, shape=2, time=0)
    assert new.reliability == pytest.approx([1, 1, 1], rel=1e-15)
    assert new.unreliability.tolist() == new.hazard.tolist() == [0, 0, 0]


def test_the_hazard_of_a_new_system_is_its_limit():
    new = reliability(n=[3, 2, 2, 2], k=[3, 1, 1, 1], shape=[1, 0.5, 0.4, 0.6], rate=2, time=0)
    assert new.hazard == pytest.approx([6, 2, np.inf, 0], rel=1e-12)


@pytest.mark.parametrize(("lifetime", "shape"), [("weibull", 1), ("gamma", 3)])
def test_the_hazard_outlives_the_reliability(lifetime, shape):
    old = reliability(n=10, k=3, lifetime=lifetime, shape=shape, time=1e15)
    assert (old.reliability, old.hazard) == (0, pytest.approx(3, rel=1e-12))


@seeded(16)
def test_mttf_is_the_integral_of_the_reliability(case):
    (n, k), life = case.system(10**4), case.life()
    assert_close(mttf(n=n, k=k, **life).mttf, exact.uptime(n, {k: 1}, **life), INTEGRALS)


@seeded(6)
def test_mttf_with_a_random_k(case):
    n, life = case.whole(2, 8), case.life()
    inputs, masses = random_k(case, n)
    possible = {k: mass for k, mass in masses.items() if k <= n}
    assert_close(mttf(n=n, **inputs, **life).mttf, exact.uptime(n, possible, **life), INTEGRALS)


@seeded(15)
def test_exponential_mttf_and_the_approximations(case):
    (n, k), rate, shape = case.system(10**6), case.log(1e-9, 1e6), case.log(0.3, 20)
    harmonic = mp.harmonic(n) - mp.harmonic(k - 1)
    logarithm = mp.log(n) + mp.euler if k == 1 else mp.log(mp.mpf(n) / (k - 1))
    assert_close(mttf(n=n, k=k, rate=rate).mttf, harmonic / rate)
    ageing = mttf(n=n, k=k, rate=rate, shape=shape)
    assert_close(ageing.mttf_harmonic, harmonic ** (1 / mp.mpf(shape)) / rate)
    assert_close(ageing.mttf_log, logarithm ** (1 / mp.mpf(shape)) / rate)


def test_equation_14_and_where_the_approximations_are_undefined():
    masses = exact.poisson_masses(4, 50)
    expected = sum(
        p * (mp.log(50 / (k - 1)) if k > 1 else mp.log(50) + mp.euler) for k, p in masses.items()
    )
    assert_close(mttf(n=50, k=5, k_law="poisson").mttf_log, expected)
    undefined = mttf(n=5, k=2, lifetime=["gamma", "weibull"], k_law=["fixed", "poisson"], shape=2)
    assert undefined.mttf_log.mask.all()
    assert undefined.theta.tolist() == [None, 1]


@pytest.mark.parametrize(
    ("n", "mean"), [(2, 1.5), (10, 9.999999), (100, 90), (3000, 2990.5), (5, 1 + 1e-9)]
)
def test_theta_gives_the_truncated_law_its_mean(n, mean):
    masses = exact.truncated_masses(float(mttf(n=n, k=mean, k_law="truncated_poisson").theta), n)
    assert_close(mean - 1, mp.fsum((k - 1) * p for k, p in masses.items()))
    assert_close(n - mean, mp.fsum((n - k) * p for k, p in masses.items()))


def test_a_truncated_mean_at_either_end_is_a_fixed_k():
    assert mttf(n=6, k=[1, 6], k_law="truncated_poisson").mttf == pytest.approx(
        [2.45, 1 / 6], rel=1e-14
    )


def test_a_table_must_be_a_distribution():
    with pytest.raises(InputError, match=r"add up to 0\.9"):
        mttf(n=3, k_law="table", k_table=[{"k": 1, "probability": 0.9}])


@seeded(20)
def test_fewest_units_against_counting_up_in_fractions(case):
    k, unit = case.whole(1, 6), Fraction(case.pick(50, 60, 90, 99, case.whole(20, 99)), 100)
    target = 1 - Fraction(1, 10 ** case.whole(1, 14))
    n = k
    while sum(comb(n, j) * unit**j * (1 - unit) ** (n - j) for j in range(k)) > 1 - target:
        n += 1
    assert fewest_units(k=k, unit_reliability=float(unit), target=float(target)).fewest_n == n


def test_a_target_that_is_met_exactly_is_met():
    found = fewest_units(
        k=1, unit_reliability=[0.9, 0.99, 0.999, 1], target=[0.999, 0.9999, 0.999999, 1]
    )
    assert found.fewest_n.tolist() == [3, 2, 2, 1]
