"""How many of a set of unlike units work.

Each unit is the polynomial q + p·x, and the coefficients of their product are the chances.
Neighbours are multiplied in pairs, then those products in pairs, and so on.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array

_LONG = 128  # coefficients: from here on, pairs are few and are best convolved one by one
_LIFT = 2.0**500  # keeps products out of the subnormal range, where a processor is slow
_LEAST_LIFTED = 2.0**-575  # any less is 0 without the lift


class _Polynomial(NamedTuple):
    """Most of a long polynomial is 0, so only the rest is kept."""

    lowest_power: int
    lifted: Array  # the coefficients, times _LIFT

    @classmethod
    def of(cls, coefficients: Array) -> "_Polynomial":
        return cls._trimmed(coefficients * _LIFT, 0)

    def times(self, other: "_Polynomial") -> "_Polynomial":
        product = np.convolve(self.lifted, other.lifted)
        product *= 1 / _LIFT
        return self._trimmed(product, self.lowest_power + other.lowest_power)

    def write_to(self, chances: Array) -> None:
        chances[self.lowest_power :][: len(self.lifted)] = self.lifted / _LIFT

    @classmethod
    def _trimmed(cls, lifted: Array, lowest_power: int) -> "_Polynomial":
        if lifted[0] >= _LEAST_LIFTED and lifted[-1] >= _LEAST_LIFTED:
            return cls(lowest_power, lifted)
        (powers,) = (~(lifted < _LEAST_LIFTED)).nonzero()
        first, last = (int(powers[0]), int(powers[-1])) if len(powers) else (0, 0)
        return cls(lowest_power + first, lifted[first : last + 1])


def poisson_binomial(chances: Array) -> Array:
    """P(0, 1, ... work) as (cases, units + 1), from each unit's q and p side by side."""
    cases = len(chances)
    units = chances.shape[1] // 2
    # As (coefficients, cases, polynomials), so that the long axis is the one that NumPy runs along.
    short = np.moveaxis(chances.reshape(cases, units, 2), 2, 0)
    while short.shape[2] > 1 and len(short) < _LONG:
        if short.shape[2] % 2:
            one = np.zeros((len(short), cases, 1))
            one[0] = 1
            short = np.concatenate([short, one], axis=2)
        short = _short_products(short[..., 0::2].copy(), short[..., 1::2].copy())
    if short.shape[2] == 1:
        return short[: units + 1, :, 0].T
    result = np.zeros((cases, units + 1))
    for case, polynomials in enumerate(np.moveaxis(short, 0, 2)):
        _product(polynomials).write_to(result[case])
    return result


def convolve(left: Array, right: Array) -> Array:
    """The chances of a sum of two counts, from theirs along the last axis. No tail is lost."""
    if right.shape[-1] < _LONG:
        return np.moveaxis(_short_products(*(np.moveaxis(x, -1, 0) for x in (left, right))), 0, -1)
    products = np.zeros((*left.shape[:-1], left.shape[-1] + right.shape[-1] - 1))
    for pair in np.ndindex(left.shape[:-1]):
        product = _Polynomial.of(left[pair]).times(_Polynomial.of(right[pair]))
        product.write_to(products[pair])
    return products


def _short_products(left: Array, right: Array) -> Array:
    """Here the coefficients lie along the first axis."""
    products = np.zeros((len(left) + len(right) - 1, *left.shape[1:]))
    for power, coefficient in enumerate(right):
        products[power : power + len(left)] += left * coefficient
    return products


def _product(polynomials: Array) -> _Polynomial:
    if len(polynomials) == 1:
        return _Polynomial.of(polynomials[0])
    half = len(polynomials) // 2
    return _product(polynomials[:half]).times(_product(polynomials[half:]))
