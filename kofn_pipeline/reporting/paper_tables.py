"""Rebuilt tables in their papers' layouts, and the summary of their verdicts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import fill
from typing import TextIO

from rich.text import Text

from ..reproduction.rebuild import Reproduction
from ..reproduction.tables import Cell, RebuiltTable
from ..reproduction.verdicts import VERDICTS, rounded_like
from .terminal import print_rows
from .text import harmless

MARKS = {"match": "", "last_digit": "~", "erratum": "†", "mismatch": "✗"}
LEGEND = "~ differs in the last digit, † erratum, ✗ mismatch"
_STYLES = {"match": "", "last_digit": "cyan", "erratum": "yellow", "mismatch": "bold red"}


@dataclass(frozen=True)
class Layout:
    """Rows under their keys; columns in a group for each value of the table's `across` key."""

    keys: list[str]
    groups: list[str]
    columns: list[str]
    rows: list[tuple[tuple[str, ...], list[Cell | None]]]


def laid_out(rebuilt: RebuiltTable) -> Layout:
    table, cells = rebuilt.table, rebuilt.cells
    keys = [key for key in table.keys if key != table.across]
    placed = {
        (tuple(c.at[key] for key in keys), c.at.get(table.across or "", ""), c.column): c
        for c in cells
    }
    rows = dict.fromkeys(row for row, _, _ in placed)
    groups = dict.fromkeys(group for _, group, _ in placed)
    columns = dict.fromkeys(column for _, _, column in placed)

    def heading(name: str) -> str:
        return table.headings.get(name, name)

    above = [f"{heading(table.across)} = {group}" for group in groups] if table.across else []
    below = [heading(column) for column in columns]
    # With one value in each group, the groups' names are all the heading that is needed.
    above, below = ([], above) if above and len(below) == 1 else (above, below)
    return Layout(
        [heading(key) for key in keys],
        above,
        below,
        [(row, [placed.get((row, g, c)) for g in groups for c in columns]) for row in rows],
    )


def tallies(reproduction: Reproduction) -> Iterator[tuple[str, str, list[int]]]:
    """For each table: its plugin, its name, and its cells in all and by verdict."""
    for paper in reproduction.papers:
        for rebuilt in paper.tables:
            counts = Counter(cell.verdict for cell in rebuilt.cells)
            yield (
                paper.plugin.name,
                rebuilt.table.name,
                [len(rebuilt.cells), *(counts[v] for v in VERDICTS)],
            )


def conclusion(reproduction: Reproduction) -> str:
    counts = Counter(reproduction.cells["verdict"])
    return (
        f"{counts.total()} printed cells: {counts['match'] + counts['last_digit']} match or differ "
        f"in the last digit, {counts['erratum']} errata, {counts['mismatch']} mismatches."
    )


def explanations(rebuilt: RebuiltTable) -> Iterator[str]:
    for cell in rebuilt.cells:
        if cell.verdict in ("erratum", "mismatch"):
            reason = f" {cell.erratum.reason}" if cell.erratum and cell.verdict == "erratum" else ""
            computed = rounded_like(cell.printed, cell.computed)
            finding = f"printed {cell.printed}, computed {computed}.{reason}"
            yield f"{cell.verdict.capitalize()} at {cell.name}: {finding}"


def print_summary(out: TextIO, reproduction: Reproduction) -> None:
    rows = [[plugin, table, *map(str, counts)] for plugin, table, counts in tallies(reproduction)]
    if rows:
        print_rows(out, ["paper", "table", "cells", *VERDICTS], rows, right=range(2, 7))
        out.write("\n")
    for paper in reproduction.papers:
        if not paper.tables:
            _say(out, f"{paper.plugin.name}: {paper.no_table}")
    _say(out, conclusion(reproduction))


def print_tables(out: TextIO, reproduction: Reproduction) -> None:
    _say(
        out,
        f"Cells are as printed, with the computed value in brackets where it differs: {LEGEND}.",
    )
    for paper in reproduction.papers:
        out.write("\n")
        _say(out, f"{paper.plugin.name}: {paper.paper.citation}")
        for rebuilt in paper.tables:
            layout = laid_out(rebuilt)
            out.write("\n" + harmless(f"{rebuilt.table.name}. {rebuilt.table.title}") + "\n\n")
            headers = layout.keys + [
                f"{'' if index else group}\n{column}" if group else column
                for group in layout.groups or [""]
                for index, column in enumerate(layout.columns)
            ]
            print_rows(out, headers, ([*keys, *map(_marked, cells)] for keys, cells in layout.rows))
            out.write("\n")
            for line in [
                *(f"Reading: {r}" for r in rebuilt.table.readings),
                *explanations(rebuilt),
            ]:
                _say(out, line)
        for note in paper.paper.notes:
            _say(out, f"Note: {note}")
    out.write("\n")


def _marked(cell: Cell | None) -> Text:
    if cell is None or cell.verdict == "match":
        return Text(harmless(cell.printed) if cell else "")
    text = f"{cell.printed}{MARKS[cell.verdict]} [{rounded_like(cell.printed, cell.computed)}]"
    return Text(harmless(text), style=_STYLES[cell.verdict])


def _say(out: TextIO, text: str) -> None:
    out.write(fill(harmless(text), 100, subsequent_indent="  ") + "\n")
