"""The units of what SQL computes, from the units of its columns.

None stands for a unit that is not known. So is that of a column times 1000: its author is
taken to have converted it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..errors import InputError
from ..units.names import PLAIN, TIME, Unit
from .tokens import Token, nested, split_at

_KEEP_THE_UNIT = (
    *("abs", "avg", "ceil", "coalesce", "first", "floor", "greatest", "ifnull", "last", "least"),
    *("lag", "lead", "max", "median", "min", "nullif", "quantile_cont", "quantile_disc", "round"),
    *("stddev", "sum"),
)
_COMPARES_ITS_ARGUMENTS = ("coalesce", "greatest", "ifnull", "least")
_TIME_FACTORS = (7, 12, 24, 52, 60, 168, 365, 365.25, 730, 3600, 8760, 8766, 1e6, 1e9)
_CAPACITY_FACTORS = (1e3, 1e6)
_END_OF_SELECT_LIST = ("from", "union", "except", "intersect", "where", "order", "limit")


class MixedUnits(InputError):
    def __init__(self, first: Unit, second: Unit) -> None:
        self.first = first
        self.second = second
        super().__init__(
            f"it puts numbers in {first.label} together with numbers in {second.label}. Convert "
            f'one by its factor, and name the unit of the result: as "total ({second.label})".'
        )


@dataclass
class Measurer:
    """If `strict`, a unit is given only where no constant could have changed it."""

    units: dict[str, Unit | None]  # of columns; any other is plain
    strict: bool = False

    def of_expression(self, sql: str) -> Unit | None:
        return self._of(nested(sql))

    def of_query(self, sql: str, columns: Sequence[str]) -> dict[str, Unit | None]:
        """Of the query's columns, by their names."""
        listed = self._selected(nested(sql))
        if len(listed) == len(columns):
            return dict(zip(columns, listed, strict=True))
        return {name: self.units.get(name) for name in columns}

    def _selected(self, level: Sequence[Token]) -> list[Unit | None]:
        """The units of a query's columns. Those with a name are also added to `units`."""
        inner: list[Unit | None] = []
        for token in level:
            if token.inside and (
                token.inside[0].word in ("select", "with") or token.inside[0].inside
            ):
                inner = self._selected(token.inside)
        branches = [list(split_at(items, ",")) for items in _select_lists(level)]
        if not branches:
            return inner
        units = [[self._of(_without_alias(item)) for item in branch] for branch in branches]
        found = [self._common(column) for column in zip(*units, strict=False)]
        for item, unit in zip(branches[0], found, strict=False):
            if len(_without_alias(item)) < len(item):
                self.units[item[-1].name] = unit
        return [] if any(item and item[-1].text == "*" for item in branches[0]) else found

    def _of(self, tokens: Sequence[Token]) -> Unit | None:
        if any(token.word == "case" for token in tokens):
            return self._of_case(tokens)
        if any(token.is_keyword or token.text in ("<", ">", "<=", ">=", "=") for token in tokens):
            return PLAIN
        terms = [term for term in split_at(tokens, "+", "-") if term]
        return self._common([self._of_product(term) for term in terms if not _is_zero(term)])

    def _of_case(self, tokens: Sequence[Token]) -> Unit | None:
        if tokens[0].word != "case" or tokens[-1].word != "end":
            return None
        starts = [i + 1 for i, token in enumerate(tokens) if token.word in ("then", "else")]
        results = [next(split_at(tokens[i:], "when", "else", "end")) for i in starts]
        return self._common([self._of(result) for result in results if not _is_zero(result)])

    def _of_product(self, tokens: Sequence[Token]) -> Unit | None:
        signs = ["*", *(token.text for token in tokens if token.text in ("*", "/"))]
        factors = list(split_at(tokens, "*", "/"))
        constants = [float(f[0].text) for f in factors if len(f) == 1 and f[0].kind == "number"]
        unit: Unit | None = PLAIN
        for sign, factor in zip(signs, factors, strict=True):
            other = self._of_factor(factor)
            if other and other != PLAIN and any(self._converts(c, other) for c in constants):
                if other.dimension:
                    return None
                other = PLAIN
            unit = _times(unit, other if sign == "*" else _inverse(other))
        return unit

    def _converts(self, constant: float, unit: Unit) -> bool:
        if self.strict:
            return constant != 1
        usual = _TIME_FACTORS if unit.family == TIME else _CAPACITY_FACTORS
        factors = [*(usual if unit.dimension else ()), *([float(unit.factor)] * (unit.factor != 1))]
        return any(constant in (factor, 1 / factor) for factor in factors)

    def _of_factor(self, tokens: Sequence[Token]) -> Unit | None:
        tokens = next(split_at(tokens, "::", "over", "filter"))
        if not tokens or tokens[-1].kind in ("number", "text"):
            return PLAIN
        if tokens[-1].kind != "group":
            return self.units.get(tokens[-1].name, PLAIN)
        function = tokens[0].word
        arguments = list(split_at(tokens[-1].inside, ",", "as"))
        if arguments[0] and arguments[0][0].word == "select":
            return next(iter(self._selected(tokens[-1].inside)), None)
        if function in _COMPARES_ITS_ARGUMENTS:
            return self._common([self._of(each) for each in arguments if not _is_zero(each)])
        if function in ("", "cast", *_KEEP_THE_UNIT):
            return self._of(arguments[0])
        is_plain = function == "count" or all(self._of(each) == PLAIN for each in arguments)
        return PLAIN if is_plain else None

    def _common(self, units: Sequence[Unit | None]) -> Unit | None:
        """Of things that are added up, or that stand in one column."""
        named = list(dict.fromkeys(unit for unit in units if unit and unit != PLAIN))
        if None in units or (self.strict and len(set(units)) > 1):
            return None
        if len(named) > 1:
            raise MixedUnits(*named[:2])
        return named[0] if named else PLAIN


