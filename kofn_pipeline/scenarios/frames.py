"""From a frame of points to the arrays that a model takes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from ..models.columns import Field
from ..models.drafts import Template
from ..models.fillings import Fillings
from ..models.series import is_constant
from ..models.tables import Table
from ..numerics.batching import distinct_rows, groups

if TYPE_CHECKING:
    from .study import Tables


def to_arrays(
    frame: pl.DataFrame, inputs: Mapping[str, Field], tables: Tables
) -> dict[str, NDArray[Any]]:
    """Those of the frame's columns that are inputs."""
    return {
        name: _tables(frame, field, tables.get(name, {}))
        if field.kind == "table"
        else array_of(frame[name], field)
        for name, field in inputs.items()
        if name in frame.columns
    }


def array_of(series: pl.Series, field: Field) -> NDArray[Any]:
    if field.kind == "string":
        distinct, codes = _coded(series)
        values = _picked(
            np.array([text or "" for text in distinct], dtype=np.str_), codes, len(series)
        )
    elif series.null_count() == len(series):
        values = np.zeros(len(series), dtype={"float": float, "int": int}.get(field.kind, bool))
    elif series.has_nulls():
        values = series.fill_null(False if field.kind == "bool" else 0).to_numpy()
    else:
        values = series.to_numpy()
    if not field.column.optional:
        return values
    nulls = series.null_count()
    is_mixed = 0 < nulls < len(series)
    return np.ma.MaskedArray(
        values, series.is_null().to_numpy() if is_mixed else np.full(len(series), nulls > 0)
    )


def _tables(
    frame: pl.DataFrame, field: Field, tables: Mapping[str, Table | Template]
) -> NDArray[Any]:
    names, codes = _coded(frame[field.name])
    named = [tables.get(name) for name in names]
    result = _picked(np.fromiter(named, dtype=object), codes, frame.height)
    if not any(isinstance(table, Template) for table in named):
        return result
    result = result.copy()
    for (template,), rows in groups(result.copy()):
        if isinstance(template, Template):
            values = {name: _numbers(frame[name], template)[rows] for name in template.variables}
            first, inverse = distinct_rows(*values.values())
            members = {name: column[first] for name, column in values.items()}
            result[rows] = Fillings(template, field.table_fields, members).tables()[inverse]
    return result


def _numbers(series: pl.Series, template: Template) -> NDArray[Any]:
    """With NaN for a null."""
    if series.dtype == pl.String and series.count():
        raise InputError(
            f"{series.name} fills a numeric cell of {template.origin.name}, but is the text "
            f"{series.drop_nulls()[0]!r}."
        )
    return (series if series.dtype.is_numeric() else series.cast(pl.Float64)).to_numpy()


def _coded(series: pl.Series) -> tuple[list[Any], NDArray[Any] | None]:
    """The distinct texts, and each row's place among them; None if there is only one."""
    if is_constant(series):
        return series.slice(0, 1).to_list(), None
    distinct = series.unique().sort(nulls_last=True)
    codes = series.cast(pl.Enum(distinct.drop_nulls())).to_physical().cast(pl.Int64)
    return distinct.to_list(), codes.fill_null(-1).to_numpy()


def _picked(choices: NDArray[Any], codes: NDArray[Any] | None, count: int) -> NDArray[Any]:
    return np.broadcast_to(choices, count) if codes is None else choices[codes]
