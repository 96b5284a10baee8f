"""A column of cells such as 500 FIT, 1,5 GW or 1/8760, cut into numbers and units."""

from typing import NamedTuple

import polars as pl

from ...units.amounts import VARIABLE, unit_after_number
from ...units.names import Unit

_IN_A_NUMBER = "0123456789.,+-−–eE'’"
_NUMBER = r"[-+−–]?(?:[0-9.,'’]|\s[0-9]{3})+(?:[eE][-+−]?[0-9]+)?"
_QUANTITY = rf"^(?P<number>{_NUMBER})\s*(?:/\s*(?P<under>{_NUMBER}))?(?P<unit>(?:\s*[^\s0-9^].*)?)$"
_MOST_UNITS = 200  # in one column; more than this is text


class Pieces(NamedTuple):
    number: pl.Series  # as text; null where the cell has none, or has no known unit after it
    under: pl.Series | None  # the denominators of fractions
    units: list[Unit]
    codes: pl.Series  # each cell's place in `units`
    variable: pl.Series | None  # the name in a cell such as {pumps}


def pieces_of(cells: pl.Series) -> Pieces:
    after = cells.str.strip_chars_start(_IN_A_NUMBER)
    endings = after.unique().drop_nulls()
    under = None
    # Fractions, and thousands set off by spaces, need the slower cut.
    if len(endings) > _MOST_UNITS or endings.str.contains(r"^\s*/?\s*[0-9]").any():
        number, under, after = cells.str.extract_groups(_QUANTITY).struct.unnest()
        after = after.fill_null(cells.str.strip_chars_start(_IN_A_NUMBER))
        after = (under.is_not_null().replace_strict({True: "/", False: " "}) + after).alias("unit")
        endings = after.unique().drop_nulls()
    else:
        number = cells.str.head(cells.str.len_chars() - after.str.len_chars())

    is_word = endings.str.contains(r"(?i)^\s?(inf|infinity|∞)$")
    readings = {
        ending: unit_after_number(
            ending[under is not None :], after_fraction=under is not None and ending[0] == "/"
        )
        for ending in endings.filter(~endings.str.contains(r"\{")).sort().head(_MOST_UNITS)
    }
    known = {ending: unit for ending, unit in readings.items() if unit}
    known |= dict.fromkeys(endings.filter(is_word), Unit())
    codes = after.cast(pl.Enum(list(known)), strict=False).to_physical()
    if is_word.any():
        number = cells.zip_with(after.is_in(endings.filter(is_word).implode()), number)
    variable = cells.str.extract(VARIABLE) if endings.str.contains(r"\{").any() else None
    number = number.set(codes.is_null(), None) if codes.has_nulls() else number
    return Pieces(number, under, list(known.values()), codes, variable)
