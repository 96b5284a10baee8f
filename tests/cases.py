"""Seeded random cases for the accuracy tests. KOFN_TEST_SCALE multiplies their number."""

import math
import os

import mpmath as mp
import numpy as np
import pytest

LAWS = ["weibull", "gamma", "lognormal"]
SUMS, INTEGRALS = 1e-10, 1e-8
TINY = 1e-300


def seeded(count):
    """Give the test a `case` to draw from, once for each of `count` seeds."""
    seeds = range(count * int(os.environ.get("KOFN_TEST_SCALE", "1")))
    return pytest.mark.parametrize("case", seeds, indirect=True)


class Case:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def log(self, low, high):
        return float(np.exp(self.rng.uniform(math.log(low), math.log(high))))

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def system(self, largest):
        n = self.pick(largest, *[int(self.log(1, largest + 1))] * 5)
        near = int(self.log(1, n + 1))
        return n, self.pick(1, n, near, n + 1 - near, self.whole(1, n), self.whole(1, n))

    def life(self):
        shape = self.pick(1.0, 0.3, 20.0, *[self.log(0.3, 20)] * 5)
        return {"lifetime": self.pick(*LAWS), "rate": self.log(1e-9, 1e6), "shape": shape}

    def tail(self):
        return self.pick(self.log(1e-3, 0.5), self.log(1e-30, 1e-3), self.log(TINY, 1e-30), TINY)


def assert_close(computed, exact, tolerance=SUMS):
    """Relative error; a value below 1e-300 need only be as small, and one above 1e308 be inf."""
    computed = float(computed)
    if abs(exact) < TINY * 0.99:
        assert 0 <= computed * (-1 if exact < 0 else 1) < TINY, (computed, exact)
    elif exact > 1.7e308:
        assert computed == math.inf
    else:
        assert abs(computed / mp.mpf(exact) - 1) <= tolerance, (
            computed,
            mp.nstr(mp.mpf(exact), 17),
        )


def assert_within_noise(computed, sample):
    """The mean of a simulation, to 4.5 standard errors."""
    assert abs(float(computed) - sample.mean()) <= 4.5 * sample.std() / math.sqrt(len(sample))
    assert sample.std() > 0
