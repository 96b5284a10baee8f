"""From a frame of points to the arrays that a model takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..models.columns import Field
from ..models.tables import Table, table_array


def to_arrays(
    frame: pl.DataFrame, inputs: Mapping[str, Field], tables: Mapping[str, Mapping[str, Table]]
) -> dict[str, NDArray[Any]]:
    """Those of the frame's columns that are inputs."""
    return {
        name: _array(frame[name], field, tables.get(name, {}))
        for name, field in inputs.items()
        if name in frame.columns
    }


def _array(series: pl.Series, field: Field, tables: Mapping[str, Table]) -> NDArray[Any]:
    if field.kind in ("string", "table"):
        nulls = series.null_count()
        constant = nulls == len(series) or (not nulls and (series == series[0]).all())
        distinct = series[:1] if constant else series.unique().sort(nulls_last=True)
        if field.kind == "table":
            choices: NDArray[Any] = table_array(tables.get(name) for name in distinct)
        else:
            choices = np.array([text or "" for text in distinct], dtype=np.str_)
        if constant:
            values = np.broadcast_to(choices, len(series))
        else:
            codes = series.cast(pl.Enum(distinct.drop_nulls())).to_physical().cast(pl.Int64)
            values = choices[codes.fill_null(-1).to_numpy()]
    elif series.has_nulls():
        values = series.fill_null(False if field.kind == "bool" else 0).to_numpy()
    else:
        values = series.to_numpy()
    if field.column.optional and field.kind != "table":
        return np.ma.MaskedArray(values, series.is_null().to_numpy())
    return values
