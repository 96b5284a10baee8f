"""The distribution of a fleet's working capacity, on an exact grid of its weights.

Units are added by shifting and adding: only sums of products occur, so tails keep their
relative accuracy. An FFT would lose them.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .binomial import log_binomial
from .chance import Chance
from .levels import MAX_WORK, Levels

MAX_JOINT_CELLS = 1 << 25
_MANY = 32


class JointCapacity(NamedTuple):
    losses: "CapacityGrid"
    capacities: "CapacityGrid"
    probability: Array  # (loss levels, capacity levels)


class CapacityGrid(Levels):
    """A fleet's exact capacity levels, and the chance of each."""

    def distribution(self, working: Chance) -> Array:
        """P(capacity = level), as (cases, levels), from each unit's chance as (cases, groups)."""
        return self._convolve(working, None)[0]

    def with_reward(self, working: Chance, if_working: Array, if_failed: Array) -> Array:
        """The distribution, and beside it E[reward; capacity = level], as (2, cases, levels).

        Each unit adds to the reward what the (cases, groups) array for its state says.
        """
        return self._convolve(working, (if_working, if_failed))

    def joint(self, gone: Array, lost: Array, working: Array, most_lost: float) -> JointCapacity:
        """P(loss = a, capacity = b), where each unit is gone before, lost meanwhile or working.

        The chances have one value for each group. Losses above `most_lost` are left out.
        """
        weights, counts, resolution = self._arguments
        owner = np.repeat(np.arange(len(counts)), counts)
        units = (np.asarray(weights)[owner], np.ones(len(owner), dtype=int), resolution)
        losses, capacities = CapacityGrid(*units, most_lost), CapacityGrid(*units)
        cells = losses._sizes[-1] * capacities._sizes[-1]
        if cells > MAX_JOINT_CELLS or cells * len(owner) > MAX_WORK:
            raise self._too_fine(f"a joint distribution is limited to {MAX_JOINT_CELLS:,} pairs")
        old = np.ones((1, 1))
        for stage, unit in enumerate(capacities._columns):
            new = np.zeros((losses._sizes[stage + 1], capacities._sizes[stage + 1]))
            down, across = losses._shifts(stage), capacities._shifts(stage)
            for chance, i, j in ((gone, 0, 0), (working, 0, 1), (lost, 1, 0)):
                if i < len(down):
                    (height, rows), (_, columns) = down[i], across[j]
                    if not isinstance(rows, slice) and not isinstance(columns, slice):
                        rows = rows[:, None]
                    new[rows, columns] += chance[owner[unit]] * old[:height]
            old = new
        return JointCapacity(losses, capacities, old)

    def _convolve(self, working: Chance, rewards: tuple[Array, Array] | None) -> Array:
        old, new, scratch = np.empty((3, 2 if rewards else 1, len(working.p), self._sizes[-1]))
        masses, gains = self._outcomes(working, rewards)
        first, start = self._begin(old, masses, gains if rewards else None)
        low = 0  # below this level, every chance has underflowed to 0
        for stage in range(first, len(self._units)):
            before, after = self._sizes[stage : stage + 2]
            if not self._sums and stage % _MANY == _MANY - 1:
                low += int(np.argmax(old[..., low:before].any(axis=(0, 1))))
            for j, (moved, to) in enumerate(self._shifts(stage)):
                in_place = j == 0 and not self._sums
                term = (new if in_place else scratch)[..., low:moved]
                np.multiply(old[..., low:moved], masses[:, start + j, None], out=term)
                if rewards:
                    term[1] += old[0, :, low:moved] * gains[:, start + j, None]
                if j == 0:
                    new[..., moved if in_place else 0 : after] = 0
                if not in_place:
                    new[..., slice(to.start + low, to.stop) if isinstance(to, slice) else to] += (
                        term
                    )
            old, new, start = new, old, start + int(self._units[stage]) + 1
        old[..., :low] = 0
        return old

    def _begin(self, state: Array, masses: Array, gains: Array | None) -> tuple[int, int]:
        """Put in the lightest units at one stroke. Returns the groups and outcomes used up."""
        steps, units = (int(x[0]) if len(x) else 0 for x in (self._steps, self._units))
        if self._sums or not steps or self._sizes[1] <= steps * units:
            state[0, :, 0], state[1:, :, 0] = 1, 0
            return 0, 0
        alike = int(np.argmin(np.append((self._steps == steps) & (self._units == 1), False)))
        if gains is None and alike > _MANY and self._sizes[alike] > steps * alike:
            done, used, mass = alike, 2 * alike, _poisson_binomial(masses[:, : 2 * alike])
        else:
            done, used, mass = 1, units + 1, masses[:, : units + 1]
        state[..., : self._sizes[done]] = 0
        state[0, :, : self._sizes[done] : steps] = mass
        if gains is not None:
            state[1, :, : self._sizes[done] : steps] = gains[:, :used]
        return done, used

    def _outcomes(
        self, working: Chance, rewards: tuple[Array, Array] | None
    ) -> tuple[Array, Array]:
        """The chance that 0, 1, ... units work, group after group; and that times their reward."""
        group, counts = self._columns, self._units
        up = np.arange((counts + 1).sum()) - np.repeat(
            np.cumsum(counts + 1) - counts - 1, counts + 1
        )
        group, counts = np.repeat(group, counts + 1), np.repeat(counts, counts + 1)
        chance = working.take(np.s_[:, group])
        # A lone unit's chances are taken as given, to the last bit.
        mass = np.where(
            counts == 1, np.where(up, chance.p, chance.q), np.exp(log_binomial(up, counts, chance))
        )
        if not rewards:
            return mass, mass
        return mass, mass * (up * rewards[0][:, group] + (counts - up) * rewards[1][:, group])


def _poisson_binomial(masses: Array) -> Array:
    """How many unlike units work, from each one's (q, p), by multiplying polynomials in pairs."""
    cases, units = len(masses), masses.shape[1] // 2
    factors = masses.reshape(cases, units, 2)
    while (count := factors.shape[1]) > 1:
        length = factors.shape[2]
        if count % 2:
            factors = np.concatenate([factors, np.tile(np.eye(1, length), (cases, 1, 1))], axis=1)
        left, right = factors[:, 0::2], factors[:, 1::2]
        factors = np.zeros((*left.shape[:2], 2 * length - 1))
        if length < 4 * _MANY:
            for j in range(length):
                factors[..., j : j + length] += left * right[..., j, None]
            continue
        for pair in np.ndindex(left.shape[:2]):
            # Most of a long polynomial has underflowed; only the rest is multiplied.
            (a, b), (c, d) = (np.flatnonzero(side[pair])[[0, -1]] for side in (left, right))
            factors[pair][a + c : b + d + 1] = np.convolve(
                left[pair][a : b + 1], right[pair][c : d + 1]
            )
    return factors[:, 0, : units + 1]
