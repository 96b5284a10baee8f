"""Building any stretch of a study's grid, by the points' numbers alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .. import sql
from ..errors import InputError, describe, located
from ..models.columns import BadValue, Field, Ints
from ..models.declaration import to_series
from .axes import Axis, ListAxis
from .frames import to_arrays
from .study import Study

_SURVEY_BLOCK = 1 << 18


@dataclass(frozen=True)
class Chunk:
    """The points that were kept, and the number of each in the grid."""

    frame: pl.DataFrame
    numbers: Ints


class Points:
    """A study's points: axes, then defaults and `derive`, then `where` and `requires`."""

    def __init__(self, study: Study) -> None:
        self.study = study
        spec, model = study.spec, study.model
        self._axis_names = [field.name for axis in study.axes for field in axis.fields]
        given = {*self._axis_names, *spec.derive}
        unset = [field for name, field in model.inputs.items() if name not in given]
        self._defaults = [field for field in unset if not field.column.default_from]
        self._copies = [field for field in unset if field.column.default_from]
        self._derived: dict[str, pl.Expr] = {}
        self._all_valid = False  # known only after `count`
        with located(study.place):
            frame = self._crossed(np.arange(0), study.axes)
            for name, text in spec.derive.items():
                with located(f"derive.{name}"):
                    self._derived[name] = sql.expression(text, frame.schema)
                frame = self._completed(frame)
            frame = self._completed(frame)
            with located("where"):
                self._where = sql.condition(spec.where, frame.schema) if spec.where else None
            with located(f"{model.name} has a faulty `requires`"):
                self._requires = {
                    text: sql.condition(text, frame.schema) for text in model.requires
                }
        self.columns = list(dict.fromkeys([*self._axis_names, *spec.derive, *model.inputs]))

    @property
    def defaults(self) -> dict[str, object]:
        """The inputs that the study leaves at their default."""
        copied = {field.name: f"as {field.column.default_from}" for field in self._copies}
        return {field.name: field.column.default for field in self._defaults} | copied

    @property
    def drawn(self) -> list[str]:
        """The columns that change with the draw: uncertain inputs, and all made from them."""
        spec = self.study.spec
        sources = {name: sql.names_in(text) for name, text in spec.derive.items()}
        sources |= {field.name: {field.column.default_from or ""} for field in self._copies}
        drawn = {*spec.uncertain, "draw"} if spec.uncertain else set()
        for _ in sources:
            drawn |= {name for name, used in sources.items() if used & drawn}
        return sorted(drawn)

    def build(self, numbers: Ints) -> Chunk:
        chunk = self._wanted(numbers, self.study.axes)
        if self._requires and not self._all_valid:
            chunk = _kept(chunk, pl.all_horizontal(self._requires.values()))
        return Chunk(chunk.frame[self.columns], chunk.numbers)

    def count(self) -> int:
        """How many points will be kept. Raises for any bad input that is still to be found.

        Only the axes that an expression or the model's precheck mentions are enumerated.
        """
        study, model = self.study, self.study.model
        texts = [study.spec.where or "", *study.spec.derive.values(), *model.requires]
        needed = set(model.prechecked).union(*map(sql.names_in, texts))
        needed |= {f.column.default_from or "" for f in self._copies if f.name in needed}
        axes = [axis for axis in study.axes if any(f.name in needed for f in axis.fields)]
        size = math.prod(axis.size for axis in axes)
        listed = axes[0] if axes and isinstance(axes[0], ListAxis) and axes[0].places else None
        rows = listed.size if listed else 1
        wanted, valid = np.zeros((2, rows), dtype=bool)
        broken = np.empty(rows, dtype=object)  # for each row, a requirement that it breaks
        kept = 0
        with located(study.place):
            for numbers in _blocks(size):
                chunk = self._wanted(numbers, axes)
                wanted[chunk.numbers // (size // rows)] = True
                for text, condition in self._requires.items():
                    before, chunk = chunk, _kept(chunk, condition)
                    if len(chunk.numbers) < len(before.numbers):
                        dropped = ~np.isin(before.numbers, chunk.numbers, kind="table")
                        broken[before.numbers[dropped] // (size // rows)] = text
                valid[chunk.numbers // (size // rows)] = True
                kept += len(chunk.numbers)
                self._precheck(chunk.frame)
            if (hopeless := wanted & ~valid).any():
                row = int(np.argmax(hopeless))
                what = (
                    f"{listed.places[row]} is valid in no combination"
                    if listed
                    else "no point is left"
                )
                raise InputError(f"{what}: {model.name} requires {model.explain(broken[row])}")
            if not kept:
                raise InputError(
                    f"no point is left: where = {study.spec.where!r} rejects them all."
                )
        self._all_valid = kept == size
        return kept * (study.size // size)

    def _precheck(self, frame: pl.DataFrame) -> None:
        model = self.study.model
        if model.precheck and frame.height:
            distinct = frame.select(model.prechecked).unique(maintain_order=True)
            try:
                model.run_precheck(to_arrays(distinct, model.inputs, self.study.tables))
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise InputError(f"{model.name} refuses these inputs: {describe(error)}") from error

    def _wanted(self, numbers: Ints, axes: Sequence[Axis]) -> Chunk:
        chunk = Chunk(self._completed(self._crossed(numbers, axes)), numbers)
        if self._where is not None:
            chunk = _kept(chunk, self._where)
        inputs = self.study.model.inputs
        copies = [
            field.name for field in self._copies if field.column.default_from in chunk.frame.columns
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
            for field in self._copies
            if (source := field.column.default_from) and source in frame.columns
        ]
        return frame.with_columns(copies) if copies else frame


def _storable(values: pl.Series) -> pl.Series:
    if values.dtype.is_numeric():
        return values.cast(pl.Float64)
    return values if values.dtype == pl.Boolean else values.cast(pl.String)


def _kept(chunk: Chunk, condition: pl.Expr) -> Chunk:
    (keep,) = sql.values_of([condition], chunk.frame)
    return chunk if keep.all() else Chunk(chunk.frame.filter(keep), chunk.numbers[keep.to_numpy()])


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


def _blocks(size: int) -> Iterator[Ints]:
    for start in range(0, size, _SURVEY_BLOCK):
        yield np.arange(start, min(start + _SURVEY_BLOCK, size))
