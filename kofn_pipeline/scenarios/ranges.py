"""Ranges of numbers. They are never built whole, and give the decimals that a user would type."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..models.columns import Floats, Ints
from .schema import RangeSpec

MAX_POINTS = 10**10
_EXACT_VALUES = 4096


@dataclass(frozen=True)
class Range:
    start: Fraction
    stop: Fraction
    size: int
    log: bool = False
    whole: bool = False

    @classmethod
    def of(cls, spec: RangeSpec) -> "Range":
        if max(abs(spec.start), abs(spec.to), abs(spec.step or 0)) > 1.7e308:
            raise InputError("a range's numbers must fit a float.")
        start, stop = Fraction(repr(spec.start)), Fraction(repr(spec.to))
        if spec.count is not None:
            if spec.step is not None:
                raise InputError("a range takes `step` or `count`, not both.")
            if spec.log and min(start, stop) <= 0:
                raise InputError("a log range needs `from` and `to` above 0.")
            if (spec.count == 1) != (start == stop):
                raise InputError("`count` must be 1 exactly when `from` equals `to`.")
            return cls(start, stop, spec.count, spec.log)
        if spec.log:
            raise InputError("a log range needs a `count`.")
        step = Fraction(repr(1 if spec.step is None else spec.step))
        if step == 0 or (stop - start) / step < 0:
            raise InputError(
                f"the range from {spec.start} to {spec.to} in steps of {float(step):g} is empty. "
                "Swap its ends, or give a `step` that leads from one to the other."
            )
        steps = math.floor((stop - start) / step)
        whole = isinstance(spec.start, int) and isinstance(spec.step, int | None)
        return cls(
            start, start + steps * step, steps + 1, whole=whole and abs(stop) + abs(start) < 2**53
        )

    def take(self, index: Ints) -> Floats:
        if self.size <= _EXACT_VALUES:
            return self._exact[index]
        last = self.size - 1
        if self.log:
            low, high = math.log10(self.start), math.log10(self.stop)
            values = 10 ** ((low * (last - index) + high * index) / last)
        else:
            step = (self.stop - self.start) / last
            denominator = math.lcm(self.start.denominator, step.denominator)
            if max(abs(self.start), abs(self.stop), Fraction(1)) * denominator < 2**53:
                # One division of exact integers rounds as parsing the decimal would.
                return (
                    int(self.start * denominator) + index * int(step * denominator)
                ) / denominator
            values = float(self.start) + index * float(step)
        return np.where(
            index == 0, float(self.start), np.where(index == last, float(self.stop), values)
        )

    @cached_property
    def _exact(self) -> Floats:
        shares = [Fraction(i, max(self.size - 1, 1)) for i in range(self.size)]
        if not self.log:
            return np.array([float(self.start + (self.stop - self.start) * s) for s in shares])
        with localcontext(prec=30):
            start, stop = (Decimal(x.numerator) / x.denominator for x in (self.start, self.stop))
            span = (stop / start).ln()
            return np.array(
                [float(start * (span * s.numerator / s.denominator).exp()) for s in shares]
            )
