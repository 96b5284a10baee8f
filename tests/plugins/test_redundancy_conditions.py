"""The left sides and existence conditions, against the paper's own exponential forms."""

import mpmath as mp
import numpy as np
import pytest

from kofn_pipeline import InputError
from kofn_redundancy import age_condition, age_existence, mttf, optimal_time, size_condition
from tests.cases import assert_close
from tests.routes.redundancy import System

THETA = mp.mpf(3.5)
TERMS = [THETA**k / mp.factorial(k) for k in range(40)]


def test_the_left_side_of_8():
    for n, k in [(3, 3), (20, 1), (60, 10)]:
        expected = (n + 1) * (mp.harmonic(n + 1) - mp.harmonic(k - 1) - 1)
        assert_close(size_condition(n=n, k=k).left_side, expected)


@pytest.mark.parametrize("n", [1, 3, 30])
def test_the_left_sides_of_19_and_22(n):
    total = mp.fsum(mp.fsum(TERMS[:j]) / j for j in range(1, n + 1))
    found = size_condition(n=n, k_theta=3.5, k_law=["truncated_poisson", "poisson"]).left_side
    assert_close(found[0], (n + 1) * total / mp.fsum(TERMS[:n]) - n)
    assert_close(found[1], (n + 1) * total * mp.exp(-THETA) - n)


def test_theorem_1():
    for n, k in [(2, 1), (9, 4)]:
        threshold = float(1 / (mp.mpf(k) / n * (mp.harmonic(n) - mp.harmonic(k))))
        inputs = {
            "n": n,
            "k": k,
            "unit_cost": 2,
            "failure_cost": 2 * threshold * np.array([0.99, 1, 1.01]),
        }
        assert age_existence(**inputs).holds.tolist() == [False, False, True]
        assert np.isfinite(optimal_time(**inputs).optimal_time).tolist() == [False, False, True]


def test_the_limit_of_theorem_3():
    limit = mp.fsum(TERMS[k] * (mp.harmonic(30) - mp.harmonic(k) - 1) for k in range(30))
    system = {"n": 30, "k_theta": 3.5, "k_law": "truncated_poisson"}
    assert_close(age_condition(rate=0.4, **system).unscaled_left_side, limit)
    assert_close(age_condition(rate=0.4, **system).hazard, 0.4)
    found = age_existence(unit_cost=2, failure_cost=9, **system)
    assert_close(found.limit, limit / mp.fsum(TERMS[:30]))


def test_the_hazard_at_the_last_follows_the_law():
    laws = {"lifetime": ["weibull", "weibull", "lognormal"], "shape": [1.01, 0.99, 0.5]}
    assert age_existence(n=3, k=2, unit_cost=1, failure_cost=5, **laws).limit.tolist() == [
        np.inf,
        -1,
        -1,
    ]


def test_the_left_side_of_27_solves_for_the_optimal_age():
    system = {"n": 100, "k": 5, "k_law": "poisson", "survivors": "poisson", "rate": 0.4}
    age = optimal_time(unit_cost=2, failure_cost=150, **system).optimal_time
    assert_close(age_condition(replace_at=age, **system).left_side, 100 * 2 / 150, 1e-9)
    assert_close(System(**system).left_side(float(age)), 100 * 2 / 150, 1e-9)


@pytest.mark.parametrize("inputs", [{"k": 2, "k_law": "poisson"}, {"k_law": "uniform"}])
def test_theta_replaces_k_under_a_poisson_law_only(inputs):
    with pytest.raises(InputError, match="takes the place of k"):
        mttf(n=5, k_theta=1.5, **inputs)
