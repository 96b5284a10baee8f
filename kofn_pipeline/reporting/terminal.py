"""Tables for a terminal. Users' text is never read as markup."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TextIO

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .text import assignments, harmless, headed, shown

MAX_ROWS = 200


def print_rows(
    out: TextIO,
    headers: Sequence[str],
    rows: Iterable[Sequence[str | Text]],
    right: Collection[int] = (),
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, header in enumerate(headers):
        table.add_column(
            Text(harmless(header, keep="\n")), justify="right" if index in right else "left"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(harmless(cell)) for cell in row))
    # As wide as the table needs: a number that is cut or folded is worse than a long line.
    console = Console(file=out, width=100_000, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(table)
    out.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())


def print_frame(out: TextIO, frame: pl.DataFrame, units: Mapping[str, str] | None = None) -> None:
    numeric = [index for index, kind in enumerate(frame.dtypes) if kind.is_numeric()]
    headers = [headed(name, (units or {}).get(name)) for name in frame.columns]
    print_rows(
        out, headers, ([shown(value) for value in row] for row in frame.iter_rows()), numeric
    )


def print_results(
    out: TextIO, frame: pl.DataFrame, inputs: Collection[str], units: Mapping[str, str]
) -> None:
    """A model's table, with the inputs that never vary said once above it."""
    constant = {
        name: frame[name][0]
        for name in frame.columns
        if name in inputs and frame[name].n_unique() == 1
    }
    if given := {name: value for name, value in constant.items() if value is not None}:
        out.write(assignments(given, units) + "\n\n")
    left_out = [*constant, *(["error"] if frame["error"].count() == 0 else [])]
    print_frame(out, frame[[name for name in frame.columns if name not in left_out]], units)
