"""Whole queries."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..errors import InputError
from .arithmetic import Arithmetic
from .slips import refuse_slips, warn_of_bare_aliases
from .tokens import Token, nested

if TYPE_CHECKING:
    import polars as pl


def check_statement(sql: str) -> list[Token]:
    """Refuse what can be refused without Polars and without the tables."""
    found = nested(sql)
    starts_well = found and (
        found[0].kind == "group" or found[0].word in ("select", "with", "values", "from")
    )
    if not starts_well:
        raise InputError("only queries can be run: begin with SELECT or WITH.")
    refuse_slips(found)
    return found


def planned(
    sql: str, tables: Mapping[str, pl.LazyFrame], *, may_read_files: bool = False
) -> pl.LazyFrame:
    """The query over the tables. It raises Polars' own errors: see `explained`."""
    import polars as pl

    found = check_statement(sql)
    warn_of_bare_aliases(found)

    def plan(wide: bool) -> pl.LazyFrame:
        context = pl.SQLContext(tables, allow_file_reads=may_read_files, allow_file_writes=False)
        rows = context.execute(Arithmetic(floats=False, wide=wide).text(found), eager=False)
        rows.collect_schema()
        return rows

    try:
        rows = plan(wide=True)
    except pl.exceptions.PolarsError:
        rows = plan(wide=False)
    return _narrowed(rows)


def _narrowed(rows: pl.LazyFrame) -> pl.LazyFrame:
    """128-bit columns, which few programs read, in 64 bits: as floats if they do not fit."""
    import polars as pl

    wide = [name for name, kind in rows.collect_schema().items() if kind == pl.Int128]
    if not wide:
        return rows
    fits = rows.select((pl.col(wide).abs() < 2**63).all()).collect()
    return rows.cast({name: pl.Int64 if fits[name][0] else pl.Float64 for name in wide})
