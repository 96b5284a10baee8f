"""What changed between two snapshots of a study."""

import polars as pl

from ..errors import InputError, log
from .layout import Snapshot

_NTH, _OLD, _NEW = "\0nth", "\0old", "\0new"


def diff(old: Snapshot, new: Snapshot, rtol: float, atol: float) -> pl.LazyFrame:
    """A row for each point added, removed or changed: its kind, its keys, and both outputs."""
    if not (rtol >= 0 and atol >= 0):
        raise InputError("a tolerance must be a number of at least 0.")
    for name, unit in new.manifest.units.items():
        if old.manifest.units.get(name, unit) != unit:
            log.warning(
                "%s is in %s in snapshot %d, but in %s in snapshot %d. "
                "The numbers are compared as they stand.",
                *(name, old.manifest.units[name], old.number, unit, new.number),
            )
            break
    schemas = [snapshot.scan().collect_schema() for snapshot in (old, new)]
    keys = _keys(old, new)
    outputs = new.manifest.named("output", "error") + old.manifest.named("output")
    outputs = [name for name in dict.fromkeys(outputs) if name not in keys]
    types = {name: _common_type([s[name] for s in schemas if name in s]) for name in keys + outputs}

    def side(snapshot: Snapshot, schema: pl.Schema, suffix: str) -> pl.LazyFrame:
        columns = {
            name: (pl.col(name) if name in schema else pl.lit(None)).cast(types[name])
            for name in types
        }
        return snapshot.scan().select(
            column.alias(name if name in keys else f"{name}_{suffix}")
            for name, column in columns.items()
        )

    before = side(old, schemas[0], "old").with_row_index(_OLD)
    after = side(new, schemas[1], "new").with_row_index(_NEW)
    if old.manifest.rows == new.manifest.rows and _aligned(before, after, keys):
        # The usual case, a new fleet or new code on the same grid, needs no join, and streams.
        paired = pl.concat([after, before.drop(keys)], how="horizontal")
    else:
        # Rows with equal keys are paired in their order.
        nth = pl.int_range(pl.len()).over(keys or pl.lit(0)).alias(_NTH)
        paired = after.with_columns(nth).join(
            before.with_columns(nth), on=[*keys, _NTH], how="full", coalesce=True, nulls_equal=True
        )
    differs = [_differs(name, types[name], rtol, atol) for name in outputs]
    change = (
        pl.when(pl.col(_OLD).is_null()).then(pl.lit("added"))
        .when(pl.col(_NEW).is_null()).then(pl.lit("removed"))
        .when(pl.any_horizontal(differs)).then(pl.lit("changed"))
    )  # fmt: skip
    kind = "change" if "change" not in keys else "_change"
    pairs = [f"{name}_{side}" for name in outputs for side in ("old", "new")]
    return (
        paired.with_columns(change.alias(kind))
        .drop_nulls(kind)
        .sort(_NEW, _OLD, nulls_last=True)
        .select(kind, *keys, *pairs)
    )


def _keys(old: Snapshot, new: Snapshot) -> list[str]:
    """The inputs and labels of both. A study's only fleet is the same fleet under any name."""
    roles = ("input", "table", "label", "draw")
    lone = {
        name
        for name, tables in new.manifest.tables.items()
        if len(tables) == 1 and len(old.manifest.tables.get(name, ())) == 1
    }
    return [
        n for n in new.manifest.named(*roles) if n in old.manifest.named(*roles) and n not in lone
    ]


def _aligned(before: pl.LazyFrame, after: pl.LazyFrame, keys: list[str]) -> bool:
    both = pl.concat(
        [
            after.select(_NEW, *keys),
            before.select(_OLD, *(pl.col(k).alias(_OLD + k) for k in keys)),
        ],
        how="horizontal",
    )
    moved = pl.any_horizontal(False, *(pl.col(key).ne_missing(pl.col(_OLD + key)) for key in keys))
    return both.filter(moved).head(1).collect().is_empty()


def _common_type(types: list[pl.DataType]) -> pl.DataType:
    if len(set(types)) == 1:
        return types[0]
    return pl.Float64() if all(kind.is_numeric() for kind in types) else pl.String()


def _differs(name: str, kind: pl.DataType, rtol: float, atol: float) -> pl.Expr:
    old, new = pl.col(f"{name}_old"), pl.col(f"{name}_new")
    if not kind.is_float():
        return old.ne_missing(new)
    gap = (new - old).abs()
    close = gap.is_finite() & (gap <= atol + rtol * pl.max_horizontal(old.abs(), new.abs()))
    return old.ne_missing(new) & ~close.fill_null(False)
