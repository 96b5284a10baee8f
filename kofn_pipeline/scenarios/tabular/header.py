"""Finding a table's header among its first rows: titles lie above it, and it may take two rows."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple

from ...models.headers import normal, parsed
from ...units.names import PLAIN, unit_named
from .sheet import Record, filled_width

HEADER_SEARCH = 200
_NUMBER_LIKE = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?\s*%?")
_QUOTES = "'\"“”‘’"


class Fit(NamedTuple):
    """How well a row does as the header. The greatest is the best."""

    matches: int
    is_wordy: bool
    is_full_width: bool
    earliness: int


class Header(NamedTuple):
    fit: Fit
    names: Sequence[str]
    last: int  # the index of its last row among the records


def best_header(records: Sequence[Record], wanted: Collection[str]) -> Header:
    """The row that names the most wanted columns, with a row of units or of subheadings."""
    names = {normal(name) for name in wanted}
    rows = [cells for _, cells in records]
    usual_width = Counter(map(filled_width, rows)).most_common(1)[0][0]
    fit = max(
        Fit(_matches(cells, names), _is_wordy(cells), filled_width(cells) >= usual_width, -index)
        for index, cells in enumerate(rows)
    )
    index = -fit.earliness
    header = Header(fit, rows[index], index)
    for upper in (index, index - 1):
        is_pair = 0 <= upper < len(rows) - 2 and records[upper + 1][0] == records[upper][0] + 1
        if is_pair and _is_wordy(rows[upper]) and _is_wordy(rows[upper + 1]):
            both = _combined(rows[upper], rows[upper + 1], names)
            if _matches(both, names) > fit.matches:
                header = Header(fit._replace(matches=_matches(both, names)), both, upper + 1)
                break
    if header.last + 2 < len(rows) and _holds_units(rows[header.last + 1], rows[header.last + 2]):
        pairs = zip_longest(header.names, rows[header.last + 1], fillvalue="")
        header = Header(header.fit, [_with_unit(*pair) for pair in pairs], header.last + 1)
    return header


def _matches(cells: Sequence[str], names: Collection[str]) -> int:
    cells = [cell.strip().strip(_QUOTES) for cell in cells if len(cell) < 200]
    return len({*map(normal, cells), *(parsed(cell).name for cell in cells)}.intersection(names))


def _is_wordy(cells: Sequence[str]) -> bool:
    return not any(_NUMBER_LIKE.fullmatch(cell.strip()) for cell in cells)


def _combined(upper: Sequence[str], lower: Sequence[str], names: Collection[str]) -> list[str]:
    combined = []
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        if above and _unit_in(below):
            combined.append(_with_unit(above, below))
        else:
            options = [f"{above} {below}".strip(), below, above]
            combined.append(next((text for text in options if _matches([text], names)), options[0]))
    return combined


def _holds_units(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row has words over numbers, and at least one of the words is a unit."""
    pairs = zip(cells, below, strict=False)
    over_numbers = [cell for cell, under in pairs if cell.strip() and not _is_wordy([under])]
    return _is_wordy(cells) and any(_unit_in(cell) not in (None, PLAIN) for cell in over_numbers)


def _unit_in(cell: str) -> object:
    text = cell.strip().strip("()[]")
    return unit_named(text) if text else None


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip().strip("()[]")
    is_unit = unit and name.strip() and normal(unit) != normal(name) and parsed(name).unit is None
    return f"{name.strip()} ({unit})" if is_unit else name
