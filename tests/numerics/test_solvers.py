import numpy as np
import pytest

from kofn_pipeline.numerics import (
    LIFETIMES,
    Lifetime,
    SystemLife,
    find_root,
    first_true,
    groups,
    integrate_panels,
    log_integrate_peak,
)


def test_each_bracket_has_its_root_or_nan():
    targets = np.array([2.0, 27.0, 1e6])
    roots = find_root(lambda x, rows: x**3 - targets[rows], np.zeros(3), np.full(3, 10.0))
    assert roots[:2] == pytest.approx(np.cbrt(targets[:2]), rel=1e-13)
    assert np.isnan(roots[2])


def test_first_true_finds_the_least_or_says_there_is_none():
    least = np.array([1, 2, 7, 1000, 1001])
    assert first_true(lambda n, rows: n >= least[rows], np.ones(5), 1000).tolist() == [
        1,
        2,
        7,
        1000,
        -1,
    ]


def test_a_peak_is_found_from_a_poor_guess():
    centres, widths = np.array([0.0, 50, -300]), np.array([1e-3, 1, 40])
    logs = log_integrate_peak(
        lambda x, rows: -(((x - centres[rows, None]) / widths[rows, None]) ** 2) / 2,
        np.zeros(3),
        np.ones(3),
    )
    assert np.exp(logs) == pytest.approx(widths * np.sqrt(2 * np.pi), rel=1e-11)


def test_an_integral_that_does_not_converge_is_nan():
    powers = np.array([7.5, -1.0])
    values = integrate_panels(
        lambda x, rows: x ** powers[rows, None], np.arange(2), np.zeros(2), np.ones(2), np.zeros(2)
    )
    assert values[0] == pytest.approx(1 / 8.5, rel=1e-11)
    assert np.isnan(values[1])


def test_groups_keep_nulls_apart():
    values = np.ma.MaskedArray([0.0, 0.0, 1.0, 0.0], [False, True, False, False])
    assert {key: rows.tolist() for key, rows in groups(values)} == {
        (None,): [1],
        (0.0,): [0, 3],
        (1.0,): [2],
    }


class Halved(Lifetime):
    """At shape 1 it is a Weibull unit that lives half as long."""

    def survival(self, u, shape):
        return LIFETIMES["weibull"].survival(u + np.log(2), shape)

    def log_density(self, u, shape):
        return LIFETIMES["weibull"].log_density(u + np.log(2), shape)

    def log_hazard(self, u, shape):
        return LIFETIMES["weibull"].log_hazard(u + np.log(2), shape) + np.log(2)

    def quantile(self, survival, shape):
        return LIFETIMES["weibull"].quantile(survival, shape) - np.log(2)

    def log_mean(self, shape):
        return LIFETIMES["weibull"].log_mean(shape) - np.log(2)


def test_a_law_of_ones_own_is_not_taken_for_exponential_at_shape_1():
    life = SystemLife(np.array([3]), np.array([2]), Halved(), np.ones(1))
    assert life.mean() == pytest.approx((1 / 2 + 1 / 3) / 2, rel=1e-10)
    assert life.gain_from_last_unit() == pytest.approx(1 / 3 / 2, rel=1e-10)
