"""What openpyxl's quick reader leaves out, found in a worksheet's own XML."""

import re
import zipfile
from collections.abc import Collection, Sequence
from typing import NamedTuple

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*hidden=["'](?:1|true))[^>]*?\br=["'](\d+)""")
_CACHED_VALUE = re.compile(rb"(?:</f>|<f\s[^>]*/>)\s*<v>([^<]*)</v>")
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


class Merged(NamedTuple):
    rows: range  # numbered from 1
    columns: range  # from 0


class Markup(NamedTuple):
    merged: Sequence[Merged] = ()
    hidden_rows: Collection[int] = ()
    zeros_are_placeholders: bool = False


def markup_of(archive: zipfile.ZipFile, path: str) -> Markup:
    from openpyxl.utils import range_boundaries

    xml = archive.read(path)
    merged = []
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        merged.append(Merged(range(top, bottom + 1), range(left - 1, right)))
    # A program that cannot calculate writes 0 for every formula, and asks Excel to on opening.
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    asks = any(_CALCULATE_ON_OPENING.search(archive.read(name)) for name in books)
    only_zeros = set(_CACHED_VALUE.findall(xml)) <= {b"0", b""}
    return Markup(merged, set(map(int, _HIDDEN_ROW.findall(xml))), asks and only_zeros)
