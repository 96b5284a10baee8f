"""SQL that Polars would run, but not as its author meant it."""

from collections.abc import Sequence
from itertools import pairwise

from ..errors import InputError, log
from .tokens import COMPARISONS, EQUALITIES, ORDERINGS, Token, phrases


def refuse_slips(level: Sequence[Token]) -> None:
    for before, token in pairwise(level):
        _check_neighbours(before, token)
    for number, percent, sign in zip(level, level[1:], level[2:], strict=False):
        if number.kind == "number" and percent.text == "%" and sign.text in ("+", "-"):
            raise InputError(f"% is the remainder in SQL. Write {number.text} / 100.")
    for phrase in phrases(level):
        comparisons = [token.text for token in phrase if token.text in COMPARISONS]
        if len(comparisons) > 1 and comparisons[-1] in ORDERINGS:
            raise InputError(
                "a chain such as 1 < n < 5 compares true or false with 5. Write 1 < n and n < 5."
            )
    for token in level:
        refuse_slips(token.inside)


def _check_neighbours(before: Token, token: Token) -> None:
    if _is_name_after_number(before, token) and not token.spaced:
        raise InputError(
            f"cannot read {before.text}{token.text}. Write {before.text} * {token.text} for "
            "a product, or put a name that starts with a digit in double quotes."
        )
    if before.text in EQUALITIES and token.word == "null":
        raise InputError(f"`{before.text} null` is never true. Write `is null` or `is not null`.")
    if before.word == "log" and len(token.inside) > 2:
        first, comma = token.inside[:2]
        if first.text in ("2", "10") and comma.text == ",":
            log.warning(
                "log(x, base) takes the base last here. For base %s, write log%s(x).",
                first.text,
                first.text,
            )


def warn_of_bare_aliases(level: Sequence[Token]) -> None:
    """`select 1e-3 n` is a column of 0.001 named n, which may be a product without its sign."""
    for before, token in pairwise(level):
        if _is_name_after_number(before, token):
            number, name = before.text, token.text
            log.warning(
                "`%s %s` names a column %s. Write `%s * %s` for a product, or `as %s`.",
                *(number, name, name, number, name, name),
            )
    for token in level:
        warn_of_bare_aliases(token.inside)


def _is_name_after_number(before: Token, token: Token) -> bool:
    return before.kind == "number" and token.word not in ("", "end") and not token.is_keyword
