"""The study's outputs at points that are not on its grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from .. import sql
from ..errors import located
from ..models.columns import Bools, Ints
from ..models.requirements import ALL_MET
from ..scenarios.completion import storable
from ..scenarios.points import Points
from ..scenarios.study import Study

RunModel = Callable[[pl.DataFrame], pl.DataFrame]  # from points to their outputs and `error`


def model_schema(study: Study) -> pl.Schema:
    outputs = study.model.outputs
    return pl.Schema({name: spec.dtype for name, spec in outputs.items()} | {"error": pl.String})


class OwnOutputs:
    """The study's `outputs`. Each sees the inputs, the model's outputs and those before it."""

    def __init__(self, study: Study, schema: pl.Schema) -> None:
        self._expressions: dict[str, pl.Expr] = {}
        for name, text in study.question.outputs.items():
            with located(f"outputs.{name}"):
                known = self.added_to(pl.DataFrame(schema=schema)).schema
                self._expressions[name] = sql.expression(text, known)

    def added_to(self, rows: pl.DataFrame) -> pl.DataFrame:
        for name, expression in self._expressions.items():
            values = storable(sql.values_of([expression], rows)[0])
            values = values.fill_nan(None) if values.dtype.is_float() else values
            rows = rows.with_columns(pl.when(pl.col("error").is_null()).then(values).alias(name))
        return rows


class Tried(NamedTuple):
    places: Ints  # of the valid points, among all that were asked for
    rows: pl.DataFrame  # of those: every input, label and output, and `error`


class Trials:
    def __init__(self, points: Points) -> None:
        self._study = points.study
        self._points = points
        self.completion = points.completion
        self.inputs = list(points.whole_schema)
        schema = pl.Schema({**points.whole_schema, **model_schema(self._study)})
        self.outputs = OwnOutputs(self._study, schema)
        self.schema = self.outputs.added_to(pl.DataFrame(schema=schema)).schema

    def at(self, points: pl.DataFrame, values: pl.Series, run: RunModel, *, kept: bool) -> Tried:
        """With one column set to new values. If `kept`, the study's `where` must hold too."""
        places, valid = self.valid(points, values, kept=kept)
        outputs = run(valid) if len(places) else pl.DataFrame(schema=model_schema(self._study))
        return Tried(places, self.outputs.added_to(valid.hstack(outputs)))

    def valid(self, points: pl.DataFrame, values: pl.Series, *, kept: bool) -> Tried:
        """The inputs and labels alone."""
        stale = self.completion.made_from([values.name])
        rows = pl.DataFrame(
            [
                *(points[name] for name in self.inputs if name in points and name not in stale),
                values,
            ]
        )
        tried = Tried(np.arange(len(values)), self.completion.completed(rows))
        allowed = self.completion.is_within_bounds(tried.rows, stale)
        if kept:
            allowed &= self._points.is_wanted_once_chosen(tried.rows)
        places, rows = _keeping(tried, allowed)
        rows = self.completion.checked(rows, stale)
        unmet = self._study.model.requirements.first_unmet(rows.to_dict(), rows.height)
        return _keeping(Tried(places, rows), unmet == ALL_MET)


def _keeping(tried: Tried, keep: Bools) -> Tried:
    return tried if keep.all() else Tried(tried.places[keep], tried.rows.filter(keep))


def spread(tried: Tried, count: int) -> pl.DataFrame:
    """A row for every point that was asked for; of nulls where it was not valid."""
    if len(tried.places) == count:
        return tried.rows
    index = np.full(count, tried.rows.height)
    index[tried.places] = np.arange(len(tried.places))
    return pl.concat([tried.rows, tried.rows.clear(1)])[index]
