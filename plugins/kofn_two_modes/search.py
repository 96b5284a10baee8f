"""The best k for a given n, by branch and bound."""

from typing import NamedTuple

import numpy as np

from kofn_pipeline import Floats, Ints, Strings
from kofn_pipeline.numerics import branch_and_bound

from .failures import life_of

_TIE = 1e-12
_ROUNDING = 1e-9  # of a bound, which is a difference of sums
_LISTED_IF_FREE = 48  # with no cost at all, every k ties


class Best(NamedTuple):
    k: Ints  # the least of a tie
    cost_rate: Floats
    ties: Strings


class _Vote(NamedTuple):
    problem: Ints
    k: Ints
    cost: Floats
    length: Floats
    failures: Floats
    time_lost_to_opening: Floats
    failures_spared_by_closing: Floats


def cheapest_k(n: Ints, p_open: Floats, fixed_cost: Floats, unit_cost: Floats) -> Best:
    """The k in 1..n with the least (fixed_cost + unit_cost · failures) / length, at rate 1."""

    def cost(problem: Ints, failures: Floats, length: Floats) -> Floats:
        return (fixed_cost[problem] + unit_cost[problem] * failures) / length

    def at(problem: Ints, k: Ints) -> _Vote:
        life = life_of(n[problem], k, p_open[problem])
        return _Vote(problem, k, cost(problem, life.failures, life.length), *life)

    def middle(left: _Vote, right: _Vote) -> _Vote:
        return at(left.problem, (left.k + right.k) // 2)

    def floor(left: _Vote, right: _Vote) -> Floats:
        """A higher k puts off a failure to open, and brings on a failure to close."""
        longest = left.length + left.time_lost_to_opening - right.time_lost_to_opening
        spared = right.failures_spared_by_closing - left.failures_spared_by_closing
        fewest = np.maximum(left.failures - spared, 1)
        least = cost(left.problem, fewest, longest) * (1 - _ROUNDING)
        least[is_free[left.problem]] = -np.inf
        return np.where(right.k - left.k > 1, least, np.inf)

    every = np.arange(len(n))
    is_free = fixed_cost + unit_cost == 0
    first = at(every, np.ones_like(n))
    last = at(every, np.where(is_free, np.minimum(n, _LISTED_IF_FREE), n))
    ends = branch_and_bound(first, last, middle, floor, np.full(len(n), np.inf))
    return _best_of(_Vote._make(map(np.append, *ends)), len(n))


def _best_of(tried: _Vote, count: int) -> Best:
    least = np.full(count, np.inf)
    np.minimum.at(least, tried.problem, tried.cost)
    tied = tried.cost <= least[tried.problem] * (1 + _TIE)
    problem, k = np.unique([tried.problem[tied], tried.k[tied]], axis=1)
    starts = np.searchsorted(problem, np.arange(count))
    entries = k.astype(str).astype(object)
    follows_another = np.append(False, problem[1:] == problem[:-1])
    entries[follows_another] = "," + entries[follows_another]
    return Best(k[starts], least, np.add.reduceat(entries, starts).astype(str))
