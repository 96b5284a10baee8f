"""The capacities that a fleet can have, exactly."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..errors import InputError
from .arrays import Array

MAX_LEVELS = 1 << 24
MAX_SPARSE_LEVELS = 1 << 21
MAX_WORK = 10**11
# A level this close to a demand meets it: the demand may carry a few roundings of its own.
_TIE = 2e-15
_PRIME = 2**61 - 1

Shift = tuple[int, slice | Array]  # how many old levels move, and where to


class Levels:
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
        self.weights = np.array([float(weight) for weight in exact])[inverse]
        # Groups are added in stages, the light ones first, so that the arrays stay short.
        order, units = np.argsort(self.weights, kind="stable"), np.asarray(counts, dtype=np.int64)
        self._columns = order[units[order] > 0]
        self._units = units[self._columns]
        self._fits_int64 = max(scaled) // divisor * max(int(units.sum()), 1) < 2**62
        steps = np.array(
            [weight // divisor for weight in scaled], dtype=np.int64 if self._fits_int64 else object
        )
        self._steps = steps[inverse[self._columns]]
        totals = np.append(0, np.cumsum(self._steps * self._units))
        self._top = int(totals[-1])
        if ceiling < self._top * self._step:
            self._top = math.floor(Fraction(ceiling * (1 + _TIE)) / self._step)
        self._known_shifts: dict[int, list[Shift]] = {}
        self._sums = self._sparse_sums()
        sizes = (
            np.array([len(sums) for sums in self._sums])
            if self._sums
            else totals.clip(0, min(self._top, MAX_LEVELS)) + 1
        )
        self._sizes: list[int] = sizes.tolist()
        work = (sizes[:-1] * self._units).sum()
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

    def _shifts(self, stage: int) -> list[Shift]:
        """Where the levels before a group go when 0, 1, ... of its units work."""
        if stage not in self._known_shifts:
            steps, count = int(self._steps[stage]), int(self._units[stage])
            offsets = (j * steps for j in range(count + 1) if j * steps <= self._top)
            self._known_shifts[stage] = [self._shift(stage, offset) for offset in offsets]
        return self._known_shifts[stage]

    def _shift(self, stage: int, offset: int) -> Shift:
        if not self._sums:
            moved = min(self._sizes[stage], self._top + 1 - offset)
            return moved, slice(offset, offset + moved)
        shifted = self._sums[stage] + offset
        shifted = shifted[shifted <= self._top]
        return len(shifted), np.searchsorted(self._sums[stage + 1], shifted)

    def _sparse_sums(self) -> list[Array]:
        """The sums that can occur after each group; empty where the full grid is better."""
        outcomes = np.log2(self._units[self._steps > 0] + 1).sum()
        if self._top < MAX_LEVELS and outcomes + 4 > math.log2(self._top + 1):
            return []
        if self._fits_int64:
            return self._sums_as(np.int64)
        # Python's integers are slow. Remainders show quickly whether the sums are too many.
        return self._sums_as(np.int64, _PRIME) and self._sums_as(object)

    def _sums_as(self, dtype: type, modulus: int | None = None) -> list[Array]:
        sums: list[Array] = [np.zeros(1, dtype=dtype)]
        for steps, count in zip(self._steps.tolist(), self._units.tolist(), strict=True):
            if len(sums[-1]) * (count + 1) > 4 * MAX_SPARSE_LEVELS:
                return []
            offsets = np.arange(count + 1).astype(object) * steps
            merged = (offsets % modulus if modulus else offsets).astype(dtype)[:, None] + sums[-1]
            merged = np.sort(
                merged % modulus if modulus else merged[merged <= self._top],
                axis=None,
                kind="stable",
            )
            sums.append(merged[np.append(True, merged[1:] != merged[:-1])])
            if len(sums[-1]) > MAX_SPARSE_LEVELS or sum(map(len, sums)) > 8 * MAX_SPARSE_LEVELS:
                return []
        return sums

    def _too_fine(self, limit: str) -> InputError:
        return InputError(
            f"the weights have a common step of {float(self._step):g}, which gives "
            f"{Decimal(self._top + 1):.3g} capacity levels; {limit}. Set the input "
            "`resolution` to round every weight to a coarser step, such as 0.1 or 1."
        )


def _decimal(value: float) -> Fraction:
    return Fraction(int(value)) if value % 1 == 0 and value < 2**53 else Fraction(repr(value))
