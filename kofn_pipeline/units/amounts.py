"""Numbers as their author wrote them, each with its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .names import PLAIN, Unit, unit_named

Array = NDArray[Any]
_NUMBER = r"(?:\d[\d_]{0,400}\.?\d{0,400}|\.\d{1,400})(?:[eE][-+]?\d{1,4})?"
_QUANTITY = re.compile(
    rf"\s*(?P<number>[-+]?(?:{_NUMBER}|inf(?:inity)?))"
    rf"(?:\s*/\s*(?P<under>{_NUMBER})(?![\d^⁰¹²³⁴⁵⁶⁷⁸⁹]))?(?P<unit>.*)",
    re.ASCII | re.IGNORECASE | re.DOTALL,
)
_LONGEST_QUANTITY = 500
_SHORT_DECIMAL = 13  # digits
_LARGEST_EXACT_POWER = 22  # of ten, in a float
VARIABLE = r"^\{\s*([^{}]*[^{}\s])\s*\}$"  # a cell such as {pumps}


class Quantity(NamedTuple):
    number: float
    unit: Unit


def quantity_of(value: Any) -> Quantity | None:
    """Of text such as "18 months" or "1/8760", or of a timedelta. None if it is neither."""
    if isinstance(value, timedelta | np.timedelta64):
        hour = timedelta(hours=1) if isinstance(value, timedelta) else np.timedelta64(1, "h")
        try:
            return Quantity(float(value / hour), Unit("time", "h"))
        except TypeError:  # NumPy's months and years have no fixed length
            return None
    if not isinstance(value, str) or len(value) > _LONGEST_QUANTITY:
        return None
    found = _QUANTITY.fullmatch(value.replace("−", "-").replace("∞", "inf"))
    unit = found and unit_after_number(found["unit"], after_fraction=bool(found["under"]))
    if not found or not unit:
        return None
    try:
        return Quantity(float(found["number"]) / float(found["under"] or 1), unit)
    except (ValueError, ZeroDivisionError):
        return None


def unit_after_number(text: str, *, after_fraction: bool = False) -> Unit | None:
    """More digits are no unit here: they would be the rest of a number that was misread."""
    text = text.strip()
    unit = unit_named(text)
    starts_with_digit = text[:1].isdigit() and not text.startswith("1/")
    if unit is None or starts_with_digit or text in ("-", "#") or re.match(r"[eE][-+]?\d", text):
        return None
    if after_fraction and re.match(r"/\s*\d", text):  # 31/01/2024 is a date
        return None
    return replace(unit, may_be_rate=True) if after_fraction and unit.dimension == "time" else unit


class Written(NamedTuple):
    unit: Unit
    in_header: bool = False


BARE = Written(PLAIN)


@dataclass(frozen=True)
class Amounts:
    """A column of numbers. Row i is in the unit `written[codes[i]]`."""

    numbers: Array
    empty: Array
    written: Sequence[Written] = (BARE,)
    codes: Array | None = None  # None where all rows are alike
    variables: Mapping[str, Array] = field(default_factory=dict)  # which rows each one fills

    def __len__(self) -> int:
        return len(self.numbers)

    def rows_in(self, code: int) -> Array:
        return np.ones(len(self), dtype=bool) if self.codes is None else self.codes == code

    def take(self, rows: Array) -> "Amounts":
        codes = None if self.codes is None else self.codes[rows]
        variables = {name: at[rows] for name, at in self.variables.items() if at[rows].any()}
        return Amounts(self.numbers[rows], self.empty[rows], self.written, codes, variables)

    def under(self, header: Unit) -> "Amounts":
        """With a header's unit, for the cells that name none. A % in both counts once."""

        def headed(cell: Written) -> Written:
            if cell.unit.dimension is not None:
                return cell
            is_repeated = cell.unit.factor != 1 and header.factor == cell.unit.factor
            factor = header.factor if is_repeated else header.factor * cell.unit.factor
            return Written(replace(header, factor=factor), in_header=True)

        return replace(self, written=[headed(cell) for cell in self.written])


def joined(parts: Sequence[Amounts]) -> Amounts:
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(len(part.written) for part in parts)])
    codes = [
        start + (np.zeros(len(part), dtype=int) if part.codes is None else part.codes)
        for start, part in zip(starts, parts, strict=False)
    ]
    return Amounts(
        np.concatenate([part.numbers for part in parts]),
        np.concatenate([part.empty for part in parts]),
        [written for part in parts for written in part.written],
        np.concatenate(codes),
    )


def scaled(numbers: Array, factor: Fraction) -> Array:
    """The product, as the decimal that a person would get: 1.1 GW is 1100 MW, to the last bit."""
    if factor == 1:
        return numbers
    with np.errstate(all="ignore"):
        product = numbers * float(factor.numerator) / float(factor.denominator)
        digits = _SHORT_DECIMAL - np.ceil(np.log10(np.abs(product)))
        power = 10.0 ** np.clip(digits, 0, _LARGEST_EXACT_POWER)
        rounded = np.rint(product * power) / power
        return np.where(np.abs(rounded - product) <= 4e-16 * np.abs(product), rounded, product)
