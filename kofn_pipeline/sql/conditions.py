"""Taking a condition apart, into the comparisons that must all hold."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from .tokens import COMPARISONS, Token, nested

AGGREGATES = (
    *("avg", "count", "max", "median", "min", "quantile_cont", "quantile_disc", "stddev"),
    *("stddev_samp", "sum", "variance", "var_samp"),
)


class Comparison(NamedTuple):
    left: str
    operator: str
    right: str


def conjuncts(sql: str) -> list[str]:
    """The parts that `and` joins. `x between a and b` is two."""
    return [as_typed(part) for part in _conjuncts(nested(sql))]


def comparison_in(sql: str) -> Comparison | None:
    """None unless the whole condition is one <, <=, >, >= or =."""
    level = nested(sql)
    outer = list(_outside_case(level))
    places = [place for place in outer if level[place].text in COMPARISONS]
    if len(places) != 1 or any(level[place].is_keyword for place in outer):
        return None
    left, operator, right = level[: places[0]], level[places[0]].text, level[places[0] + 1 :]
    if operator in ("<>", "!=") or not left or not right:
        return None
    return Comparison(as_typed(left), operator.replace("==", "="), as_typed(right))


def without_aggregates(sql: str, found: dict[str, str]) -> str:
    """The SQL with each aggregate as a column. `found` gains the calls, by those columns' names."""

    def replaced(level: Sequence[Token]) -> Iterator[Token]:
        is_argument = False
        for token, following in zip_longest(level, level[1:]):
            if token.word in AGGREGATES and following and following.kind == "group":
                name = f" aggregate {len(found)}"
                found[name] = as_typed([token, following])
                yield Token("quoted", f'"{name}"')
                is_argument = True
            elif is_argument:
                is_argument = False
            else:
                yield token._replace(inside=list(replaced(token.inside)))

    return as_typed(list(replaced(nested(sql))))


def has_aggregate(sql: str) -> bool:
    found: dict[str, str] = {}
    without_aggregates(sql, found)
    return bool(found)


def as_typed(level: Sequence[Token]) -> str:
    """The tokens, spaced as their author did."""
    text = ""
    for before, token in zip([None, *level], level, strict=False):
        if token.kind == "group":
            is_call = before and before.kind == "word" and not before.is_keyword
            text += " " * (not is_call) + f"({as_typed(token.inside)})"
        else:
            text += " " * token.spaced + token.text
    return text.strip()


def _conjuncts(level: Sequence[Token]) -> Iterator[Sequence[Token]]:
    if len(level) == 1 and level[0].inside:
        yield from _conjuncts(level[0].inside)
        return
    words = {place: level[place].word for place in _outside_case(level)}
    if "or" in words.values():
        yield level
        return
    start = 0
    between = None  # the place of one that still waits for its `and`
    middle = None  # the place of that `and`
    for place, word in [*words.items(), (len(level), "and")]:
        if word == "between":
            between = place
        elif word == "and" and between is not None and middle is None and place < len(level):
            middle = place
        elif word == "and":
            subject = level[start:between]
            if between is None or middle is None or any(t.word == "not" for t in subject):
                part = level[start:place]
                yield from _conjuncts(part) if len(part) == 1 and part[0].inside else [part]
            else:
                yield [*subject, Token("symbol", ">="), *level[between + 1 : middle]]
                yield [*subject, Token("symbol", "<="), *level[middle + 1 : place]]
            start, between, middle = place + 1, None, None


def _outside_case(level: Sequence[Token]) -> Iterator[int]:
    depth = 0
    for place, token in enumerate(level):
        depth += token.word == "case"
        if not depth:
            yield place
        depth -= token.word == "end" and depth > 0
