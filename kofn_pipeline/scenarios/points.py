"""Building any stretch of a study's grid, by the points' numbers alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .. import sql
from ..errors import located
from ..models.columns import Bools, Ints
from ..models.given import default_of
from .axes import Axis
from .completion import Completion
from .study import Study


@dataclass(frozen=True)
class Chunk:
    """The points that were kept, and the number of each in the grid."""

    frame: pl.DataFrame
    numbers: Ints

    def keeping(self, keep: Bools) -> "Chunk":
        return self if keep.all() else Chunk(self.frame.filter(keep), self.numbers[keep])


class Points:
    """A study's points: its axes and defaults, then what is made from them, then `where`."""

    def __init__(self, study: Study) -> None:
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
        with located(study.place):
            frame = self.completion.completed(self._crossed(np.arange(0), study.axes))
            with located("where"):
                self._where = sql.condition(study.where, frame.schema) if study.where else None
        # A name that starts with a space is of a column that only the SQL needs.
        shown = [name for name in on_axes if not name.startswith(" ") or name in study.spec.grid]
        self.columns = list(dict.fromkeys([*shown, *study.derive, *model.inputs]))

    @property
    def drawn(self) -> list[str]:
        """The columns that change with the draw: uncertain inputs, and all made from them."""
        uncertain = self.study.spec.uncertain
        return sorted(self.completion.made_from({*uncertain, "draw"})) if uncertain else []

    def wanted(self, numbers: Ints, axes: Sequence[Axis]) -> Chunk:
        """The points of a grid of these axes that `where` keeps."""
        chunk = Chunk(self.completion.completed(self._crossed(numbers, axes)), numbers)
        if self._where is not None:
            chunk = chunk.keeping(sql.values_of([self._where], chunk.frame)[0].to_numpy())
        return Chunk(self.completion.checked(chunk.frame), chunk.numbers)

    def _crossed(self, numbers: Ints, axes: Sequence[Axis]) -> pl.DataFrame:
        columns: list[pl.Series] = []
        rest = numbers
        for axis in reversed(axes):
            if axis.size == 1:
                columns += [s.new_from_index(0, len(numbers)) for s in axis.take(np.arange(1))]
            else:
                quotient = rest // axis.size
                columns += axis.take(rest - quotient * axis.size)
                rest = quotient
        for name, value in self._defaults.items():
            dtype = self.study.model.inputs[name].dtype
            default = pl.Series(name, [value], dtype=dtype, strict=False)
            columns.append(default.new_from_index(0, len(numbers)))
        return pl.DataFrame(columns) if columns else pl.DataFrame(height=len(numbers))
