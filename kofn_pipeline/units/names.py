"""The units that are known, and the ways in which people write them."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from ..errors import InputError

Dimension = Literal["time", "rate", "capacity", "energy"]
TIME = "time"  # the family of times and rates; each kind of capacity is a family of its own
_LONGEST_UNIT = 60

# Each unit's size in hours, and its other spellings.
_TIMES = {
    "s": (Fraction(1, 3600), "sec secs second seconds"),
    "min": (Fraction(1, 60), "mins minute minutes"),
    "h": (Fraction(1), "hr hrs hour hours"),
    "d": (Fraction(24), "day days"),
    "week": (Fraction(168), "wk wks weeks"),
    "month": (Fraction(730), "mo mos mth mths months"),
    "y": (Fraction(8760), "a yr yrs year years annum"),
}
_CAPACITIES = {
    "power": {"W": 1, "kW": 10**3, "MW": 10**6, "GW": 10**9, "TW": 10**12},
    "apparent power": {"VA": 1, "kVA": 10**3, "MVA": 10**6, "GVA": 10**9},
    "flow": {"l/h": 1, "l/min": 60, "l/s": 3600, "m3/h": 10**3, "m3/s": 3600 * 10**3},
    "mass flow": {"kg/h": 1, "t/h": 10**3, "kg/s": 3600},
    "data": {"MB": 1, "GB": 10**3, "TB": 10**6, "PB": 10**9},
}
_SIZES = {name: size for name, (size, _) in _TIMES.items()} | {
    name: Fraction(size) for family in _CAPACITIES.values() for name, size in family.items()
}
_FAMILIES = {name: family for family, units in _CAPACITIES.items() for name in units}
_TIME_WORDS = {word: name for name, (_, rest) in _TIMES.items() for word in (name, *rest.split())}
_CAPACITY_WORDS = {name.casefold(): name for name in _FAMILIES}
_CAPACITY_WORDS |= {"kwe": "kW", "mwe": "MW", "gwe": "GW"}
_NOT_MEGA_OR_NOT_BYTES = ("mW", "Mb", "Gb", "Tb")

_FACTOR_WORDS = {
    **dict.fromkeys(["%", "percent", "per cent", "pct"], Fraction(1, 100)),
    **{"ppm": Fraction(1, 10**6), "‰": Fraction(1, 1000)},
    **{"thousand": Fraction(10**3), "million": Fraction(10**6), "billion": Fraction(10**9)},
}
_PLAIN_WORDS = (
    *("", "-", "1", "#", "pu", "p.u.", "fraction", "count", "units", "pcs"),
    *("$", "€", "£", "usd", "eur", "gbp"),
)
_SHORTHANDS = {"fit": "1e-9/h", "fits": "1e-9/h", "fpmh": "1e-6/h", "p.a.": "/y", "pa": "/y"}
_FACTOR = (
    r"(?:[x×*·] ?)?(?:10\^ ?[-+]?\d{1,2}|10-\d{1,2}|1?e[-+]?\d{1,2}|\d{1,12}(?:\.\d{1,6})?|"
    + "|".join(_FACTOR_WORDS)
    + ")"
)
_EVENTS = r"(?:failures?|faults?|events?|outages?|repairs?|occ\.?|f)"
_SCALED = re.compile(rf"(?P<factor>{_FACTOR})? ?(?P<rest>.*)")
_PER = re.compile(
    rf"{_EVENTS}? ?(?:/|per\b) ?(?P<every>{_FACTOR})? ?(?:(?:unit|device)[- ])?(?P<time>[a-z]*)\.?"
)
_INVERSE = re.compile(r"(?P<time>[a-z]+)\^?-1")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")


@dataclass(frozen=True)
class Unit:
    """A FIT is Unit("rate", "h", 1e-9); a percent is Unit(None, "", 1/100)."""

    dimension: Dimension | None = None
    name: str = ""  # of the time or capacity that it is built on
    factor: Fraction = Fraction(1)
    may_be_rate: bool = False  # as in 1/8760 h, which is a time or a rate as the input needs

    @property
    def family(self) -> str:
        return _FAMILIES.get(self.name, TIME)

    @property
    def label(self) -> str:
        """How it is shown and stored. `unit_named` reads it back."""
        factor = "1" if self.factor == 1 else f"{float(self.factor):.0e}"
        if self.dimension == "rate":
            return f"{factor}/{self.name}"
        return self.name if self.factor == 1 else f"{factor} {self.name}".strip()

    def factor_to(self, name: str | None) -> Fraction:
        """What a number in this unit is multiplied by, to be in or per the named one."""
        if self.dimension is None or name is None:
            return self.factor
        ratio = _SIZES[self.name] / _SIZES[name]
        return self.factor * (1 / ratio if self.dimension == "rate" else ratio)

    def fitted_to(self, dimension: str | None) -> "Unit":
        return replace(self, dimension="rate") if self.may_be_rate and dimension == "rate" else self


PLAIN = Unit()


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit | None:
    """None if it is no known unit."""
    if len(text) > _LONGEST_UNIT or text.strip() in _NOT_MEGA_OR_NOT_BYTES:
        return None
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda found: "^" + found[0].translate(_SUPERSCRIPTS), text)
    text = " ".join(text.casefold().replace("−", "-").replace("_", " ").split())
    text = text.replace("m^3", "m3").removeprefix("in ")
    if text in _PLAIN_WORDS:
        return PLAIN
    scaled = _SCALED.fullmatch(_SHORTHANDS.get(text, text))
    assert scaled is not None
    factor = _factor(scaled["factor"])
    unit = _unscaled(_SHORTHANDS.get(scaled["rest"], scaled["rest"]))
    # A lone number in brackets, as in "Load (2024)", is a remark.
    if unit is None or not factor or (not scaled["rest"] and text.replace(".", "").isdigit()):
        return None
    return replace(unit, factor=unit.factor * factor)


def time_unit_named(text: str) -> str:
    """The usual spelling of a `time_unit`."""
    name = _TIME_WORDS.get(str(text).strip().casefold())
    if name is None:
        raise InputError(f"time_unit must be one of {', '.join(_TIMES)}; not {text!r}.")
    return name


def _unscaled(text: str) -> Unit | None:
    if not text:
        return PLAIN
    if text in _CAPACITY_WORDS:
        return Unit("capacity", _CAPACITY_WORDS[text])
    if text.removesuffix(".") in _TIME_WORDS:
        return Unit("time", _TIME_WORDS[text.removesuffix(".")])
    found = _PER.fullmatch(text) or _INVERSE.fullmatch(text)
    every = _factor(found.groupdict().get("every")) if found else 0
    if not found or not every:
        return None
    if found["time"] in _TIME_WORDS:
        return Unit("rate", _TIME_WORDS[found["time"]], 1 / Fraction(every))
    return Unit(factor=1 / Fraction(every)) if every != 1 and not found["time"] else None


def _factor(text: str | None) -> Fraction:
    text = re.sub(r"^[x×*·] ?", "", text or "1")
    if text in _FACTOR_WORDS:
        return _FACTOR_WORDS[text]
    return Fraction(re.sub(r"^(10\^ ?|10(?=-)|e)", "1e", text))