def common_units(tables: Mapping[str, Mapping[str, Unit | None]]) -> dict[str, Unit | None]:
    """The units of all the tables' columns by name; not known where two tables disagree."""
    units: dict[str, Unit | None] = {}
    for columns in tables.values():
        for name, unit in columns.items():
            units[name] = unit if units.get(name, unit) == unit else None
    return units


def _select_lists(level: Sequence[Token]) -> Iterator[Sequence[Token]]:
    for index, token in enumerate(level):
        if token.word == "select":
            items = next(split_at(level[index + 1 :], *_END_OF_SELECT_LIST))
            yield items[1:] if items and items[0].word in ("distinct", "all") else items


def _without_alias(item: Sequence[Token]) -> Sequence[Token]:
    if len(item) > 2 and item[-2].word == "as":
        return item[:-2]
    is_named = len(item) > 1 and item[-1].kind in ("word", "quoted") and item[-1].word != "end"
    return item[:-1] if is_named and item[-2].ends_value and item[-2].word != "over" else item


def _is_zero(tokens: Sequence[Token]) -> bool:
    return len(tokens) == 1 and tokens[0].text.lower() in ("0", "0.0", "null")


def _inverse(unit: Unit | None) -> Unit | None:
    if unit is None or unit.dimension in ("capacity", "energy"):
        return None
    dimension = {"time": "rate", "rate": "time"}.get(unit.dimension or "")
    return Unit(dimension, unit.name, 1 / unit.factor)  # type: ignore[arg-type]


def _times(left: Unit | None, right: Unit | None) -> Unit | None:
    if left is None or right is None:
        return None
    factor = Fraction(left.factor * right.factor)
    if left.dimension is None or right.dimension is None:
        return replace(left if left.dimension else right, factor=factor)
    cancels = {left.dimension, right.dimension} == {"time", "rate"}
    return Unit(factor=left.factor_to("h") * right.factor_to("h")) if cancels else None
