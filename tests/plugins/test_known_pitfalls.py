"""Ordinary inputs on which public tools return 0, NaN, a negative chance or a wrong optimum."""

import numpy as np
import pytest
from pytest import approx

import kofn_redundancy as redundancy
import kofn_weighted as weighted


def one_unit(scale, shape, failure_cost):
    return redundancy.optimal_time(
        n=1, k=1, rate=1 / scale, shape=shape, unit_cost=1, failure_cost=failure_cost
    )


@pytest.mark.parametrize("scale", [1, 1e-6, 1e9])
def test_the_search_follows_the_time_scale(scale):
    assert one_unit(scale, 2, 4).optimal_time == approx(0.510655 * scale, rel=1e-6)


def test_the_search_is_not_on_a_coarse_grid():
    best = one_unit(1000, 2.5, 4)
    assert (best.optimal_time, best.cost_rate) == (
        approx(493.047, rel=1e-6),
        approx(0.00346204, rel=1e-6),
    )


@pytest.mark.parametrize("failure_cost", [0, 4, 1e9])
def test_no_finite_optimum(failure_cost):
    best = one_unit(1, 1, failure_cost)
    assert (best.optimal_time, best.cost_rate) == (np.inf, approx(1 + failure_cost))


def test_a_very_flat_optimum():
    assert one_unit(1, 1.2, 1).optimal_time == approx(17.4618, rel=3e-6)


def test_no_alternating_sums():
    assert redundancy.mttf(n=100, k=50).mttf == approx(0.708172, rel=1e-6)


def test_no_overflow_at_large_n():
    assert redundancy.mttf(n=2000, k=1000, shape=2).mttf == approx(0.833, abs=5e-4)


def test_no_complement_by_subtraction():
    assert redundancy.reliability(n=3, k=1, time=40).reliability == approx(
        1.2745e-17, rel=1e-4, abs=0
    )


def test_k_counts_the_units_that_must_work():
    expected = approx([6.0e-10, 4.0e-15, 1e-20], rel=1e-4, abs=0)
    assert redundancy.reliability(n=4, k=[3, 2, 1], time=-np.log1p(-1e-5)).unreliability == expected
    fleet = [{"weight": 1, "count": 4, "unavailability": 1e-5}]
    assert weighted.reliability(components=fleet, k=[3, 2, 1]).unreliability == expected


def test_no_negative_probabilities():
    assert (
        weighted.reliability(
            components=[{"weight": 1, "unavailability": 0}] * 100, k=11
        ).unreliability
        == 0
    )


def test_weights_are_not_rounded():
    fleet = [{"weight": 12.5, "count": 2, "unavailability": 0.1}]
    assert weighted.reliability(components=fleet, k=25).unreliability == approx(0.19, rel=1e-14)


def test_a_target_is_not_just_missed():
    assert redundancy.fewest_units(k=1, unit_reliability=0.6, target=0.99).fewest_n == 6
