"""What a plugin declares so that its paper's tables and figures can be rebuilt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Erratum:
    """A printed cell that is wrong: its row's keys, its column, the right value and why."""

    at: Mapping[str, float | str]
    column: str
    corrected: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class PrintedTable:
    """A table as printed, and the query over stored results that rebuilds it."""

    name: str
    title: str
    printed: Path
    keys: Sequence[str]
    query: str
    across: str | None = None
    headings: Mapping[str, str] = field(default_factory=dict)
    decimals: int | None = None
    readings: Sequence[str] = ()
    errata: Sequence[Erratum] = ()


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One set of axes: a line for each column in `y`, which maps columns to legend entries."""

    query: str
    x: str
    y: Mapping[str, str]
    x_label: str
    y_label: str
    by: str | None = None
    log_y: bool = False


@dataclass(frozen=True, kw_only=True)
class PaperFigure:
    name: str
    caption: str
    panels: Sequence[Panel]


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A paper, with the scenario file whose studies its tables and figures query."""

    citation: str
    scenario: Path
    tables: Sequence[PrintedTable] = ()
    figures: Sequence[PaperFigure] = ()
    notes: Sequence[str] = ()
