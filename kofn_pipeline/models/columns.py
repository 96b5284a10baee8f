"""A model's inputs and outputs: their types, and the values that they may take."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Literal,
    TypeAlias,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import NDArray

from ..errors import BadValue, suggest
from ..numerics.lifetimes import OWN_LAWS
from ..units.names import Dimension
from .laws import LAWS

if TYPE_CHECKING:
    import polars as pl

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Strings: TypeAlias = NDArray[np.str_]
Tables: TypeAlias = NDArray[np.object_]

Kind = Literal["float", "int", "bool", "string", "table"]

DTYPES: dict[Kind, Any] = {
    "float": np.float64,
    "int": np.int64,
    "bool": np.bool_,
    "string": np.str_,
    "table": np.object_,
}
_HINTS: dict[Kind, tuple[Any, ...]] = {
    "float": (Floats, float),
    "int": (Ints, int),
    "bool": (Bools, bool),
    "string": (Strings, str),
    "table": (Tables,),
}
TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BOUNDS = (
    ("ge", operator.ge, "≥"),
    ("gt", operator.gt, ">"),
    ("le", operator.le, "≤"),
    ("lt", operator.lt, "<"),
)


@dataclass(frozen=True)
class Column:
    """What an input or output means, and its domain."""

    description: str
    _: KW_ONLY
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None
    choices: Sequence[str] | None = None
    infinite: bool = False
    default: Any = None
    default_from: str | None = None
    optional: bool = False
    columns: type | None = None
    examples: Sequence[Any] = ()
    dimension: Dimension | None = None
    unit: str | None = None
    aliases: Sequence[str] = ()
    spellings: Sequence[Callable[..., Any]] = ()
    rivals: Sequence[str] = ()
    always_read: bool = False
    bands: Mapping[str, tuple[float, float]] | None = None
    if_false: str = ""
    words: Mapping[str, bool] | None = None
    varies_with_unit: bool = False
    nested: bool = False
    may_count: bool = False
    dates: bool = False
    added_later: bool = False

    def __post_init__(self) -> None:
        if self.dimension not in (None, *get_args(Dimension)):
            raise TypeError(f"a dimension is one of {', '.join(get_args(Dimension))}.")

    def __hash__(self) -> int:
        # `Annotated` hashes its arguments, and `choices` and `examples` may be lists.
        return hash(self.description)


@dataclass(frozen=True)
class Field:
    """A named, typed column."""

    name: str
    kind: Kind
    column: Column
    is_source: bool = False  # of a spelling

    @property
    def required(self) -> bool:
        column = self.column
        return column.default is None and column.default_from is None and not column.optional

    @property
    def numeric(self) -> bool:
        return self.kind in ("float", "int")

    @property
    def table_fields(self) -> tuple[Field, ...]:
        return fields_of(self.column.columns) if self.column.columns else ()

    @property
    def dtype(self) -> type[pl.DataType]:
        """The stored type. A table input is stored as its name."""
        import polars as pl

        return {"float": pl.Float64, "int": pl.Int64, "bool": pl.Boolean}.get(self.kind, pl.String)

    @property
    def domain(self) -> str:
        if self.column.choices is LAWS:
            return f"one of {', '.join(OWN_LAWS)}, or a plugin's law"
        if self.column.choices:
            return "one of " + ", ".join(self.column.choices)
        nouns = {"float": "a number", "int": "a whole number", "bool": "true or false"}
        noun = nouns.get(self.kind, "a table" if self.kind == "table" else "text")
        limits = " and ".join(
            f"{sign} {bound:g}"
            for key, _, sign in _BOUNDS
            if (bound := getattr(self.column, key)) is not None
        )
        return f"{noun} {limits}".strip() + (", or inf" if self.column.infinite else "")

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the domain, whether they belong to it or not."""
        column = self.column
        low = max((x for x in (column.ge, column.gt) if x is not None), default=-math.inf)
        return low, min((x for x in (column.le, column.lt) if x is not None), default=math.inf)

    def within_bounds(self, values: NDArray[Any]) -> Bools:
        inside = np.ones(values.shape, dtype=bool)
        for key, holds, _ in _BOUNDS:
            if (bound := getattr(self.column, key)) is not None:
                inside &= holds(values, bound)
        if self.column.choices:
            if self.column.choices is LAWS and not np.isin(values, ["", *LAWS]).all():
                LAWS.widen()
            inside &= np.any([values == choice for choice in self.column.choices], axis=0)
        return inside

    def coerce(self, values: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
        """The values as an array of this field's type, masked where null. Raises `BadValue`."""
        array, null = self.typed(values)
        valid = self.within_bounds(array)
        if self.numeric:
            valid &= ~np.isnan(array) if self.column.infinite else np.isfinite(array)
        if self.kind == "int":
            valid &= (array == np.rint(array)) & (np.abs(array) <= 2**53)
        valid[null] = self.column.optional
        if not valid.all():
            index = int(np.argmin(valid))
            raise self._bad(index, None if null[index] else values[index])
        array = array.astype(DTYPES[self.kind])
        return np.ma.MaskedArray(array, null) if self.column.optional else array

    def typed(self, values: Sequence[Any] | NDArray[Any]) -> tuple[NDArray[Any], Bools]:
        """The values in an array, and where they are null. Their domain is not checked."""
        if isinstance(values, np.ndarray):
            if self.numeric and values.dtype.kind in "iuf":
                return np.ma.filled(values, 0).astype(float), np.ma.getmaskarray(values)
            if self.kind == "bool" and values.dtype == bool:
                return np.ma.filled(values, False).copy(), np.ma.getmaskarray(values)
            values = values.tolist()
        if self.column.words is not None and not set(map(type, values)) <= {bool, type(None)}:
            truths = TRUTHS | {"1.0": True, "0.0": False} | dict(self.column.words)
            values = [
                truths.get(str(value).casefold(), value) if value is not None else None
                for value in values
            ]
        kinds = set(map(type, values))
        if kinds == {str} and self.kind == "string":
            return np.array(values, dtype=np.str_), np.zeros(len(values), dtype=bool)
        if self.numeric and kinds <= {int, float}:
            with suppress(OverflowError):
                return np.array(values, dtype=float), np.zeros(len(values), dtype=bool)
        null = np.array([value is None for value in values], dtype=bool)
        for kind in kinds - {type(None)}:
            if not self._accepts(kind):
                index = min(i for i, value in enumerate(values) if type(value) is kind)
                raise self._bad(index, values[index])
        if self.kind == "string":
            return np.array(["" if v is None else str(v) for v in values], dtype=np.str_), null
        if self.kind == "bool":
            return np.array([bool(value) for value in values], dtype=bool), null
        return np.array([_as_float(value) for value in values], dtype=float), null

    def _accepts(self, kind: type) -> bool:
        if issubclass(kind, bool | np.bool_):
            return self.kind == "bool"
        if self.kind == "string":
            return issubclass(kind, str | numbers.Integral)
        return self.numeric and issubclass(kind, numbers.Real)

    def _bad(self, index: int, value: Any) -> BadValue:
        value = value.item() if isinstance(value, np.generic) else value
        if value is None:
            return BadValue(index, f"{self.name} is empty; it must be {self.domain}.")
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            value = int(value)
        reason = f"{self.name} must be {self.domain}, not {repr(value)[:60]}."
        if (known := self.column.choices or self.column.words) and isinstance(value, str):
            reason += " " + suggest(value, known)
        is_a_share = 1 in (self.column.le, self.column.lt)
        if is_a_share and isinstance(value, int | float) and 1 < value <= 100:
            reason += f" If it is a percentage, write {value:g}% or {value / 100:g}."
        return BadValue(index, reason)


def _as_float(value: Any) -> float:
    try:
        return 0.0 if value is None else float(value)
    except OverflowError:
        return math.nan


def field_from(name: str, hint: Any, default: Any = None) -> Field:
    """The field that a hint such as `Annotated[Floats, Column(...)]` declares."""
    base, *extras = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    column = next((x for x in extras if isinstance(x, Column)), Column(name.replace("_", " ")))
    if default is not None:
        column = replace(column, default=default)
    # A scalar model may say `float | None` of an output.
    options = [base, *(get_args(base) if type(None) in get_args(base) else ())]
    kind = next((kind for kind, hints in _HINTS.items() if any(h in options for h in hints)), None)
    kind = "table" if column.columns else kind
    if kind is None or (kind == "table" and not column.columns):
        raise TypeError(
            f"annotate {name!r} as Annotated[Floats, Column('...')], or with Ints, Bools or "
            "Strings; a table input needs Tables and Column(columns=...)."
        )
    return Field(name, kind, column)


@cache
def fields_of(record: type) -> tuple[Field, ...]:
    """The fields of a NamedTuple."""
    hints = get_type_hints(record, include_extras=True)
    return tuple(field_from(name, hint) for name, hint in hints.items())
