"""Binomial and Poisson probabilities with full relative accuracy, for n up to 10^9."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from .arrays import Array
from .chance import LOG_ZERO, Chance

_TABLE = 512
_LOG_FACTORIAL = np.array([math.lgamma(j + 1) for j in range(_TABLE + 1)])
_SHORT_SERIES = 256


class Tails(NamedTuple):
    """Both sides of a binomial count X at k."""

    at_least: Array  # P(X ≥ k)
    below: Array  # P(X < k)
    log_at_least: Array
    log_edge: Array  # log P(X = k | X ≥ k), right even where both underflow


def log_choose(n: Array, j: Array) -> Array:
    """log C(n, j), for whole 0 ≤ j ≤ n, without the cancellation of three log-gammas."""
    n, j = (x.astype(np.int64) for x in np.broadcast_arrays(n, j))
    result = _log_factorial(n) - _log_factorial(j) - _log_factorial(n - j)
    if (large := n > _TABLE).any():
        n, j = n[large], np.minimum(j[large], n[large] - j[large])
        with np.errstate(all="ignore"):
            entropy = -j * np.log(j / n) - (n - j) * np.log1p(-j / n)
            result[large] = np.where(j == 0, 0.0, entropy + _log_peak(n, j))
    return result


def log_binomial(j: Array, n: Array, chance: Chance) -> Array:
    """log P(Bin(n, p) = j); −inf where j is outside 0..n.

    For large n it is the saddle-point form (Loader, 2000), in which no large terms cancel.
    """
    possible = (j >= 0) & (j <= n)
    j, n = np.where(possible, j, 0).astype(np.int64), np.maximum(n, 0).astype(np.int64)
    return np.where(possible, _log_mass(j, n, chance), -np.inf)


def log_poisson(j: Array, mean: Array) -> Array:
    """log P(Poisson(mean) = j), for whole j ≥ 0."""
    j, mean = np.broadcast_arrays(j, mean)
    some = np.maximum(j, 1)
    with np.errstate(divide="ignore"):
        log_mean = np.maximum(np.log(mean), LOG_ZERO)
    deviance = some * _log_ratio(some, some - mean, log_mean) - (some - mean)
    return np.where(j == 0, -mean, -deviance - _stirling_error(some) - np.log(2 * np.pi * some) / 2)


def binomial_tails(k: Array, n: Array, chance: Chance) -> Tails:
    """Split Bin(n, p) at k, for whole 1 ≤ k ≤ n.

    The smaller tail is its first term times a sum of positive ratios; the larger is the rest.
    """
    shape = np.broadcast_shapes(np.shape(k), np.shape(n), np.shape(chance.p))
    k, n, *sides = (np.broadcast_to(x, shape).ravel() for x in (k, n, *chance))
    k, n, chance = k.astype(np.int64, copy=False), n.astype(np.int64, copy=False), Chance(*sides)
    lower = k < (n + 1) * chance.p
    with np.errstate(all="ignore"):
        first = k - lower
        log_first = _log_mass(first, n, chance)
        # A lower tail is the upper tail of the failures.
        first = np.where(lower, n - first, first)
        log_sum = np.log(_tail_over_first_term(first, n, chance, lower, log_first))
        log_at_least, log_edge = np.minimum(log_first + log_sum, 0.0), -log_sum
        at_least = np.exp(log_at_least)
        below = 1 - at_least
        if lower.any():  # there, that was the tail below k
            log_larger = np.log1p(-at_least)
            at_least, below = np.where(lower, below, at_least), np.where(lower, at_least, below)
            log_at_least = np.where(lower, log_larger, log_at_least)
            # P(X = k) is the next term up; at k = n it is formed directly, as q may be 0.
            log_next = log_first + np.log(first / k) + chance.log_p - chance.log_q
            np.multiply(k, chance.log_p, out=log_next, where=k == n)
            log_edge = np.where(lower, log_next - log_larger, log_edge)
    return Tails(*(tail.reshape(shape) for tail in (at_least, below, log_at_least, log_edge)))


def _log_mass(j: Array, n: Array, chance: Chance) -> Array:
    rest = n - j
    result = j * chance.log_p + rest * chance.log_q
    result += _log_factorial(n) - _log_factorial(j) - _log_factorial(rest)
    if n.max(initial=0) > _TABLE:
        large = np.broadcast_to((n > _TABLE) & (j > 0) & (rest > 0), result.shape)
        j, n, p, q, log_p, log_q = (x[large] for x in np.broadcast_arrays(j, n, *chance))
        excess, log_n = np.where(p < q, j - n * p, n * q - (n - j)), np.log(n)
        result[large] = (
            _log_peak(n, j)
            - j * _log_ratio(j, excess, log_n + log_p)
            - (n - j) * _log_ratio(n - j, -excess, log_n + log_q)
        )
    return result


def _tail_over_first_term(
    first: Array, n: Array, chance: Chance, lower: Array, log_first: Array
) -> Array:
    """The smaller tail over its first term."""
    odds = np.where(lower, chance.q / chance.p, chance.p / chance.q)
    if n.max(initial=0) <= _SHORT_SERIES:
        return _ratio_series(first, n, odds)
    # SciPy's incomplete beta is the faster where the series is long, but it is wrong near
    # underflow, and there the series is short again.
    slow = (
        (n - first > _SHORT_SERIES) & ((n - first) * odds > 0.7 * (first + 1)) & (log_first > -400)
    )
    result = _ratio_series(first, n, np.where(slow, 0.0, odds))
    for chosen, complement in ((slow & (odds <= 1), False), (slow & (odds > 1), True)):
        if chosen.any():
            a, b = first[chosen], n[chosen] - first[chosen] + 1
            smaller = np.minimum(chance.p[chosen], chance.q[chosen])
            tail = (
                scipy.special.betaincc(b, a, smaller)
                if complement
                else scipy.special.betainc(a, b, smaller)
            )
            result[chosen] = tail / np.exp(log_first[chosen])
    return result


def _ratio_series(first: Array, n: Array, odds: Array) -> Array:
    """1 + Σ_i Π_{j<i} odds · (n − first − j) / (first + 1 + j)."""
    rows, left, count = np.arange(len(first)), (n - first).astype(float), first + 1.0
    result, term, total = np.ones((3, len(rows)))
    while len(rows):
        for _ in range(6):
            term *= odds
            term *= left
            term /= count
            total += term
            left -= 1
            count += 1
        going = term > 1e-17
        # Dropping rows costs more than a few idle terms, which are too small to change a sum.
        if np.count_nonzero(going) <= 0.7 * len(rows):
            result[rows] = total
            keep = np.flatnonzero(going)
            rows, left, count = rows.take(keep), left.take(keep), count.take(keep)
            odds, term, total = odds.take(keep), term.take(keep), total.take(keep)
    return result


def _log_factorial(j: Array) -> Array:
    return _LOG_FACTORIAL.take(j, mode="clip")


def _stirling_error(j: Array) -> Array:
    """log j! less Stirling's formula, for j ≥ 1."""
    inverse = 1 / j
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    direct = (
        _log_factorial(j.astype(np.int64)) - (j + 0.5) * np.log(j) + j - math.log(2 * math.pi) / 2
    )
    return np.where(j < 24, direct, series)


def _log_peak(n: Array, j: Array) -> Array:
    """log P(Bin(n, j/n) = j)."""
    errors = _stirling_error(n) - _stirling_error(j) - _stirling_error(n - j)
    return errors - np.log(2 * np.pi * j * ((n - j) / n)) / 2


def _log_ratio(count: Array, excess: Array, log_mean: Array) -> Array:
    """log(count / mean), given excess = count − mean."""
    with np.errstate(all="ignore"):
        near = np.abs(excess) < 0.75 * count
        return np.where(near, -np.log1p(-excess / count), np.log(count) - log_mean)
