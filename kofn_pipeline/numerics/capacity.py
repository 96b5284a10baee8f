"""The distribution of a fleet's working capacity, on an exact grid of its weights.

Units are added by shifting and adding: only sums of products occur, so tails keep their
relative accuracy. An FFT would lose them.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import Array
from .binomial import log_binomial
from .chance import Chance

MAX_LEVELS = 1 << 24
MAX_SPARSE_LEVELS = 1 << 21
MAX_JOINT_CELLS = 1 << 25
MAX_WORK = 10**11
# A level this close to a demand meets it: the demand may carry a few roundings of its own.
_TIE = 2e-15

Shift = tuple[int, slice | Array]  # how many old levels move, and where to


class JointCapacity(NamedTuple):
    losses: "CapacityGrid"
    capacities: "CapacityGrid"
    probability: Array  # (loss levels, capacity levels)


class CapacityGrid:
    """The capacities that groups of `counts` units of the given `weights` can add up to.

    Weights are taken as the decimals that they print as, and counted in their greatest common
    divisor. Where few of its multiples can occur, only those are kept. Weights are rounded only
    to an explicit `resolution`. Levels above `ceiling` are left out.
    """

    def __init__(
        self,
        weights: Sequence[float] | Array,
        counts: Sequence[int] | Array,
        resolution: float | None = None,
        ceiling: float = math.inf,
    ) -> None:
        self._arguments = (weights, counts, resolution)
        distinct, inverse = np.unique(weights, return_inverse=True)
        exact = [_decimal(weight) for weight in distinct.tolist()]
        if resolution is not None:
            unit = _decimal(float(resolution))
            exact = [math.floor(weight / unit + Fraction(1, 2)) * unit for weight in exact]
        denominator = math.lcm(*(weight.denominator for weight in exact))
        scaled = [weight.numerator * (denominator // weight.denominator) for weight in exact]
        divisor = math.gcd(*scaled) or 1
        self._step = Fraction(divisor, denominator)
        steps = [weight // divisor for weight in scaled]
        self.weights = np.array([float(weight) for weight in exact])[inverse]
        # Light units first, so that the arrays stay short for as long as they can.
        self._groups = [
            (int(group), steps[inverse[group]], int(counts[group]))
            for group in np.argsort(self.weights, kind="stable")
            if counts[group]
        ]
        self._top = sum(steps * count for _, steps, count in self._groups)
        if ceiling < self._top * self._step:
            self._top = math.floor(Fraction(ceiling * (1 + _TIE)) / self._step)
        self._sums = self._sparse_sums()
        totals = accumulate((steps * count for _, steps, count in self._groups), initial=0)
        self._sizes = [len(sums) for sums in self._sums] or [min(t, self._top) + 1 for t in totals]
        work = sum(size * group[2] for size, group in zip(self._sizes, self._groups, strict=False))
        if self._sizes[-1] > MAX_LEVELS or work > MAX_WORK:
            raise self._too_fine(f"the limits are {MAX_LEVELS:,} levels and {MAX_WORK:.0e} steps")

    @cached_property
    def levels(self) -> Array:
        """The capacities, ascending, each the float nearest to its exact decimal value."""
        multiples = self._sums[-1] if self._sums else np.arange(self._top + 1)
        numerator, denominator = self._step.as_integer_ratio()
        if max(self._top, 1) * numerator < 2**53 and denominator < 2**53:
            return multiples * numerator / denominator
        return (multiples.astype(object) * numerator / denominator).astype(float)

    def index_meeting(self, demand: Array, helped_by: float = 0.0) -> Array:
        """The index of the least level that meets each demand; `len(levels)` if none does."""
        return np.searchsorted(
            self.levels + helped_by if helped_by else self.levels, demand * (1 - _TIE)
        )

    def index_of(self, capacity: Array, noise: Array | float = 0.0) -> Array:
        """The index of the level that equals each capacity (to within `noise`), or −1."""
        index = np.minimum(self.index_meeting(capacity - noise), len(self.levels) - 1)
        return np.where(np.abs(self.levels[index] - capacity) <= _TIE * capacity + noise, index, -1)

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
        for stage, (unit, _, _) in enumerate(capacities._groups):
            new = np.zeros((losses._sizes[stage + 1], capacities._sizes[stage + 1]))
            down, across = list(losses._shifts(stage)), list(capacities._shifts(stage))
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
        old[0, :, 0], old[1:, :, 0] = 1, 0
        masses, gains = self._outcomes(working, rewards)
        start = 0
        for stage, (_, steps, count) in enumerate(self._groups):
            before, after = self._sizes[stage : stage + 2]
            mass, gain = masses[:, start : start + count + 1], gains[:, start : start + count + 1]
            start += count + 1
            if before == 1 and after == steps * count + 1 > 1 and not self._sums:
                # A first group is its own binomial, however many units it has.
                new[..., :after] = 0
                new[..., :after:steps] = old[..., :1] * mass
                new[1:, :, :after:steps] += old[0, :, :1] * gain
            else:
                for j, (moved, to) in enumerate(self._shifts(stage)):
                    in_place = j == 0 and not self._sums
                    term = (new if in_place else scratch)[..., :moved]
                    np.multiply(old[..., :moved], mass[:, j, None], out=term)
                    if rewards:
                        term[1] += old[0, :, :moved] * gain[:, j, None]
                    if j == 0:
                        new[..., moved if in_place else 0 : after] = 0
                    if not in_place:
                        new[..., to] += term
            old, new = new, old
        return old

    def _outcomes(
        self, working: Chance, rewards: tuple[Array, Array] | None
    ) -> tuple[Array, Array]:
        """The chance that 0, 1, ... units work, group after group; and that times their reward."""
        group, counts = (np.array([g[i] for g in self._groups], dtype=int) for i in (0, 2))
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

    def _shifts(self, stage: int) -> Iterator[Shift]:
        """Where the levels before a group go when 0, 1, ... of its units work."""
        _, steps, count = self._groups[stage]
        for offset in (j * steps for j in range(count + 1)):
            if offset > self._top:
                return
            if self._sums:
                shifted = self._sums[stage] + offset
                shifted = shifted[shifted <= self._top]
                yield len(shifted), np.searchsorted(self._sums[stage + 1], shifted)
            else:
                moved = min(self._sizes[stage], self._top + 1 - offset)
                yield moved, slice(offset, offset + moved)

    def _sparse_sums(self) -> list[Array]:
        """The sums that can occur after each group; empty where the full grid is better."""
        outcomes = sum(math.log2(count + 1) for _, steps, count in self._groups if steps)
        if self._top < MAX_LEVELS and outcomes + 4 > math.log2(self._top + 1):
            return []
        fits = sum(steps * count for _, steps, count in self._groups) < 2**62
        limit = MAX_SPARSE_LEVELS if fits else MAX_SPARSE_LEVELS >> 3
        sums = [np.zeros(1, dtype=np.int64 if fits else object)]
        for _, steps, count in self._groups:
            too_many = len(sums[-1]) * (count + 1) > 4 * limit
            if not too_many:
                offsets = np.arange(count + 1).astype(sums[0].dtype) * steps
                merged = np.sort((offsets[:, None] + sums[-1]).ravel(), kind="stable")
                sums.append(
                    merged[np.append(True, merged[1:] != merged[:-1]) & (merged <= self._top)]
                )
            if too_many or len(sums[-1]) > limit or sum(map(len, sums)) > 8 * limit:
                return []
        return sums

    def _too_fine(self, limit: str) -> InputError:
        return InputError(
            f"the weights have a common step of {float(self._step):g}, which gives "
            f"{self._top + 1:.3g} capacity levels; {limit}. Set the input `resolution` to round "
            "every weight to a coarser step, such as 0.1 or 1."
        )


def _decimal(value: float) -> Fraction:
    return Fraction(int(value)) if value % 1 == 0 and value < 2**53 else Fraction(repr(value))
