"""The columns that a study makes from others: by `derive`, by a spelling, or by a default."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from .. import sql
from ..errors import BadValue, InputError, located
from ..models.columns import Bools, Field
from ..models.declaration import Model
from ..models.given import in_study_units
from ..models.series import to_series
from ..models.spellings import Spelling
from ..units.ledger import Units
from .frames import array_of

_ROUNDING = 1e-14  # 10 * 1.1 is meant to be 11


class Completion:
    def __init__(
        self,
        model: Model,
        derive: Mapping[str, str],
        spellings: Sequence[Spelling],
        copies: Sequence[Field],
        units: Units,
    ) -> None:
        self._derive = derive
        self._expressions: dict[str, pl.Expr] = {}
        self._units = units
        # An input that defaults to another is an alias of that one.
        self._spellings = [
            *spellings,
            *(Spelling(field, (model.inputs[str(field.column.default_from)],)) for field in copies),
        ]
        self._fields = dict(model.inputs)
        self._fields |= {source.name: source for each in spellings for source in each.sources}
        # What each made column is made from.
        self.sources = {name: sql.names_in(text) for name, text in derive.items()}
        self.sources |= {each.target.name: {*each.names, *each.others} for each in self._spellings}

    def made_from(self, names: Collection[str]) -> set[str]:
        """These columns, and all that depend on them."""
        found = set(names)
        for _ in self.sources:
            found |= {name for name, used in self.sources.items() if used & found}
        return found

    def needed_for(self, names: Collection[str]) -> set[str]:
        """These columns, and all that they depend on."""
        found = set(names)
        for _ in self.sources:
            found = found.union(*(self.sources.get(name, ()) for name in found))
        return found

    def completed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with every column that can be made from it. Nothing is checked yet."""
        for name, text in self._derive.items():
            frame = self._with_spelt(frame)
            if name in frame.columns:
                continue
            with located(f"derive.{name}"):
                if name not in self._expressions:
                    self._expressions[name] = sql.expression(text, frame.schema)
                (values,) = sql.values_of([self._expressions[name]], frame)
            frame = frame.with_columns(storable(values).alias(name))
        return self._with_spelt(frame)

    def is_whole_input(self, name: str) -> bool:
        return name in self._fields and self._fields[name].kind == "int"

    def is_within_bounds(self, frame: pl.DataFrame, names: Collection[str]) -> Bools:
        """Of the inputs among these columns."""
        allowed = np.ones(frame.height, dtype=bool)
        for field in (self._fields[name] for name in names if name in self._fields):
            if field.numeric and frame[field.name].dtype.is_numeric():
                values = frame[field.name].to_numpy()
                inside = field.within_bounds(values) & (np.isfinite(values) | field.column.infinite)
                allowed &= inside | (frame[field.name].is_null().to_numpy() & field.column.optional)
        return allowed

    def checked(self, frame: pl.DataFrame, names: Collection[str] | None = None) -> pl.DataFrame:
        """The frame with its made inputs in their own types, or an error that shows the point."""
        names = self.sources if names is None else names
        made = [name for name in names if name in self._fields and name in frame.columns]
        return frame.with_columns(self._checked(name, frame) for name in made) if made else frame

    def _with_spelt(self, frame: pl.DataFrame) -> pl.DataFrame:
        for spelling in self._spellings:
            target = spelling.target.name
            if target in frame.columns or not self.sources[target] <= set(frame.columns):
                continue
            if spelling.function is None:
                frame = frame.with_columns(frame[spelling.names[0]].alias(target))
                continue
            known = {
                name: array_of(frame[name], self._fields[name]) for name in self.sources[target]
            }
            known |= {
                s.name: in_study_units(s, known[s.name], self._units) for s in spelling.sources
            }
            frame = frame.with_columns(to_series(spelling.target, spelling.values(known)))
        return frame

    def _checked(self, name: str, frame: pl.DataFrame) -> pl.Series:
        field = self._fields[name]
        series = frame[name]
        is_plain = series.dtype.is_numeric() and not series.has_nulls()
        values = series.to_numpy() if is_plain else series.to_list()
        if field.kind == "int" and isinstance(values, np.ndarray) and values.dtype.kind == "f":
            whole = np.rint(values)
            values = np.where(np.isclose(values, whole, rtol=_ROUNDING, atol=0), whole, values)
        try:
            return to_series(field, field.coerce(values))
        except BadValue as bad:
            point = frame.row(bad.index, named=True)
            shown = ", ".join(f"{k} = {v}" for k, v in point.items() if v is not None and k != name)
            key = (
                f"derive.{name}"
                if name in self._derive
                else " with ".join(sorted(self.sources.get(name, [name])))
            )
            raise InputError(
                f"{key}: {bad} This is at {shown}. Mend that, or leave it out with `where`."
            ) from None


def storable(values: pl.Series) -> pl.Series:
    if values.dtype.is_numeric():
        return values.cast(pl.Float64)
    return values if values.dtype == pl.Boolean else values.cast(pl.String)
