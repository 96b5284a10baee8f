"""Keeping the order of a table's rows through a query. Polars keeps it, except in groups."""

from collections.abc import Sequence

from .tokens import Token, nested, split_at, written

_ROW = '" row"'
_SET_OPERATORS = ("union", "except", "intersect")


def in_row_order(sql: str) -> str:
    """The query, with its groups in the order of their first rows unless it says otherwise."""
    return _query(nested(sql))


def _query(level: Sequence[Token]) -> str:
    level = [
        Token("word", f"({_query(token.inside)})") if token.kind == "group" else token
        for token in level
    ]
    cuts = [index for index, token in enumerate(level) if token.word in _SET_OPERATORS]
    if not cuts:
        return _select(level)
    if any(token.word == "order" for token in level):
        return written(level)
    pieces = []
    for start, stop in zip([0, *cuts], [*cuts, len(level)], strict=True):
        branch = level[start:stop]
        words = [token.word for token in branch]
        first = words.index("select") if "group" in words and "select" in words else len(branch)
        pieces += [written(branch[:first]), f"({_select(branch[first:])})" * (first < len(branch))]
    return " ".join(pieces)


def _select(level: Sequence[Token]) -> str:
    words = [token.word for token in level]
    if "group" not in words or "from" not in words or "order" in words or "distinct" in words:
        return written(level)
    start = words.index("from") + 1
    table, *rest = level[start:]
    has_alias = rest[0].word == "as" or (rest[0].kind != "symbol" and not rest[0].is_keyword)
    alias = "" if has_alias else "as " + ("grouped" if table.text.startswith("(") else table.text)
    numbered = f"(select *, row_number() over () as {_ROW} from {table.text} as numbered) {alias}"
    body = next(split_at(rest, "limit", "offset", "fetch"))
    ordered = f"{written(body)} order by min({_ROW}) {written(rest[len(body) :])}"
    return f"{written(level[:start])} {numbered} {ordered}"
