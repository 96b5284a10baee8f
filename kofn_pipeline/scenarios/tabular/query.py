"""A table that is a query over named tables."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import polars as pl

from ... import sql
from ...errors import InputError, counted, log, suggest
from ...models.headers import parsed
from ...sql.measures import Measurer, common_units
from ...sql.row_order import in_row_order
from ...sql.tokens import Token, flattened, nested, written
from ...units.names import PLAIN
from .binding import Bound, under_each_reading
from .sheet import MAX_ROWS, Sheet
from .totals import summary_error, summary_rows
from .view import View, in_days

_KINDS_OF_JOIN = ("left", "right", "full", "outer", "cross", "semi", "anti", "natural")


def sheet_of_query(query: str, views: Mapping[str, View], place: str) -> Sheet:
    """`place` is what to put before a warning."""
    bound, frame = _run(query, views)
    if frame.is_empty():
        raise InputError("the query gives no row. Check its conditions, and its keys' letter case.")
    _refuse_totals(query, views, frame)
    _warn_of_joins(bound, frame, place)
    _warn_of_empty_cells(bound, place)
    units = Measurer(common_units(bound.units)).of_query(bound.text, frame.columns)
    # A name with a unit in brackets speaks for itself.
    units = {
        name: unit for name, unit in units.items() if unit != PLAIN and not parsed(name).bracketed
    }
    for column in (column for column in frame if column.dtype == pl.Duration):
        days = in_days(column)
        frame = frame.with_columns(days.values)
        units[column.name] = days.unit
    is_sure = all(view.cells.sheet.point == "sure" for view in views.values())
    return replace(Sheet.of_frame(frame, units), point="sure" if is_sure else "doubtful")


def _run(query: str, views: Mapping[str, View]) -> tuple[Bound, pl.DataFrame]:
    def result(bound: Bound) -> pl.DataFrame:
        return _collected(bound.text, bound)

    whole = any(
        token.text == "*" or token.word in ("columns", "natural")
        for token in flattened(nested(query))
    )
    try:
        return under_each_reading(query, dict(views), result, whole=whole)
    except InputError as error:
        if name := sql.missing_column(error):
            headers = [header for view in views.values() for header in view.cells.sheet.headers]
            raise InputError(
                f"no table has a column {name!r}. {suggest(name, filter(None, headers))}"
            ) from None
        raise


def _collected(text: str, bound: Bound) -> pl.DataFrame:
    tables = {name: frame.lazy() for name, frame in bound.frames.items()}
    with sql.explained(text):
        rows = sql.planned(text, tables)
        joins = any(token.word == "join" for token in flattened(nested(text)))
        # A join can multiply rows, and this count holds none of them in memory.
        if joins and rows.head(MAX_ROWS + 1).select(pl.len()).collect().item() > MAX_ROWS:
            raise InputError(f"the query gives over {MAX_ROWS:,} rows, which is the limit.")
        try:
            rows = sql.planned(in_row_order(text), tables)
        except pl.exceptions.PolarsError:
            raise InputError(
                "the order of this query's groups is not known. Add `order by`."
            ) from None
        return rows.collect(engine="in-memory")


def _refuse_totals(query: str, views: Mapping[str, View], frame: pl.DataFrame) -> None:
    """Unless the query itself leaves them out."""
    for name, view in views.items():
        found = summary_rows(view.cells, view.rows, view.numeric_positions())
        if found.any():
            without = {**views, name: replace(view, rows=view.rows & ~found)}
            if not _run(query, without)[1].equals(frame):
                raise InputError(f"{view.cells.source}: {summary_error(view.cells, found)}")


def _warn_of_joins(bound: Bound, frame: pl.DataFrame, place: str) -> None:
    """A plant whose fuel has no rate drops out of the fleet, and one with two counts twice."""
    tokens = nested(bound.text)
    if not _made_left_joins(tokens):
        return
    with suppress(InputError):
        kept = _collected(written(tokens), bound)
        if kept.height > frame.height:
            log.warning(
                "%s: the join leaves out %s with no partner. Check the keys' spelling and letter "
                "case; `left join` keeps such rows.",
                place,
                counted(kept.height - frame.height, "row"),
            )
    first = next(iter(sql.tables_in(bound.text)), None)
    if first in bound.frames and frame.height > bound.frames[first].height:
        log.warning(
            "%s: the join makes %s of the %d of %s, since a key stands twice in the other table.",
            *(place, counted(frame.height, "row"), bound.frames[first].height, first),
        )


def _made_left_joins(level: list[Token]) -> bool:
    changed = False
    for place, token in reversed(list(enumerate(level))):
        changed |= _made_left_joins(token.inside)
        before = level[place - 1].word if place else ""
        if token.word == "join" and before not in _KINDS_OF_JOIN:
            level[place - (before == "inner") : place] = [Token("word", "left")]
            changed = True
    return changed


def _warn_of_empty_cells(bound: Bound, place: str) -> None:
    for name in re.findall(r'(?i)\b(?:sum|avg) \((?:\S+ \. )?"?([^()"]+)"?\)', bound.text):
        for table, frame in bound.frames.items():
            if name in frame.columns and frame[name].has_nulls():
                empty = counted(frame[name].null_count(), "empty cell")
                log.warning(
                    "%s: the column %r of %s has %s, which the query passes over.",
                    place,
                    name,
                    table,
                    empty,
                )
