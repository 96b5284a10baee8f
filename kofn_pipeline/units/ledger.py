"""Agreeing on a study's units, from all that its numbers were written in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from ..errors import BadValue, InputError, listed, log
from .amounts import Amounts, Array, scaled
from .names import TIME, Dimension, Unit, time_unit_named

NOUNS = {"time": "a time", "rate": "a rate", "capacity": "a capacity", "energy": "an energy"}
EXAMPLES = {"time": "8 h", "rate": "2e-6/h", "capacity": "100 MW"}


class Mention(NamedTuple):
    """One of a study's values, as far as units go."""

    what: str
    dimension: Dimension
    unit: Unit | None  # None for a bare number
    origin: Literal["value", "header", "default"] = "value"
    is_input: bool = True  # or else a variable of the user's own

    def __str__(self) -> str:
        return f"{self.what} (in {self.unit.label})" if self.unit else self.what


@dataclass(frozen=True)
class Units:
    """What a study's plain numbers are in; None where nothing says."""

    time: str | None = None
    capacity: str | None = None
    of_family: Mapping[str, str] = field(default_factory=dict)
    # Where only headers name units and nothing had to be converted, expressions see the columns
    # of a file as they are written: they may do their own converting.
    converts_variables: bool = True

    def factor(self, unit: Unit) -> Fraction:
        return unit.factor_to(self.of_family.get(unit.family))

    def of(self, dimension: Dimension | None) -> Unit | None:
        name = self.capacity if dimension == "capacity" else self.time
        return Unit(dimension, name) if name and dimension in ("time", "rate", "capacity") else None

    def converted(self, amounts: Amounts, dimension: Dimension | None) -> Array:
        """Plain numbers, masked if any is empty."""
        factors = [self.factor(written.unit.fitted_to(dimension)) for written in amounts.written]
        numbers = amounts.numbers
        if amounts.codes is None:
            numbers = scaled(numbers, factors[0])
        elif any(factor != 1 for factor in factors):
            numbers = numbers.copy()
            for factor in set(factors) - {1}:
                rows = np.array([other == factor for other in factors])[amounts.codes]
                numbers[rows] = scaled(numbers[rows], factor)
        return np.ma.MaskedArray(numbers, amounts.empty) if amounts.empty.any() else numbers


class Ledger:
    def __init__(self, time_unit: str | None, place: str = "") -> None:
        self._time_unit = None if time_unit is None else time_unit_named(time_unit)
        self._place = f"{place}: " if place else ""
        self._mentions: list[Mention] = []

    def add(self, mention: Mention) -> None:
        self._mentions.append(mention)

    def note(
        self, what: str, amounts: Amounts, dimension: Dimension | None, *, is_input: bool = True
    ) -> None:
        """Raises `BadValue` at the first number whose unit is of another dimension."""
        # 0 and inf are the same in any unit.
        telling = ~amounts.empty & (amounts.numbers != 0) & np.isfinite(amounts.numbers)
        for code, (unit, in_header) in enumerate(amounts.written):
            unit = unit.fitted_to(dimension)
            rows = amounts.rows_in(code)
            if unit.dimension not in (None, dimension) and (rows & ~amounts.empty).any():
                raise BadValue(int(np.argmax(rows & ~amounts.empty)), _misfit(unit, dimension))
            if dimension and (rows & (~amounts.empty if unit.dimension else telling)).any():
                origin: Literal["header", "value"] = "header" if in_header else "value"
                self.add(
                    Mention(what, dimension, unit if unit.dimension else None, origin, is_input)
                )

    def decide(self) -> Units:
        inputs = [mention for mention in self._mentions if mention.is_input]
        explicit = self._time_unit or any(m.unit and m.origin == "value" for m in self._mentions)
        named = [mention.unit for mention in inputs if mention.unit]
        is_scaled = any(unit.factor != 1 for unit in named)
        is_mixed = len({unit.name for unit in named}) > len({unit.family for unit in named})
        converts_variables = bool(explicit or is_scaled or is_mixed)
        mentions = self._mentions if converts_variables else inputs

        time = self._time([m for m in mentions if m.dimension in ("time", "rate")])
        capacity = self._capacity([m for m in inputs if m.dimension == "capacity"])
        of_family = {m.unit.family: m.unit.name for m in reversed(mentions) if m.unit}
        of_family |= {Unit("capacity", capacity).family: capacity} if capacity else {}
        of_family |= {TIME: time} if time else {}
        return Units(time, capacity, of_family, converts_variables)

    def _time(self, mentions: Sequence[Mention]) -> str | None:
        if self._time_unit:
            defaults = [mention for mention in mentions if mention.origin == "default"]
            self._warn_of_bare(defaults, self._time_unit, "Give a value, to be sure.")
            return self._time_unit
        names = {mention.unit.name for mention in mentions if mention.unit}
        if not names:
            return None
        name = names.pop() if len(names) == 1 else "h"
        self._settle_bare(mentions, name, f'set time_unit, as in time_unit = "{name}"')
        return name

    def _capacity(self, mentions: Sequence[Mention]) -> str | None:
        """That of the first to name one. Tables are noted first, so it is the weights'."""
        named = [(mention, mention.unit) for mention in mentions if mention.unit]
        if not named:
            return None
        first, unit = named[0]
        for other, its_unit in named:
            if its_unit.family != unit.family:
                raise InputError(
                    f"{first} measures {unit.family}, but {other} measures {its_unit.family}. "
                    "Give both in units of one kind."
                )
        self._settle_bare(mentions, unit.name, "take the units off all the capacities")
        return unit.name

    def _settle_bare(self, mentions: Sequence[Mention], name: str, other_cure: str) -> None:
        bare = [mention for mention in mentions if mention.unit is None]
        named = [mention for mention in mentions if mention.unit]
        if not bare:
            return
        if all(m.origin == "header" and m.unit and m.unit.name == name for m in named):
            self._warn_of_bare(bare, name, f"That is the unit of {named[0].what}.")
            return
        example = EXAMPLES[bare[0].dimension]
        shown = next((mention for mention in named if mention.origin == "value"), None)
        subject = str(shown) if shown else listed(list(dict.fromkeys(map(str, named))))
        raise InputError(
            f"there is a unit on {subject}, but none on {listed(_whats(bare))}. "
            f'Give every value its unit, as in "{example}"; or {other_cure}.'
        )

    def _warn_of_bare(self, bare: Sequence[Mention], name: str, remark: str) -> None:
        readings = [
            f"{m.what} is read {'per' if m.dimension == 'rate' else 'in'} {name}" for m in bare
        ]
        if readings:
            said = listed(list(dict.fromkeys(readings)))
            log.warning("%swith no unit of its own, %s. %s", self._place, said, remark)


def _whats(mentions: Sequence[Mention]) -> list[str]:
    return list(dict.fromkeys(mention.what for mention in mentions))


def _misfit(unit: Unit, dimension: Dimension | None) -> str:
    found = f"{unit.label} is the unit of {NOUNS[str(unit.dimension)]}"
    if dimension is None:
        return f"{found}, but this is declared as a plain number. Take the unit off."
    return f'{found}, but this is {NOUNS[dimension]}, such as "{EXAMPLES[dimension]}".'
