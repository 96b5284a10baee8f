"""The difference between two snapshots, for a reader."""

from collections import Counter

import polars as pl


def tally(changes: pl.DataFrame) -> str:
    counts = Counter(dict(changes.to_series().value_counts().iter_rows()))
    return ", ".join(f"{counts[kind]:,} {kind}" for kind in ("added", "removed", "changed"))


def telling(changes: pl.DataFrame) -> pl.DataFrame:
    """Without the outputs that changed nowhere, and the columns that are empty."""
    dull = [column.name for column in changes if column.count() == 0]
    for name in changes.columns:
        other = name.removesuffix("_old") + "_new"
        if (
            name.endswith("_old")
            and other in changes.columns
            and changes[name].equals(changes[other])
        ):
            dull += [name, other]
    return changes.drop(set(dull)) if changes.height else changes
