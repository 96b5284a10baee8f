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
    def of(
        cls, spec: RangeSpec, start: Fraction, stop: Fraction, step: Fraction | None = None
    ) -> "Range":
        """From the spec's numbers, in the study's units."""
        if spec.count is not None:
            if step is not None:
                raise InputError("a range takes `step` or `count`, not both.")
            if spec.log and min(start, stop) <= 0:
                raise InputError("a log range needs `from` and `to` above 0.")
            if (spec.count == 1) != (start == stop):
                raise InputError("`count` must be 1 exactly when `from` equals `to`.")
            return cls(start, stop, spec.count, spec.log)
        if spec.log:
            raise InputError("a log range needs a `count`.")
        if not step or (stop - start) / step < 0:
            written_step = 1 if spec.step is None else spec.step
            raise InputError(
                f"the range from {spec.start} to {spec.to} in steps of {written_step} is empty. "
                "Swap its ends, or give a `step` that leads from one to the other."
            )
        steps = math.floor((stop - start) / step)
        whole = isinstance(spec.start, int) and isinstance(spec.step, int | None)
        whole = whole and step.denominator == 1 and abs(stop) + abs(start) < 2**53
        return cls(start, start + steps * step, steps + 1, whole=whole)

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
