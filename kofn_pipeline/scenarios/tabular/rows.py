"""What the reader returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Rows:
    source: str
    cells: Mapping[str, Sequence[Any]]
    numbers: Sequence[int]  # of each row, as the user's editor or spreadsheet shows it
    headers: Mapping[str, str]  # each column's name in the file
