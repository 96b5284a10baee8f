"""The plainest conditions, decided with NumPy: importing Polars takes longer than most models.

They are comparisons of names, numbers and text, `in`, `is null` and `floor`, joined by `and` and
`or`. Anything else is left to Polars, which also says what is wrong with a faulty one.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tokens import Token, nested, split_at

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_EXACT_DIGITS = 15


class Cells(NamedTuple):
    values: Any
    is_null: Any


Columns = Mapping[str, Cells]
Test = Callable[[Columns], NDArray[np.bool_]]


class _Value(NamedTuple):
    kind: str  # number, string or truth
    cells: Callable[[Columns], Cells]


class _NotPlain(Exception):
    pass


def plain_condition(sql: str, kinds: Mapping[str, str]) -> Test | None:
    """Where it is true; a null is not. The `kinds` of its names are "number" and "string"."""
    try:
        return _Reader(kinds).condition(nested(sql))
    except _NotPlain:
        return None


class _Reader:
    def __init__(self, kinds: Mapping[str, str]) -> None:
        self._kinds = kinds

    def condition(self, level: Sequence[Token]) -> Test:
        for word, join in (("or", operator.or_), ("and", operator.and_)):
            if len(parts := list(split_at(level, word))) > 1:
                return _joined(join, [self.condition(part) for part in parts])
        match [token.word or token.text for token in level]:
            case ["()"]:
                return self.condition(level[0].inside)
            case [_, "in", "()"]:
                options = split_at(level[2].inside, ",")
                return _joined(operator.or_, [self._compared(level[:1], "=", x) for x in options])
            case [_, sign, *_] if sign in _COMPARISONS:
                return self._compared(level[:1], sign, level[2:])
        return self._null_test(level)

    def _null_test(self, level: Sequence[Token]) -> Test:
        match [token.word for token in level[1:]]:
            case ["is", "null"] if level[0].text in self._kinds:
                return lambda columns: columns[level[0].text].is_null
            case ["is", "not", "null"] if level[0].text in self._kinds:
                return lambda columns: ~columns[level[0].text].is_null
        raise _NotPlain

    def _compared(self, left: Sequence[Token], sign: str, right: Sequence[Token]) -> Test:
        sides = self._value(left), self._value(right)
        kind = sides[0].kind
        if kind != sides[1].kind or (kind != "number" and sign not in ("=", "<>")):
            raise _NotPlain

        def test(columns: Columns) -> NDArray[np.bool_]:
            a, b = (side.cells(columns) for side in sides)
            return _COMPARISONS[sign](a.values, b.values) & ~(a.is_null | b.is_null)

        return test

    def _value(self, level: Sequence[Token]) -> _Value:
        match level:
            case [Token("word", name)] if self._kinds.get(name) in ("number", "string"):
                return _Value(self._kinds[name], lambda columns: columns[name])
            case [Token("number", digits)] if len(digits) <= _EXACT_DIGITS:
                return _Value("number", lambda _: Cells(float(digits), np.False_))
            case [Token("text") as text]:
                return _Value("string", lambda _: Cells(text.name, np.False_))
            case [Token("group", _, inside)]:
                test = self._null_test(inside)
                return _Value("truth", lambda columns: Cells(test(columns), np.False_))
            case [Token("word", "floor"), Token("group", _, [Token("word", name)])]:
                if self._kinds.get(name) == "number":
                    return _Value("number", lambda columns: _floor(columns[name]))
        raise _NotPlain


def _joined(join: Callable[[Any, Any], Any], tests: Sequence[Test]) -> Test:
    return lambda columns: reduce(join, (test(columns) for test in tests))


def _floor(cells: Cells) -> Cells:
    return Cells(np.floor(cells.values), cells.is_null)
