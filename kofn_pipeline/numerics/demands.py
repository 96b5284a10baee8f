"""A fleet against demands: its tails, and which of its units decide."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .batching import blocks, groups
from .capacity import CHANCE, REWARD, CapacityGrid
from .chance import Chance
from .threshold import Groups, Standing, gaps_of, without_one

# Demands in one band share a pass. Bands are fixed by the fleet, so that no result depends on
# which others were asked for; and they are narrow at the ends, where a pass is cheap.
_BANDS = np.array([1, 2, 4, 8, 16, 48, 56, 60, 62, 63]) / 64
_WORTH_A_BAND = 2048  # levels
_FEW_GROUPS = 16


class CapacityTails(NamedTuple):
    """For each point."""

    met: Array  # P(W ≥ demand)
    short: Array  # P(W < demand)
    met_capacity: Array  # E[W; W ≥ demand]
    short_reward: Array  # E[reward; W < demand]


class _Known(NamedTuple):
    """A stretch of the distribution, with what lies on either side of it."""

    lowest: int  # the index of its first level
    levels: Array
    between: Array  # (layers, cases, levels)
    short: Array
    met: Array


class Demands(CapacityGrid):
    """A *point* is a demand in one case. Chances are (cases, groups)."""

    def tails(
        self, working: Chance, case: Array, demand: Array, reward: Array | None = None
    ) -> CapacityTails:
        """Each working unit brings its `reward`."""
        result = np.zeros((4, len(demand)))
        least = self.index_meeting(demand)
        is_whole = not self._is_dense or len(self._units) - self._paired_steps <= _FEW_GROUPS
        for points, cases, own, floor, ceiling in self._bands(case, least, is_whole=is_whole):
            some = working.take(cases)
            gains = None if reward is None else reward[cases]
            if is_whole:
                known = self._whole(some, gains)
            else:
                standing = self._start(some, floor, ceiling, gains).after(range(len(self._units)))
                known = self._known(standing)
            at = (own, np.clip(least[points] - known.lowest, 0, len(known.levels)))
            below = _from_below(known.between, known.short)
            mass = known.between[CHANCE]
            above = _from_above(np.stack([mass, mass * known.levels]), known.met)
            result[:3, points] = above[0][at], below[CHANCE][at], above[1][at]
            if reward is not None:
                result[3, points] = below[REWARD][at]
        return CapacityTails(*result)

    def meets(self, working: Chance, demand: float) -> Chance:
        """Whether the capacity meets one demand, in each case."""
        least = int(self.index_meeting(np.array(demand)))
        if self._is_dense:
            standing = self._start(working, least, least).after(range(len(self._units)))
            met, short = standing.met[CHANCE], standing.short[CHANCE]
        else:
            cases = np.arange(len(working.p))
            met, short, *_ = self.tails(working, cases, np.full(len(cases), demand))
        total = met + short  # 1 but for rounding; dividing makes a sure outcome exactly sure
        return Chance.of(met / total, short / total)

    def without_one(self, working: Chance, case: Array, demand: Array, group: Array) -> Array:
        """How the others stand without one unit of each point's group, as (2, points).

        First the chance that this unit decides whether the demand is met, then the chance that
        the capacity falls short even with it.
        """
        result = np.empty((2, len(demand)))
        if not self._is_dense:
            for (one,), points in groups(group):
                counts = self._counts - (np.arange(len(self._counts)) == one)
                rest = CapacityGrid(self._given_weights, counts, self._resolution)
                ends = (rest.index_meeting(demand[points], help) for help in (self.weights[one], 0))
                result[:, points] = _windows(
                    rest.distribution(working), 0 * working.p[:, 0], case[points], *ends
                )
            return result
        least = self.index_meeting(demand)
        step_of_group = np.zeros(len(self._counts), dtype=int)
        step_of_group[self._order[self._turns]] = np.arange(len(self._order))
        for points, cases, own, floor, ceiling in self._bands(case, least):
            of_step = {int(step): some for (step,), some in groups(step_of_group[group[points]])}
            wanted = [step in of_step for step in range(len(self._units))]
            start = self._start(working.take(cases), floor, ceiling)._replace(follows_met=False)
            for step, others in without_one(start, range(len(wanted)), wanted):
                some = of_step[step]
                high = least[points[some]] - others.lowest
                low = high - start.groups.weights[step]
                known = others.between[CHANCE], others.short[CHANCE]
                result[:, points[some]] = _windows(*known, own[some], low, high)
        return result

    def _bands(
        self, case: Array, least: Array, *, is_whole: bool = False
    ) -> Iterator[tuple[Array, Array, Array, int, int]]:
        """The points of each; their distinct cases, and which is each one's; its two ends."""
        size = self.size
        inner = (_BANDS * size).astype(int) if size > _WORTH_A_BAND and not is_whole else []
        edges = np.array([0, *inner, size])
        for (band,), points in groups(np.searchsorted(edges[1:-1], least)):
            cases, own = np.unique(case[points], return_inverse=True)
            yield points, cases, own, int(edges[band]), int(edges[band + 1])

    def _start(
        self, working: Chance, floor: int, ceiling: int, reward: Array | None = None
    ) -> Standing:
        turns = self._turns
        in_order = np.s_[:, self._order[turns]]
        gains = None if reward is None else reward[in_order]
        counted = Groups(self._strides[turns], self._units[turns], working.take(in_order), gains)
        return Standing.at_start(counted, floor, ceiling)

    @cached_property
    def _turns(self) -> Array:
        """The order in which a standing takes the steps: even weights first, if levels are many."""
        gaps = gaps_of(self._strides) * (self.size > _WORTH_A_BAND)
        return np.argsort(-gaps, kind="stable")

    def _known(self, standing: Standing) -> _Known:
        spacing = float(self._spacing)
        levels = (standing.lowest + np.arange(standing.between.shape[2])) * spacing
        met = standing.met * [[1], [spacing]]
        return _Known(standing.lowest, levels, standing.between, standing.short, met)

    def _whole(self, working: Chance, reward: Array | None) -> _Known:
        if reward is None:
            layers = self.distribution(working)[None]
        else:
            layers = self.with_reward(working, reward, 0 * reward)
        short = np.zeros(layers.shape[:2])
        return _Known(0, self.levels, layers, short, np.zeros((2, len(working.p))))


def _from_below(values: Array, start: Array) -> Array:
    """The sum below each level, and below one past the last."""
    return np.cumsum(np.concatenate([start[..., None], values], axis=-1), axis=-1)


def _from_above(values: Array, start: Array) -> Array:
    return _from_below(values[..., ::-1], start)[..., ::-1]


def _windows(
    mass: Array, short: Array, case: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The chance from `low` up to `high`, and that below `low`. A difference could lose it all."""
    size = mass.shape[1]
    low = np.minimum(np.maximum(low, 0), size)
    high = np.minimum(np.maximum(high, 0), size)
    below = _from_below(mass[:, : low.max()], short)[case, low]
    inside = np.zeros(len(low))
    widest = int((high - low).max())
    for some in blocks(len(low), widest) if widest else ():
        places = low[some, None] + np.arange(widest)
        terms = mass[case[some, None], np.minimum(places, size - 1)] * (places < high[some, None])
        inside[some] = np.cumsum(terms, axis=1)[:, -1]
    return inside, below
