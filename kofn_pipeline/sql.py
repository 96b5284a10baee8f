"""Users' SQL, made fit for Polars: its decimal literals would otherwise be rounded."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from .errors import InputError

if TYPE_CHECKING:
    import polars as pl

MAX_LENGTH = 100_000
MAX_OPERATORS = 1_000  # Polars parses by recursion, and a far longer chain overflows its stack

_TOKEN = re.compile(
    r"""
      (?P<blank>  \s+ | --[^\n\r]* | /\*.*?\*/ )
    | (?P<text>   '(?:[^']|'')*' )
    | (?P<quoted> "(?:[^"]|"")*" | `[^`]*` )
    | (?P<number> (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)? )
    | (?P<word>   [^\W\d]\w* )
    | (?P<symbol> <=>|<=|>=|<>|!=|==|::|\|\||->>|->|!?~~?\*?|\^@|//|/(?!\*)|[-+*%^=<>(),.;:&|\[\]] )
    """,
    re.VERBOSE | re.DOTALL,
)
_TAKES_INTEGERS = {"round", "trunc", "truncate", "substr", "substring", "left", "right"}
_TAKES_INTEGERS |= {"split_part", "lpad", "rpad", "decimal", "numeric"}


class Token(NamedTuple):
    kind: str
    text: str

    @property
    def name(self) -> str:
        """The token without its quotes."""
        if self.kind in ("text", "quoted"):
            return self.text[1:-1].replace(self.text[0] * 2, self.text[0])
        return self.text


def tokens(sql: str) -> list[Token]:
    if len(sql) > MAX_LENGTH:
        raise InputError(f"the SQL is longer than the limit of {MAX_LENGTH:,} characters.")
    found, position = [], 0
    while position < len(sql):
        match = _TOKEN.match(sql, position)
        if not match:
            raise InputError(
                f"cannot read the SQL from {sql[position : position + 20]!r} on. Close every "
                'quote and comment, and put a name with odd characters in quotes: "study@2".'
            )
        if match.lastgroup != "blank":
            found.append(Token(str(match.lastgroup), match.group()))
        position = match.end()
    if sum(map(_is_operator, found)) > MAX_OPERATORS:
        raise InputError(f"the SQL is past the limit of {MAX_OPERATORS:,} operators. Simplify it.")
    return found


def names_in(sql: str) -> set[str]:
    """Every word that might name a column or a table."""
    return {token.name for token in tokens(sql) if token.kind in ("word", "quoted")}


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def statement(sql: str) -> str:
    """A query ready for Polars. Literals such as 3.0 become floats."""
    found = tokens(sql)
    first = found[0].text.lower() if found else ""
    if first not in ("select", "with", "values", "from", "("):
        raise InputError("only queries can be run: begin with SELECT or WITH.")
    return " ".join(
        _as_float(token.text) if token.kind == "number" and "." in token.text else token.text
        for token in found
    )


def expression(sql: str, schema: pl.Schema) -> pl.Expr:
    """One expression over the columns of a frame, in float arithmetic, for `values_of`."""
    import polars as pl

    found = tokens(sql)
    if any(token.kind == "word" and token.text.lower() == "select" for token in found):
        raise InputError("an expression cannot hold a query: use the columns of one row only.")
    with explained(sql):
        parsed = pl.sql_expr(" ".join(_with_float_literals(found)))
        empty = _as_floats(pl.DataFrame(schema=schema))
        width = empty.select(parsed).collect(engine="in-memory").width
        if width != 1 or not parsed.meta.is_row_separable(schema=empty.collect_schema()):
            raise InputError(f"{sql!r} must give one value for each row, from that row alone.")
    return parsed


def condition(sql: str, schema: pl.Schema) -> pl.Expr:
    """An expression that is true or false; null counts as false."""
    import polars as pl

    parsed = expression(sql, schema)
    if _as_floats(pl.DataFrame(schema=schema)).select(parsed).collect_schema().dtypes() != [
        pl.Boolean
    ]:
        raise InputError(f"{sql!r} is not a condition. Compare something, as in 'n - k <= 3'.")
    return parsed.fill_null(False)


def values_of(expressions: Sequence[pl.Expr], frame: pl.DataFrame) -> list[pl.Series]:
    """Each expression's value on every row, also where it is a constant."""
    named = {f"\0{number}": parsed for number, parsed in enumerate(expressions)}
    with explained("the expression"):
        found = _as_floats(frame).with_columns(**named).select(list(named))
        return found.collect(engine="in-memory").get_columns()


@contextmanager
def explained(sql: str) -> Iterator[None]:
    """Turn Polars' complaints about a query into input errors, without its plan dumps."""
    import polars as pl

    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = re.split(r"In the SQL|Resolved plan|This error occurred", str(error))[0]
        raise InputError(f"cannot run {sql.strip()[:200]!r}: {' '.join(reason.split())}") from None


def _as_floats(frame: pl.DataFrame) -> pl.LazyFrame:
    """Integer columns as floats, so that no expression truncates or overflows."""
    import polars as pl

    return frame.lazy().cast(
        {name: pl.Float64 for name, kind in frame.schema.items() if kind.is_integer()}
    )


def _is_operator(token: Token) -> bool:
    if token.kind == "symbol":
        return token.text not in ("(", ")", ",", ".")
    return token.kind == "word" and token.text.lower() in (
        "and",
        "or",
        "is",
        "union",
        "join",
        "when",
    )


def _as_float(number: str) -> str:
    return number if "e" in number.lower() else f"{number}e0"


def _with_float_literals(found: list[Token]) -> Iterable[str]:
    keeps_integers = [False]
    calls, previous = [""], ""
    for token in found:
        if token.text == "(":
            calls.append(previous)
            keeps_integers.append(previous in ("decimal", "numeric"))
        elif token.text == ")" and len(calls) > 1:
            calls.pop()
            keeps_integers.pop()
        elif token.text == ",":
            keeps_integers[-1] = calls[-1] in _TAKES_INTEGERS
        previous = token.text.lower()
        yield (
            _as_float(token.text)
            if token.kind == "number" and not keeps_integers[-1]
            else token.text
        )


def missing_table(error: InputError) -> str | None:
    match = re.search(r"relation '(.*?)' was not found", str(error))
    return match[1] if match else None
