"""The capacities that a fleet can have, exactly."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import Array

MAX_LEVELS = 1 << 24
MAX_SPARSE_LEVELS = 1 << 21
MAX_WORK = 10**11
# A level this close to a demand meets it: the demand may carry a few roundings of its own.
_TIE = 2e-15
_PRIME = 2**61 - 1
_WORTH_NOT_LISTING = 1 << 14  # levels


class Shift(NamedTuple):
    moved: int  # how many of the lowest levels move; the rest would pass the ceiling
    to: slice | Array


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
        self._given_weights = weights
        self._counts = np.asarray(counts, dtype=np.int64)
        self._resolution = resolution
        distinct = np.unique(weights)
        inverse = distinct.searchsorted(weights)
        scaled, denominator = _over_one_denominator(distinct.tolist(), resolution)
        divisor = math.gcd(*scaled) or 1
        self._spacing = Fraction(divisor, denominator)
        self.weights = np.array([weight / denominator for weight in scaled])[inverse]
        # Groups are added one step at a time, the light ones first, so that the arrays stay short.
        # For each step: its group, that group's units, and one unit's weight in spacings.
        order = np.argsort(self.weights, kind="stable")
        self._order = order[self._counts[order] > 0]
        self._units = self._counts[self._order]
        self._fits_int64 = max(scaled) // divisor * max(int(self._units.sum()), 1) < 2**62
        strides = np.array(
            [weight // divisor for weight in scaled], dtype=np.int64 if self._fits_int64 else object
        )
        self._strides = strides[inverse[self._order]]
        self._totals = np.append(0, np.cumsum(self._strides * self._units))  # before each step
        self._top = int(self._totals[-1])
        if math.isfinite(ceiling) and ceiling < self._top * self._spacing:
            self._top = math.floor(Fraction(ceiling * (1 + _TIE)) / self._spacing)
        self._known_shifts: dict[int, list[Shift]] = {}
        self._sums = self._sparse_sums()
        self._is_dense = not self._sums
        sizes = (
            np.array([len(sums) for sums in self._sums])
            if self._sums
            else np.minimum(self._totals, min(self._top, MAX_LEVELS)) + 1
        )
        self._sizes: Array = sizes.astype(np.int64)  # the levels before each step, and at the end
        work = (sizes[:-1] * self._units).sum()
        if self.size > MAX_LEVELS or work > MAX_WORK:
            raise self._too_fine(f"the limits are {MAX_LEVELS:,} levels and {MAX_WORK:.0e} steps")

    @property
    def size(self) -> int:
        """How many levels there are."""
        return int(self._sizes[-1])

    @cached_property
    def levels(self) -> Array:
        """The capacities, ascending, each the float nearest to its exact decimal value."""
        return self._capacities(self._sums[-1] if self._sums else np.arange(self.size))

    def index_meeting(self, demand: Array, helped_by: float = 0.0) -> Array:
        """The index of the least level that meets each demand; `size` if none does."""
        wanted = demand * (1 - _TIE)
        if helped_by or not self._is_dense or self.size < _WORTH_NOT_LISTING:
            return np.searchsorted(self.levels + helped_by if helped_by else self.levels, wanted)
        # The quotient's rounding cannot move it by half a level.
        nearest = np.rint(np.clip(wanted / float(self._spacing), 0, self._top)).astype(np.int64)
        return nearest + (self._capacities(nearest) < wanted)

    def _capacities(self, multiples: Array) -> Array:
        numerator, denominator = self._spacing.as_integer_ratio()
        if max(self._top, 1) * numerator < 2**53 and denominator < 2**53:
            return multiples * float(numerator) / denominator
        return np.asarray(multiples.astype(object) * numerator / denominator, dtype=float)

    def index_of(self, capacity: Array, noise: Array | float = 0.0) -> Array:
        """The index of the level that equals each capacity (to within `noise`), or −1."""
        index = np.minimum(self.index_meeting(capacity - noise), self.size - 1)
        return np.where(np.abs(self.levels[index] - capacity) <= _TIE * capacity + noise, index, -1)

    def _shifts(self, step: int) -> list[Shift]:
        """Where the levels before a group go when 0, 1, ... of its units work."""
        if step not in self._known_shifts:
            stride = int(self._strides[step])
            count = int(self._units[step])
            offsets = [j * stride for j in range(count + 1) if j * stride <= self._top]
            shifts = self._dense_shifts if self._is_dense else self._sparse_shifts
            self._known_shifts[step] = list(shifts(step, offsets))
        return self._known_shifts[step]

    def _dense_shifts(self, step: int, offsets: list[int]) -> Iterator[Shift]:
        size = int(self._sizes[step])
        for offset in offsets:
            moved = min(size, self._top + 1 - offset)
            yield Shift(moved, slice(offset, offset + moved))

    def _sparse_shifts(self, step: int, offsets: list[int]) -> Iterator[Shift]:
        for offset in offsets:
            shifted = self._sums[step] + offset
            shifted = shifted[shifted <= self._top]
            yield Shift(len(shifted), np.searchsorted(self._sums[step + 1], shifted))

    def _sparse_sums(self) -> list[Array]:
        """The sums that can occur after each group; empty where the full grid is better."""
        outcomes = np.log2(self._units[self._strides > 0] + 1).sum()
        if self._top < MAX_LEVELS and outcomes + 4 > math.log2(self._top + 1):
            return []
        if self._fits_int64:
            return self._sums_as(np.int64)
        # Python's integers are slow. Remainders show quickly whether the sums are too many.
        return self._sums_as(np.int64, _PRIME) and self._sums_as(object)

    def _sums_as(self, dtype: type, modulus: int | None = None) -> list[Array]:
        sums: list[Array] = [np.zeros(1, dtype=dtype)]
        for stride, count in zip(self._strides.tolist(), self._units.tolist(), strict=True):
            if len(sums[-1]) * (count + 1) > 4 * MAX_SPARSE_LEVELS:
                return []
            offsets = np.arange(count + 1).astype(object) * stride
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
            f"the weights have a common step of {float(self._spacing):g}, which gives "
            f"{Decimal(self._top + 1):.3g} capacity levels; {limit}. Set the input "
            "`resolution` to round every weight to a coarser step, such as 0.1 or 1."
        )


def _over_one_denominator(weights: list[float], resolution: float | None) -> tuple[list[int], int]:
    """The numerators of the decimals that the weights print as, and their denominator."""
    numbers = [*weights, float(resolution or 1)]
    ratios = [Decimal(repr(number)).as_integer_ratio() for number in numbers]
    denominator = math.lcm(*(own for _, own in ratios))
    *scaled, step = (numerator * (denominator // own) for numerator, own in ratios)
    if resolution is not None:
        scaled = [(2 * weight + step) // (2 * step) * step for weight in scaled]
    return scaled, denominator
