"""The distribution of a fleet's working capacity, on an exact grid of its weights.

Units are added by shifting and adding: only sums of products occur, so tails keep their
relative accuracy. An FFT would lose them.

A *group* is a number of identical units. A *case* is one set of the groups' chances, such as
those at one age. Step s of a convolution adds the s-th lightest group.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .batching import rows_in_place
from .binomial import log_binomial
from .chance import Chance
from .levels import MAX_WORK, Levels
from .poisson_binomial import poisson_binomial

MAX_JOINT_CELLS = 1 << 25
_STEPS_BETWEEN_TRIMS = 32
_MANY_LONE_UNITS = 32  # of one weight: from here on, multiplying them in pairs is quicker
CHANCE, REWARD = 0, 1  # the two layers of a distribution that carries a reward


class JointCapacity(NamedTuple):
    losses: "CapacityGrid"
    capacities: "CapacityGrid"
    probability: Array  # (loss levels, capacity levels)


class _Rewards(NamedTuple):
    """What one unit of each group adds in each state, as (cases, groups)."""

    if_working: Array
    if_failed: Array


class _Outcomes(NamedTuple):
    """A column for 0, 1, ... working units of the first step's group, then of the next."""

    chance: Array  # (cases, columns)
    reward: Array | None  # that chance times the group's reward
    first_column: Array  # of each step


