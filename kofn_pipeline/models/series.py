"""A model's arrays as Polars columns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import polars as pl

    from .columns import Field


def to_series(spec: Field, values: NDArray[Any]) -> pl.Series:
    """An array as it is stored: masked values as nulls, and tables by name."""
    import polars as pl

    if len(values) > 1 and values.strides == (0,) and not np.ma.isMaskedArray(values):
        return to_series(spec, values[:1]).new_from_index(0, len(values))
    if spec.kind == "table":
        names = [None if table is None else table.name for table in values]
        return pl.Series(spec.name, names, dtype=pl.String)
    series = pl.Series(spec.name, np.ma.getdata(values))
    series = series if series.dtype == spec.dtype else series.cast(spec.dtype)
    if np.ma.is_masked(values):
        return series.set(pl.Series(np.ma.getmaskarray(values)), None)
    return series


def is_constant(series: pl.Series) -> bool:
    """Whether every cell is the same text, or every cell is null."""
    if nulls := series.null_count():
        return nulls == len(series)
    if len(series) < 64:
        return len(set(series.to_list())) <= 1
    # A value that was repeated is known to be sorted.
    return series[0] == series[-1] and (series.flags["SORTED_ASC"] or (series == series[0]).all())
