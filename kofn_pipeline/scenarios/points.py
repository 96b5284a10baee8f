"""Building any stretch of a study's grid, by the points' numbers alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .. import sql
from ..errors import InputError, located
from ..models.columns import BadValue, Bools, Field, Ints
from ..models.series import to_series
from .axes import Axis
from .study import Study


@dataclass(frozen=True)
class Chunk:
    """The points that were kept, and the number of each in the grid."""

    frame: pl.DataFrame
    numbers: Ints

    def keeping(self, keep: Bools) -> "Chunk":
        return self if keep.all() else Chunk(self.frame.filter(keep), self.numbers[keep])


class Points:
    """A study's points: axes, then defaults and `derive`, then `where`."""

    def __init__(self, study: Study) -> None:
        self.study = study
        spec, model = study.spec, study.model
        self._axis_names = [field.name for axis in study.axes for field in axis.fields]
        given = {*self._axis_names, *spec.derive}
        unset = [field for name, field in model.inputs.items() if name not in given]
        self._defaults = [field for field in unset if not field.column.default_from]
        self.copies = [field for field in unset if field.column.default_from]
        self._derived: dict[str, pl.Expr] = {}
        with located(study.place):
            frame = self._crossed(np.arange(0), study.axes)
            for name, text in spec.derive.items():
                with located(f"derive.{name}"):
                    self._derived[name] = sql.expression(text, frame.schema)
                frame = self._completed(frame)
            frame = self._completed(frame)
            with located("where"):
                self._where = sql.condition(spec.where, frame.schema) if spec.where else None
        self.columns = list(dict.fromkeys([*self._axis_names, *spec.derive, *model.inputs]))

    @property
    def defaults(self) -> dict[str, object]:
        """The inputs that the study leaves at their default."""
        copied = {field.name: f"as {field.column.default_from}" for field in self.copies}
        return {field.name: field.column.default for field in self._defaults} | copied

    @property
    def drawn(self) -> list[str]:
        """The columns that change with the draw: uncertain inputs, and all made from them."""
        spec = self.study.spec
        sources = {name: sql.names_in(text) for name, text in spec.derive.items()}
        sources |= {field.name: {field.column.default_from or ""} for field in self.copies}
        drawn = {*spec.uncertain, "draw"} if spec.uncertain else set()
        for _ in sources:
            drawn |= {name for name, used in sources.items() if used & drawn}
        return sorted(drawn)

    def wanted(self, numbers: Ints, axes: Sequence[Axis]) -> Chunk:
        """The points of a grid of these axes that `where` keeps."""
        chunk = Chunk(self._completed(self._crossed(numbers, axes)), numbers)
        if self._where is not None:
            chunk = chunk.keeping(sql.values_of([self._where], chunk.frame)[0].to_numpy())
        inputs = self.study.model.inputs
        copies = [
            field.name for field in self.copies if field.column.default_from in chunk.frame.columns
        ]
        checked = [
            _checked(inputs[name], chunk.frame)
            for name in [*self._derived, *copies]
            if name in inputs
        ]
        return Chunk(chunk.frame.with_columns(checked), chunk.numbers) if checked else chunk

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
        for field in self._defaults:
            default = pl.Series(field.name, [field.column.default], dtype=field.dtype, strict=False)
            columns.append(default.new_from_index(0, len(numbers)))
        return pl.DataFrame(columns) if columns else pl.DataFrame(height=len(numbers))

    def _completed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with its derived columns, and the inputs that default to another."""
        for name, expression in self._derived.items():
            frame = self._with_copies(frame)
            with located(f"derive.{name}"):
                frame = frame.with_columns(
                    _storable(sql.values_of([expression], frame)[0]).alias(name)
                )
        return self._with_copies(frame)

    def _with_copies(self, frame: pl.DataFrame) -> pl.DataFrame:
        copies = [
            frame[source].alias(field.name)
            for field in self.copies
            if (source := field.column.default_from) and source in frame.columns
        ]
        return frame.with_columns(copies) if copies else frame


def _storable(values: pl.Series) -> pl.Series:
    if values.dtype.is_numeric():
        return values.cast(pl.Float64)
    return values if values.dtype == pl.Boolean else values.cast(pl.String)


def _checked(field: Field, frame: pl.DataFrame) -> pl.Series:
    """A computed input in its own type, or an error that shows the point."""
    series = frame[field.name]
    values = (
        series.to_numpy()
        if series.dtype.is_numeric() and not series.has_nulls()
        else series.to_list()
    )
    if field.kind == "int" and isinstance(values, np.ndarray) and values.dtype.kind == "f":
        # 10 * 1.1 is meant to be 11.
        values = np.where(
            np.isclose(values, np.rint(values), rtol=1e-14, atol=0), np.rint(values), values
        )
    try:
        return to_series(field, field.coerce(values))
    except BadValue as bad:
        point = frame.row(bad.index, named=True)
        shown = ", ".join(
            f"{k} = {v}" for k, v in point.items() if v is not None and k != field.name
        )
        raise InputError(
            f"derive.{field.name}: {bad} This is at {shown}. Mend the expression, or leave such "
            "points out with `where`."
        ) from None
