"""Numbers as people write them: 2%, 1 234,5, 1,234.5."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import polars as pl

MARKS = (".", ",")
_OTHER = {".": ",", ",": r"\."}
_GAPS = " '’\u00a0\u202f\u2009"


class Readings(NamedTuple):
    """A column read with a decimal point and with a decimal comma; null where that fails."""

    point: pl.Series
    comma: pl.Series

    @classmethod
    def of(cls, cells: pl.Series) -> "Readings":
        return cls(*(_read(cells, mark) for mark in MARKS))

    @property
    def either(self) -> pl.Series:
        return self.point.fill_null(self.comma)

    @property
    def doubtful(self) -> pl.Series:
        """The cells, such as 1,234, that both marks read, each in its own way."""
        return (self.point != self.comma).fill_null(False)

    @property
    def evidence(self) -> set[str]:
        """The marks that some cell needs."""
        alone = (
            self.point.is_not_null() & self.comma.is_null(),
            self.comma.is_not_null() & self.point.is_null(),
        )
        return {mark for mark, cells in zip(MARKS, alone, strict=True) if cells.any()}

    def by(self, mark: str) -> pl.Series:
        return self[MARKS.index(mark)]


def agreed_mark(columns: Sequence[Readings]) -> str | None:
    marks = set().union(*(column.evidence for column in columns))
    return marks.pop() if len(marks) == 1 else None


def unambiguous(value: float, *, percent: bool = False) -> str:
    """A typed number as text that only a decimal point can read."""
    text = format(Decimal(repr(value)).scaleb(2), "f") if percent else repr(value)
    return (
        text + ("0" if len(text.partition(".")[2]) == 3 and "e" not in text else "") + "%" * percent
    )


def _read(cells: pl.Series, mark: str) -> pl.Series:
    point, group = (r"\." if mark == "." else ","), _OTHER[mark]
    thousands = rf"[1-9][0-9]{{0,2}}([{group}{_GAPS}][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    whole = f"[0-9]+|{thousands}|{lakhs}"
    number = rf"^[-+]?(({whole})({point}[0-9]*)?|{point}[0-9]+)([eE][-+]?[0-9]+)?\s*%?$"
    cell = pl.col("cell").str.replace_all("[−–]", "-")
    digits = cell.str.replace_all(rf"[{group}{_GAPS}%\s]", "").str.replace(",", ".", literal=True)
    # 7% is parsed as 7e-2: dividing by 100 would not give the same float as 0.07.
    exponent = digits.str.extract(r"[eE](.*)").cast(pl.Int64, strict=False).fill_null(0) - 2
    hundredths = digits.str.replace(r"[eE].*", "") + "e" + exponent.cast(pl.String)
    value = (
        pl.when(cell.str.contains(number))
        .then(pl.when(cell.str.ends_with("%")).then(hundredths).otherwise(digits))
        .when(cell.str.contains(r"(?i)^[-+]?(inf|infinity|∞)$"))
        .then(cell.str.replace("∞", "inf").str.to_lowercase())
    )
    return cells.alias("cell").to_frame().select(value.cast(pl.Float64, strict=False)).to_series()
