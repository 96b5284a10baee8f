import mpmath as mp
import numpy as np
import pytest

from kofn_pipeline.numerics import LIFETIMES, SystemLife
from tests import exact
from tests.cases import assert_close, seeded


@seeded(12)
def test_gamma_on_both_sides_of_where_its_series_ends(case):
    shape = case.pick(0.05, 12.0, 12.01, *[case.log(0.05, 12)] * 5)
    ages = np.append(np.linspace(0.02, 20, 40), [1e-20, 1e-5, 60, 600])
    found = LIFETIMES["gamma"].survival(np.log(ages), np.array(shape))
    for age, *sides in zip(np.log(ages), *found, strict=True):
        alive, failed, _ = exact.unit(mp.exp(age), "gamma", shape=shape)
        logs = (
            mp.log1p(-q) if q < 0.5 else mp.log(p) for p, q in ((alive, failed), (failed, alive))
        )
        for side, expected in zip(sides, (alive, failed, *logs), strict=True):
            assert_close(side, expected, 2e-13)


def test_a_gamma_chance_is_the_same_in_any_company():
    shapes, u = np.array([0.3, 2.5, 40.0]), np.log(np.geomspace(1e-3, 50, 30))
    together = LIFETIMES["gamma"].survival(u, shapes[:, None])
    for row, column in np.ndindex(3, 30):
        alone = LIFETIMES["gamma"].survival(u[column : column + 1], shapes[row : row + 1])
        assert [side[0] for side in alone] == [side[row, column] for side in together]


@pytest.mark.parametrize(("law", "widest"), [("weibull", 1000), ("gamma", 1000), ("lognormal", 18)])
def test_the_ordered_lives_of_n_units_add_up_to_n_lives_at_every_shape(law, widest):
    shapes = np.geomspace(0.05, widest, 60)
    for n in (1, 2, 7, 40):
        k, shape = (grid.ravel() for grid in np.meshgrid(np.arange(1, n + 1), shapes))
        lives = SystemLife(np.full(len(k), n), k, LIFETIMES[law], shape).mean().reshape(-1, n)
        one_life = np.exp(LIFETIMES[law].log_mean(shapes))
        assert lives.mean(axis=1) == pytest.approx(one_life, rel=1e-9)