class CapacityGrid(Levels):
    """A fleet's exact capacity levels, and the chance of each."""

    def distribution(self, working: Chance) -> Array:
        """P(capacity = level), as (cases, levels), from each unit's chance as (cases, groups)."""
        return self._convolve(self._outcomes(working, None))[CHANCE]

    def with_reward(
        self, working: Chance, if_working: Array, if_failed: Array, least: int = 0
    ) -> Array:
        """The distribution, and beside it E[reward; capacity = level], as (2, cases, levels).

        Each unit adds to the reward what the (cases, groups) array for its state says. Levels
        before the index `least` are not wanted, and are left 0.
        """
        return self._convolve(self._outcomes(working, _Rewards(if_working, if_failed)), least)

    def joint(self, gone: Array, lost: Array, working: Array, most_lost: float) -> JointCapacity:
        """P(loss = a, capacity = b), where each unit is gone before, lost meanwhile or working.

        The chances have one value for each group. Losses above `most_lost` are left out.
        """
        group_of_unit = np.repeat(np.arange(len(self._counts)), self._counts)
        weights = np.asarray(self._given_weights)[group_of_unit]
        ones = np.ones(len(weights), dtype=int)
        losses = CapacityGrid(weights, ones, self._resolution, most_lost)
        capacities = CapacityGrid(weights, ones, self._resolution)
        cells = losses.size * capacities.size
        if cells > MAX_JOINT_CELLS or cells * len(weights) > MAX_WORK:
            raise self._too_fine(f"a joint distribution is limited to {MAX_JOINT_CELLS:,} pairs")

        before = np.ones((1, 1))  # (loss, capacity) of the units so far
        for step, group in enumerate(group_of_unit[capacities._order]):
            same_loss, *more_loss = losses._shifts(step)
            same_capacity, more_capacity = capacities._shifts(step)
            fates = [(gone, same_loss, same_capacity), (working, same_loss, more_capacity)]
            fates += [(lost, shift, same_capacity) for shift in more_loss]
            after = np.zeros((losses._sizes[step + 1], capacities._sizes[step + 1]))
            for chance, down, across in fates:
                after[_block(down.to, across.to)] += chance[group] * before[: down.moved]
            before = after
        return JointCapacity(losses, capacities, before)

    @rows_in_place()
    def _convolve(self, outcomes: _Outcomes, least: int = 0) -> Array:
        # Each is (layers, cases, levels). `before` holds the groups so far, and `after` one more.
        layers = 1 if outcomes.reward is None else 2
        before, after, scratch = np.empty((3, layers, len(outcomes.chance), self.size))
        lowest = 0  # below this level, every chance has underflowed to 0, or is not wanted
        may_lose = int(self._totals[-1]) - least
        for step in range(self._put_in_lightest(before, outcomes), len(self._units)):
            if self._is_dense and (step + 1) % _STEPS_BETWEEN_TRIMS == 0:
                occurs = before[..., lowest : self._sizes[step]].any(axis=(0, 1))
                lowest += int(np.argmax(occurs))
            if self._is_dense:
                lowest = max(lowest, int(self._totals[step]) - may_lose)
            self._add_group(step, outcomes, before, after, scratch, lowest)
            before, after = after, before
        before[..., : max(lowest, least)] = 0
        return before

    def _add_group(
        self,
        step: int,
        outcomes: _Outcomes,
        before: Array,
        after: Array,
        scratch: Array,
        lowest: int,
    ) -> None:
        """after[level + j · weight] = Σ_j before[level] · P(j of the group's units work)."""
        size = int(self._sizes[step + 1])
        if not self._is_dense:
            after[..., :size] = 0
        columns = range(*outcomes.first_column[step : step + 2])
        for column, (moved, to) in zip(columns, self._shifts(step), strict=False):
            # With none working no level moves, so that term is written straight into place.
            stays = column == columns.start and self._is_dense
            known = before[..., lowest:moved]
            term = (after if stays else scratch)[..., lowest:moved]
            np.multiply(known, outcomes.chance[:, column, None], out=term)
            if outcomes.reward is not None:
                term[REWARD] += known[CHANCE] * outcomes.reward[:, column, None]
            if stays:
                after[..., moved:size] = 0
            elif isinstance(to, slice):
                after[..., to.start + lowest : to.stop] += term
            else:
                after[..., to] += term

    def _put_in_lightest(self, distribution: Array, outcomes: _Outcomes) -> int:
        """Start the distribution with the lightest units, where that is simple.

        They need no convolution: j of them give j times their weight. Returns the steps done.
        """
        stride = int(self._strides[0]) if len(self._units) else 0
        if not (self._is_dense and stride and self._fits_whole(1)):
            distribution[..., 0] = 0
            distribution[CHANCE, :, 0] = 1
            return 0
        in_pairs = outcomes.reward is None and self._paired_steps > 0
        steps = self._paired_steps if in_pairs else 1
        columns = slice(outcomes.first_column[steps])
        chance = outcomes.chance[:, columns]
        multiples = slice(0, self._sizes[steps], stride)
        distribution[..., : self._sizes[steps]] = 0
        distribution[CHANCE, :, multiples] = poisson_binomial(chance) if in_pairs else chance
        if outcomes.reward is not None:
            distribution[REWARD, :, multiples] = outcomes.reward[:, columns]
        return steps

    @cached_property
    def _paired_steps(self) -> int:
        """How many of the first steps are lone units of one weight, if that is many."""
        is_lone_and_lightest = (self._strides == self._strides[:1]) & (self._units == 1)
        lone = int(np.argmin(np.append(is_lone_and_lightest, False)))
        return (
            lone if lone > _MANY_LONE_UNITS and self._strides[0] and self._fits_whole(lone) else 0
        )

    def _fits_whole(self, steps: int) -> bool:
        """Whether the first steps, all of the lightest weight, stay under the grid's ceiling."""
        return int(self._sizes[steps]) > int(self._strides[0]) * int(self._units[:steps].sum())

    def _outcomes(self, working: Chance, rewards: _Rewards | None) -> _Outcomes:
        widths = self._units + 1
        first_column = np.append(0, np.cumsum(widths))
        if rewards is None and first_column[-1] == 2 * len(widths):  # every unit is alone
            sides = [side.take(self._order, axis=1) for side in (working.q, working.p)]
            chance = np.stack(sides, axis=2).reshape(len(working.p), first_column[-1])
            return _Outcomes(chance, None, first_column)
        group = np.repeat(self._order, widths)
        units = np.repeat(self._units, widths)
        up = np.arange(first_column[-1]) - np.repeat(first_column[:-1], widths)
        unit = working.take(np.s_[:, group])
        # A lone unit's chances are taken as given, to the last bit.
        chance = np.where(up, unit.p, unit.q)
        if (units > 1).any():
            chance = np.where(units == 1, chance, np.exp(log_binomial(up, units, unit)))
        if rewards is None:
            return _Outcomes(chance, None, first_column)
        reward = up * rewards.if_working[:, group] + (units - up) * rewards.if_failed[:, group]
        return _Outcomes(chance, chance * reward, first_column)


def _block(rows: slice | Array, columns: slice | Array) -> tuple[slice | Array, slice | Array]:
    """An index for every pair of these rows and columns."""
    if isinstance(rows, slice) or isinstance(columns, slice):
        return rows, columns
    return rows[:, None], columns
