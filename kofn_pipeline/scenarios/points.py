"""Building any stretch of a study's grid, by the points' numbers alone."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from .. import sql
from ..errors import located
from ..models.columns import Bools, Ints
from ..models.given import default_of
from ..models.requirements import ALL_MET
from .axes import Axis, values_at
from .completion import Completion
from .study import Study, whole_cells


@dataclass(frozen=True)
class Chunk:
    """The points that were kept, and the number of each in the grid."""

    frame: pl.DataFrame
    numbers: Ints

    def keeping(self, keep: Bools) -> "Chunk":
        return self if keep.all() else Chunk(self.frame.filter(keep), self.numbers[keep])


class Points:
    """A study's points: its axes and defaults, then what is made from them, then `where`.

    The columns that are still `to_choose`, a searched one among them, are left out, with all
    that is made from them. Conditions on those wait until they are chosen.
    """

    def __init__(self, study: Study, to_choose: Collection[str] = ()) -> None:
        self.study = study
        model = study.model
        on_axes = [field.name for axis in study.axes for field in axis.fields]
        given = {*on_axes, *study.derive, *(spelling.target.name for spelling in study.spellings)}
        unset = [field for name, field in model.inputs.items() if name not in given]
        copies = [field for field in unset if field.column.default_from]
        self._defaults = {f.name: default_of(f, study.units) for f in unset if f not in copies}
        # The inputs that the study leaves at their default.
        self.defaults = self._defaults | {f.name: f"as {f.column.default_from}" for f in copies}
        self.completion = Completion(model, study.derive, study.spellings, copies, study.units)
        searched = [study.question.between.name] if study.question.between else []
        self.unknown = self.completion.made_from([*to_choose, *searched])
        self.requirements = model.requirements.apart_from(self.unknown)

        with located(study.place):
            frame = self.completion.completed(self._crossed(np.arange(0), study.axes))
            self._where, self._where_once_chosen = self._conditions(frame.schema)
            types = self.completion.checked(frame).schema
        # A name that starts with a space is of a column that only the SQL needs.
        shown = [name for name in on_axes if not name.startswith(" ") or name in study.spec.grid]
        self.whole_schema = pl.Schema({n: types[n] for n in [*shown, *study.derive, *model.inputs]})
        self.columns = [name for name in self.whole_schema if name not in self.unknown]
        self.schema = pl.Schema({name: types[name] for name in self.columns})

    @property
    def drawn(self) -> list[str]:
        """The columns that change with the draw: uncertain inputs, and all made from them."""
        uncertain = self.study.spec.uncertain
        return sorted(self.completion.made_from({*uncertain, "draw"})) if uncertain else []

    def feeds_whole_number(self, name: str) -> bool:
        made = self.completion.made_from([name])
        cells = whole_cells(self.study.model, self.study.tables)
        is_whole = self.whole_schema[name].is_integer()
        return is_whole and (any(map(self.completion.is_whole_input, made)) or bool(made & cells))

    def wanted(self, numbers: Ints, axes: Sequence[Axis]) -> Chunk:
        """The points of a grid of these axes that `where` keeps."""
        chunk = Chunk(self.completion.completed(self._crossed(numbers, axes)), numbers)
        chunk = chunk.keeping(_all_hold(self._where, chunk.frame))
        known = [name for name in self.completion.sources if name not in self.unknown]
        return Chunk(self.completion.checked(chunk.frame, known), chunk.numbers)

    def valid(self, numbers: Ints) -> Chunk:
        """Those that also meet the model's conditions."""
        chunk = self.wanted(numbers, self.study.axes)
        return chunk.keeping(self.first_unmet(chunk) == ALL_MET)

    def first_unmet(self, chunk: Chunk) -> Ints:
        return self.requirements.first_unmet(chunk.frame.to_dict(), len(chunk.numbers))

    def is_wanted_once_chosen(self, frame: pl.DataFrame) -> Bools:
        return _all_hold(self._where_once_chosen, frame)

    def _conditions(self, schema: pl.Schema) -> tuple[list[pl.Expr], list[pl.Expr]]:
        """The parts of `where` that can be applied now, and those that must wait."""
        now: list[pl.Expr] = []
        later: list[pl.Expr] = []
        where = self.study.where
        with located("where"):
            for text in (sql.conjuncts(where) if self.unknown else [where]) if where else ():
                must_wait = sql.names_in(text) & self.unknown
                (later if must_wait else now).append(sql.condition(text, schema))
        return now, later

    def _crossed(self, numbers: Ints, axes: Sequence[Axis]) -> pl.DataFrame:
        columns: list[pl.Series] = []
        stride = 1
        for axis in reversed(axes):
            columns += values_at(axis, numbers, stride)
            stride *= axis.size
        for name, value in self._defaults.items():
            default = _one_value(name, value, self.study.model.inputs[name].dtype)
            columns.append(default.new_from_index(0, len(numbers)))
        return pl.DataFrame(columns) if columns else pl.DataFrame(height=len(numbers))


@lru_cache(maxsize=256, typed=True)
def _one_value(name: str, value: Any, dtype: type[pl.DataType]) -> pl.Series:
    return pl.Series(name, [value], dtype=dtype, strict=False)


def _all_hold(conditions: Sequence[pl.Expr], frame: pl.DataFrame) -> Bools:
    if not conditions:
        return np.ones(frame.height, dtype=bool)
    return np.all([values.to_numpy() for values in sql.values_of(conditions, frame)], axis=0)
