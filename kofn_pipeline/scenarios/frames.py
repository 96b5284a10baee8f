"""From a frame of points to the arrays that a model takes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from ..models.columns import Field
from ..models.drafts import Template
from ..models.tables import Table, table_array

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
    return (
        np.ma.MaskedArray(values, series.is_null().to_numpy()) if field.column.optional else values
    )


def _tables(
    frame: pl.DataFrame, field: Field, tables: Mapping[str, Table | Template]
) -> NDArray[Any]:
    templates = [table for table in tables.values() if isinstance(table, Template)]
    if not templates:
        names, codes = _coded(frame[field.name])
        return _picked(table_array(tables.get(name) for name in names), codes, frame.height)  # type: ignore[misc]
    variables = list(dict.fromkeys(name for template in templates for name in template.variables))
    keys = frame[[field.name, *variables]]
    groups = keys.with_row_index(" row").group_by(keys.columns, maintain_order=True).agg(" row")
    result = np.empty(frame.height, dtype=object)
    for name, *values, rows in groups.iter_rows():
        table = tables[name]
        if isinstance(table, Template):
            table = _filled(table, field.table_fields, tuple(zip(variables, values, strict=True)))
        result[rows] = table_array([table])
    return result


@lru_cache(maxsize=64)
def _filled(
    template: Template, fields: tuple[Field, ...], values: tuple[tuple[str, Any], ...]
) -> Table:
    for name, value in values:
        if isinstance(value, str):
            raise InputError(
                f"{name} fills a numeric cell of {template.origin.name}, but is the text {value!r}."
            )
    try:
        return template.filled(fields, dict(values))
    except InputError as error:
        at = ", ".join(f"{name} = {value}" for name, value in values)
        raise InputError(f"{error} This is at {at}.") from None


def _coded(series: pl.Series) -> tuple[pl.Series, NDArray[Any] | None]:
    """The distinct texts, and each row's place among them; None if there is only one."""
    nulls = series.null_count()
    if nulls == len(series) or (not nulls and (series == series[0]).all()):
        return series[:1], None
    distinct = series.unique().sort(nulls_last=True)
    codes = series.cast(pl.Enum(distinct.drop_nulls())).to_physical().cast(pl.Int64)
    return distinct, codes.fill_null(-1).to_numpy()


def _picked(choices: NDArray[Any], codes: NDArray[Any] | None, count: int) -> NDArray[Any]:
    return np.broadcast_to(choices, count) if codes is None else choices[codes]
