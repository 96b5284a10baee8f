"""SQL over a store's tables."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import polars as pl

from .. import sql
from ..errors import InputError, StoreError, describe
from .layout import Layout


@contextmanager
def running(layout: Layout, query: str) -> Iterator[None]:
    """Tell a damaged store from a mistaken query, in whatever Polars raises."""
    with sql.explained(query):
        try:
            yield
        except (pl.exceptions.ComputeError, pl.exceptions.PanicException, OSError) as error:
            if isinstance(error, BrokenPipeError) or "parquet" not in str(error).lower():
                raise
            raise StoreError(
                f"cannot read a Parquet file ({describe(error)}). `kofn verify` finds damage in "
                f"the store {layout.root}."
            ) from None


def plan_query(
    layout: Layout,
    query: str,
    *,
    may_read_files: bool,
    stand_ins: Mapping[str, pl.LazyFrame] | None = None,
) -> pl.LazyFrame:
    """The query as a lazy frame. `stand_ins` replace studies, to try it before they are stored."""
    standing = {name.casefold(): frame for name, frame in (stand_ins or {}).items()}
    stored = {name.casefold() for name in layout.studies()}
    frames = {}
    # Only the tables that the query may name are opened, so damage elsewhere does not matter.
    for name in sql.names_in(query):
        study = re.sub(r"@[0-9]+$", "", name).casefold()
        if study in standing:
            frames[name] = standing[study]
        elif study in stored:
            frames[name] = layout.find(name).scan()
    try:
        with running(layout, query):
            return sql.planned(query, frames, may_read_files=may_read_files)
    except InputError as error:
        if missing := sql.missing_table(error):
            raise layout.no_such_study(missing, stand_ins or ()) from None
        raise
