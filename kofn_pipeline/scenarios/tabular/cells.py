"""Turning a sheet's text into values, and saying so wherever that takes a guess."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import polars as pl

from ...errors import InputError, log
from ...models.columns import Field
from .numbers import Readings, agreed_mark
from .sheet import Sheet

_NO_VALUE = r"(?i)^(n/?a|#n/a|null|none|-|–|—)$"
# 007, +44, 12E3 and long runs of digits are names that only look like numbers.
_IDENTIFIER = r"^(0[0-9]|\+)|^[0-9]+[eE][0-9]+$|^[0-9]{16,}$"
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_TOTAL = r"(?i)^(grand\s*|sub-?\s*)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|σ)"


class Cells:
    """A sheet's columns, by their position. `rows` masks the rows that a filter has kept."""

    def __init__(self, sheet: Sheet, source: str, decimal: str | None) -> None:
        self.sheet = sheet
        self._source = source
        self._decimal = decimal
        self._readings: dict[int, Readings] = {}

    def values(self, index: int, field: Field, rows: pl.Series) -> Sequence[Any]:
        """The cells of a declared column."""
        text = self.sheet.columns[index]
        if field.kind == "string":
            kept = text.filter(rows).to_list()
            spellings = {choice.casefold(): choice for choice in field.column.choices or ()}
            return [cell and spellings.get(cell.casefold(), cell) for cell in kept]
        if field.kind == "bool":
            return [cell and _TRUTHS.get(cell.casefold(), cell) for cell in text.filter(rows)]
        if "%" in self.sheet.headers[index] or "percent" in self.sheet.headers[index].casefold():
            bare = rows & ~text.str.ends_with("%").fill_null(True)
            if 1 in (field.column.le, field.column.lt) and bare.any():
                raise self._error(
                    index,
                    bare,
                    "has no % sign, but its header speaks of percent. Put the sign in "
                    "each cell; or, if these are fractions, take it out of the header.",
                )
        values = self.numbers(index, rows)
        absent = text.is_null() | (text.str.contains(_NO_VALUE) & field.column.optional)
        if (unread := rows & values.is_null() & ~absent).any():
            raise self._error(
                index, unread, f"is not a number; {field.name} must be {field.domain}."
            )
        return values.filter(rows).to_list()

    def label(self, index: int, rows: pl.Series, *, computed_with: bool) -> pl.Series:
        """An undeclared column: numbers if all its cells plainly are, otherwise text."""
        text = self.sheet.columns[index]
        cells = text.filter(rows).drop_nulls()
        readings = self._read(index)
        missing = text.is_null() | (text.str.contains(_NO_VALUE) & computed_with)
        if (
            cells.is_empty()
            or (index in self.sheet.text_columns and not computed_with)
            or cells.str.contains(_IDENTIFIER).any()
            or (rows & readings.either.is_null() & ~missing).any()
        ):
            return text
        try:
            values = self.numbers(index, rows, quietly=not computed_with)
        except InputError:
            if computed_with:
                raise
            return text
        kept = values.filter(rows)
        # 1.1 and 1.10 may be two things; and 5% is a name unless something computes with it.
        if not computed_with and (
            kept.drop_nulls().n_unique() < cells.n_unique() or cells.str.ends_with("%").any()
        ):
            return text
        whole = (
            not cells.str.contains(r"[.,][0-9]{0,2}$|[.,][0-9]{4}|[eE%a-z]").any()
            and (kept == kept.round()).all()
        )
        return values.cast(pl.Int64, strict=False) if whole else values

    def numbers(self, index: int, rows: pl.Series, *, quietly: bool = False) -> pl.Series:
        """The column's numbers, by the decimal mark that the column or else the file shows."""
        readings = self._read(index)
        if self._decimal:
            return readings.by(self._decimal)
        doubtful = readings.doubtful & rows
        if not doubtful.any():
            return readings.either
        if mark := agreed_mark([readings]):
            return readings.by(mark)
        cells = self.sheet.columns[index]
        mark = None if readings.evidence else self._file_mark
        has_comma = (doubtful & cells.str.contains(",", literal=True)).any()
        if self.sheet.point_is_usual and not has_comma and mark != "," and not readings.evidence:
            return readings.point
        row = int(doubtful.arg_true()[0])
        if mark is None:
            raise self._error(
                index,
                doubtful,
                f"is ambiguous: {readings.point[row]:g} or {readings.comma[row]:g}? "
                'Remove the thousands separators, or give the table decimal = "." or ",".',
            )
        if not quietly:
            reading = f"is read as {readings.by(mark)[row]:g}, by the other columns' decimal mark"
            log.warning("%s: %s", self._source, self._error(index, doubtful, f"{reading}."))
        return readings.by(mark)

    def refuse_totals(self, rows: pl.Series) -> None:
        """A row of totals would be counted as one more unit."""
        frame = pl.DataFrame({str(i): column for i, column in enumerate(self.sheet.columns)})
        last = pl.int_range(pl.len()) == pl.len() - 1
        gaps = pl.any_horizontal(pl.all().is_null() & (pl.all().null_count() < pl.len() / 2))
        first_word = pl.coalesce(pl.when(pl.all().str.contains(r"\p{L}")).then(pl.all()))
        total = first_word.str.contains(_TOTAL + r"[\s:.]*$") | (
            first_word.str.contains(_TOTAL + r"\b") & (last | gaps)
        )
        found = frame.select(total.fill_null(False)).to_series() & rows
        if found.any():
            cells = frame.row(int(found.arg_true()[0]))
            index = next(i for i, cell in enumerate(cells) if cell and any(map(str.isalpha, cell)))
            raise self._error(
                index,
                found,
                "looks like a row of totals. Delete it or leave it out with `where`; "
                "if it is data, rename it.",
            )

    @cached_property
    def _file_mark(self) -> str | None:
        everything = map(self._read, range(len(self.sheet.columns)))
        numeric = [
            readings
            for readings, text in zip(everything, self.sheet.columns, strict=True)
            if readings.either.null_count() == text.null_count()
        ]
        return agreed_mark(numeric)

    def _read(self, index: int) -> Readings:
        if index not in self._readings:
            self._readings[index] = Readings.of(self.sheet.columns[index])
        return self._readings[index]

    def _error(self, index: int, where: pl.Series, complaint: str) -> InputError:
        row = int(where.arg_true()[0])
        place = f"row {self.sheet.numbers[row]}, column {self.sheet.headers[index]!r}"
        return InputError(f"{place}: {self.sheet.columns[index][row][:60]!r} {complaint}")
