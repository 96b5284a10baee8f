"""A fleet's capacity near some demands, without the rest of its distribution.

Units are counted a few groups at a time. A sum that has reached the `ceiling` stays there, and one
that the units to come cannot lift to the `floor` stays short, so only the sums in between are kept.
Weights are whole numbers here. Nothing is subtracted, so tails keep their relative accuracy.

While all the weights so far are even, so are the sums, and only every second one is kept; likewise
for 4 and 8. So it pays to count such weights first.

Chances are (layers, cases, ...). A second layer, if there is one, holds each chance times the
reward that the working units have brought.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .batching import rows_in_place
from .binomial import log_binomial
from .capacity import CHANCE, REWARD
from .chance import Chance

_LONGEST_RUN = 32  # groups between two cuts: their chances, over 1/2 each, are multiplied late
_LEAST_GROWTH = 2048  # sums that a run may add, in any case
_WIDEST_GAP = 8
_FEW_LEVELS = 64  # up to here, the cases of a level lie side by side in memory


def gaps_of(weights: Array) -> Array:
    """The greatest of 1, 2, 4 and 8 that divides each weight."""
    return np.gcd(weights, _WIDEST_GAP)


class Groups:
    """Groups of identical units, in the order of counting. Chances are (groups, cases, 1)."""

    def __init__(self, weights: Array, units: Array, working: Chance, reward: Array | None) -> None:
        self.weights: list[int] = weights.tolist()
        self.gaps: list[int] = gaps_of(weights).tolist()
        self.units: list[int] = units.tolist()
        self.working = Chance(*(side.T[..., None] for side in working))
        self.reward = None if reward is None else reward.T[..., None]
        self.cases = len(working.p)
        # Sums are kept relative to the chance that a unit works, which saves a pass over them.
        is_likely = self.working.p >= 0.5
        self.scale = np.where(is_likely, self.working.p, 1.0)
        self.if_failed = self.working.q / self.scale
        self.if_working = self.working.p / self.scale
        self.is_always_likely: list[bool] = np.all(is_likely, axis=(1, 2)).tolist()


class Standing(NamedTuple):
    """How the units counted so far stand."""

    groups: Groups
    floor: int
    ceiling: int
    to_come: int  # the weight of the units not yet counted
    short: Array  # (layers, cases)
    met: Array  # (2, cases): its chance, and that times the capacity
    between: Array  # (layers, cases, sums)
    lowest: int  # the first of those sums
    gap: int  # from one of them to the next
    follows_met: bool = True  # or else what has reached the ceiling is dropped

    @classmethod
    def at_start(cls, groups: Groups, floor: int, ceiling: int) -> "Standing":
        total = sum(map(int.__mul__, groups.weights, groups.units))
        between = np.zeros((1 if groups.reward is None else 2, groups.cases, 1))
        between[CHANCE] = 1
        short = np.zeros(between.shape[:2])
        met = np.zeros((2, groups.cases))
        gap = _WIDEST_GAP if ceiling > _LEAST_GROWTH else 1
        return cls(groups, floor, ceiling, total, short, met, between, 0, gap)

    @rows_in_place()
    def after(self, steps: range) -> "Standing":
        """Once the groups of these steps are counted. Its sums are then 1 apart."""
        groups = self.groups
        most_growth = max(min(self.to_come, self.ceiling) // 64, _LEAST_GROWTH)
        standing = self
        start = steps.start
        while start < steps.stop:
            stop = start + 1
            standing = standing._spread(groups.gaps[start])
            if groups.units[start] > 1:
                standing = standing._after_several(start, groups.units[start])
            else:
                growth = groups.weights[start]
                last = min(steps.stop, start + _LONGEST_RUN)
                while stop < last and groups.units[stop] == 1 and growth < most_growth:
                    if groups.gaps[stop] < standing.gap:
                        break
                    growth += groups.weights[stop]
                    stop += 1
                standing = standing._after_lone(slice(start, stop), growth // standing.gap)
            start = stop
        return standing._spread(1)

    def without_one_of(self, step: int) -> "Standing":
        """Once all units of that step's group are counted but one."""
        others = self.groups.units[step] - 1
        return self._spread(1)._after_several(step, others) if others else self._spread(1)

    def _spread(self, gap: int) -> "Standing":
        """With its sums at most so far apart."""
        if gap >= self.gap:
            return self
        every = self.gap // gap
        between = self._zeros(max((self.between.shape[2] - 1) * every + 1, 0))
        between[..., ::every] = self.between
        return self._replace(between=between, gap=gap)

    def _after_several(self, step: int, units: int) -> "Standing":
        groups = self.groups
        weight = groups.weights[step] // self.gap
        size = self.between.shape[2]
        counts = np.arange(units + 1)
        chances = np.exp(log_binomial(counts, np.array(units), groups.working.take(step)))
        possible = np.flatnonzero(chances.any(axis=0)).tolist()
        sums = self._zeros((possible[-1] - possible[0]) * weight + size)
        for working in possible if size else ():
            start = (working - possible[0]) * weight
            term = self.between * chances[:, working, None]
            if groups.reward is not None:
                term[REWARD] += term[CHANCE] * (working * groups.reward[step])
            sums[..., start : start + size] += term
        lowest = self.lowest + possible[0] * groups.weights[step]
        return self._cut(sums, lowest, slice(step, step + 1), units)

    def _after_lone(self, steps: slice, growth: int) -> "Standing":
        """A unit that works keeps a sum's distance from the top, so the array grows downwards."""
        groups = self.groups
        sums = self._zeros(growth + self.between.shape[2])
        sums[..., growth:] = self.between
        scratch = np.empty_like(sums)
        first = growth
        end = sums.shape[2]
        for step in range(steps.start, steps.stop) if end > growth else ():
            weight = groups.weights[step] // self.gap
            before = sums[..., first:]
            failed = np.multiply(before, groups.if_failed[step], out=scratch[..., first:])
            if not groups.is_always_likely[step]:
                before *= groups.if_working[step]
            if groups.reward is not None:
                before[REWARD] += before[CHANCE] * groups.reward[step]
            sums[..., first - weight : end - weight] += failed
            first -= weight
        sums *= np.multiply.accumulate(groups.scale[steps])[-1]
        return self._cut(sums, self.lowest, steps, 1)

    def _cut(self, sums: Array, lowest: int, steps: slice, units: int) -> "Standing":
        """Lump the sums whose fate is settled, and drop those that have underflowed."""
        groups = self.groups
        to_come = self.to_come - units * sum(groups.weights[steps])
        short = self.short.copy()
        met = self.met
        if groups.reward is not None:
            gained = _total((groups.reward[steps] * groups.working.p[steps])[..., 0].T)
            short[REWARD] += short[CHANCE] * units * gained
        if self.follows_met and met[CHANCE].any():
            gained = _total(groups.working.p[steps, :, 0].T * groups.weights[steps])
            met = met + [[0], [units]] * (met[CHANCE] * gained)

        size = sums.shape[2]
        values = range(lowest, lowest + size * self.gap, self.gap)
        first = bisect_left(values, self.floor - to_come)
        end = bisect_left(values, self.ceiling)
        if first:
            short += _total(sums[..., :first])
        if self.follows_met and end < size:
            reached = sums[CHANCE, :, end:]
            capacity = reached * np.arange(values[end], values.stop, self.gap)
            met = met + np.stack([_total(reached), _total(capacity)])
        if end - first > _LEAST_GROWTH and not sums[..., [first, end - 1]].any(axis=(0, 1)).all():
            occurs = np.flatnonzero(sums[..., first:end].any(axis=(0, 1))) + first
            first, end = (int(occurs[0]), int(occurs[-1]) + 1) if len(occurs) else (first, first)
        kept = sums[..., first:end]
        lowest += first * self.gap
        return self._replace(to_come=to_come, short=short, met=met, between=kept, lowest=lowest)

    def _zeros(self, size: int) -> Array:
        layers, cases, _ = self.between.shape
        if self.ceiling <= _FEW_LEVELS:
            return np.zeros((size, layers, cases)).transpose(1, 2, 0)
        return np.zeros((layers, cases, size))


def without_one(
    standing: Standing, steps: range, wanted: Sequence[bool]
) -> Iterator[tuple[int, Standing]]:
    """For each wanted step, the standing once all units are counted but one of its group.

    Each half of the groups is counted for the sake of the other, so n groups take n·log₂n steps,
    on ever fewer sums. Nothing is divided out.
    """
    if len(steps) == 1:
        yield steps.start, standing.without_one_of(steps.start)
        return
    halves = steps[: len(steps) // 2], steps[len(steps) // 2 :]
    for own, other in (halves, halves[::-1]):
        if any(wanted[own.start : own.stop]):
            yield from without_one(standing.after(other), own, wanted)


def _total(values: Array) -> Array:
    """Along the last axis and in order, so that zeros at its ends cannot change the rounding."""
    return np.cumsum(values, axis=-1)[..., -1]
