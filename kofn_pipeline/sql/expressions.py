"""Expressions over the columns of one row. They compute in floats."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from .arithmetic import Arithmetic
from .faults import explained
from .slips import refuse_slips
from .tokens import Token, flattened, nested

if TYPE_CHECKING:
    import polars as pl


def expression(sql: str, schema: pl.Schema) -> pl.Expr:
    """One expression over the columns of a frame, for `values_of`."""
    import polars as pl

    found = _one_expression(sql)
    empty = as_floats(pl.LazyFrame(schema=schema))

    def parse(wide: bool) -> pl.Expr:
        # In parentheses, since Polars would take a stray word for a name, and drop what follows.
        parsed = pl.sql_expr(f"({Arithmetic(floats=True, wide=wide).text(found)})")
        width = empty.select(parsed).collect(engine="in-memory").width
        if width != 1 or not parsed.meta.is_row_separable(schema=empty.collect_schema()):
            raise InputError(f"{sql!r} must give one value for each row, from that row alone.")
        return parsed

    # Only a cast, a function or a comparison can bring a whole number back.
    may_have_whole_numbers = any(token.text in ("()", "::") for token in found)
    with explained(sql):
        try:
            return parse(wide=may_have_whole_numbers)
        except pl.exceptions.PolarsError:
            return parse(wide=False)


def condition(sql: str, schema: pl.Schema) -> pl.Expr:
    """An expression that is true or false; null counts as false."""
    import polars as pl

    parsed = expression(sql, schema)
    types = as_floats(pl.LazyFrame(schema=schema)).select(parsed).collect_schema().dtypes()
    if types != [pl.Boolean]:
        raise InputError(f"{sql!r} is not a condition. Compare something, as in 'n - k <= 3'.")
    return parsed.fill_null(False)


def values_of(expressions: Sequence[pl.Expr], frame: pl.DataFrame) -> list[pl.Series]:
    """Each expression's value on every row, also where it is a constant."""
    named = {f"\0{number}": parsed for number, parsed in enumerate(expressions)}
    with explained("the expression"):
        found = as_floats(frame.lazy()).with_columns(**named).select(list(named))
        return found.collect(engine="in-memory").get_columns()


def as_floats(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Whole columns as floats, so that no expression truncates or overflows."""
    import polars as pl

    schema = rows.collect_schema()
    return rows.cast({name: pl.Float64 for name, kind in schema.items() if kind.is_integer()})


def _one_expression(sql: str) -> list[Token]:
    found = nested(sql)
    if len(found) > 2 and found[-2].word == "as":  # a name of its own changes no value
        found = found[:-2]
    if not found:
        raise InputError("the expression is empty. Write one, or remove its key.")
    if any(token.word == "select" for token in flattened(found)):
        raise InputError("an expression cannot hold a query: use the columns of one row only.")
    if any(token.text == "," for token in found) and "[" not in sql:
        raise InputError(
            f"{sql!r} has a comma outside parentheses. Join conditions with `and`, and write "
            "numbers as 1000.5."
        )
    refuse_slips(found)
    return found
