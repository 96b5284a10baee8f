"""Tables for a terminal, within its width. Users' text is never read as markup."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .text import assignments, harmless, headed, shown

if TYPE_CHECKING:
    import polars as pl

MAX_ROWS = 200
_GAP = 2  # between columns
_NARROWEST_TEXT = 24
_LONGEST_KEY = 28  # of a first column that is repeated in each panel


def terminal_width() -> int:
    """80, if the output is no terminal and COLUMNS is not set."""
    return max(shutil.get_terminal_size().columns, 40)


def wrapped(text: str, indent: str = "") -> str:
    """A paragraph that fits. No line ends inside `name = value`."""
    glued = text.replace(" = ", "\0=\0")
    lines = textwrap.wrap(glued, terminal_width(), subsequent_indent=indent, break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def print_rows(
    out: TextIO,
    headers: Sequence[str],
    rows: Iterable[Sequence[str | Text]],
    right: Collection[int] = (),
) -> None:
    """Text is folded, and then the columns are split into panels. A number is never cut."""
    heads = [Text(harmless(header, keep="\n")) for header in headers]
    body = [[c if isinstance(c, Text) else Text(harmless(c)) for c in row] for row in rows]
    columns = [[head, *(row[index] for row in body)] for index, head in enumerate(heads)]
    room = terminal_width()
    widths = [
        max(cell_len(line) for c in column for line in c.plain.split("\n")) for column in columns
    ]
    least = [
        width if index in right else min(width, _narrowest(columns[index], room))
        for index, width in enumerate(widths)
    ]
    console = Console(file=out, width=100_000, markup=False, emoji=False, highlight=False)
    for number, panel in enumerate(_panels(least, room, has_key=len(body) > 1)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        fitted = _fitted([widths[i] for i in panel], [least[i] for i in panel], room)
        for index, width in zip(panel, fitted, strict=True):
            side = "right" if index in right else "left"
            table.add_column(heads[index], justify=side, max_width=width, overflow="fold")  # type: ignore[arg-type]
        for row in body:
            table.add_row(*(row[index] for index in panel))
        with console.capture() as captured:
            console.print(table)
        out.write("\n" * (number > 0))
        out.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())


def _narrowest(column: Sequence[Text], room: int) -> int:
    longest_word = max((cell_len(word) for c in column for word in c.plain.split()), default=0)
    return min(max(longest_word, _NARROWEST_TEXT), room)


def _panels(widths: Sequence[int], room: int, *, has_key: bool) -> Iterator[list[int]]:
    key = [0] if has_key and widths and widths[0] <= _LONGEST_KEY else []
    panel: list[int] = []
    for index, width in enumerate(widths):
        if panel and sum(widths[i] + _GAP for i in panel) + width > room:
            yield panel
            panel = list(key) if widths[0] + _GAP + width <= room else []
        panel.append(index)
    yield panel


def _fitted(widths: list[int], least: Sequence[int], room: int) -> list[int]:
    """The widest columns that can fold give way first."""
    while sum(widths) + _GAP * (len(widths) - 1) > room:
        foldable = [index for index, width in enumerate(widths) if width > least[index]]
        if not foldable:
            break
        widths[max(foldable, key=widths.__getitem__)] -= 1
    return widths


def print_frame(out: TextIO, frame: pl.DataFrame, units: Mapping[str, str] | None = None) -> None:
    _print_columns(out, frame.to_dict(as_series=False), numeric_columns(frame), units or {})


def print_results(
    out: TextIO,
    columns: Mapping[str, Sequence[Any]],
    numeric: Collection[str],
    inputs: Collection[str],
    units: Mapping[str, str],
) -> None:
    """A model's table, with the inputs that never vary said once above it."""
    constant = {
        name: values[0]
        for name, values in columns.items()
        if name in inputs and len(set(values)) == 1
    }
    if given := {name: value for name, value in constant.items() if value is not None}:
        out.write(wrapped(assignments(given, units)) + "\n\n")
    has_errors = any(error is not None for error in columns.get("error", ()))
    left_out = [*constant, *([] if has_errors else ["error"])]
    _print_columns(out, {n: c for n, c in columns.items() if n not in left_out}, numeric, units)


def numeric_columns(frame: pl.DataFrame) -> list[str]:
    return [name for name, kind in frame.schema.items() if kind.is_numeric()]


def _print_columns(
    out: TextIO,
    columns: Mapping[str, Sequence[Any]],
    numeric: Collection[str],
    units: Mapping[str, str],
) -> None:
    headers = [headed(name, units.get(name)) for name in columns]
    rows = ([shown(value) for value in row] for row in zip(*columns.values(), strict=True))
    print_rows(out, headers, rows, [at for at, name in enumerate(columns) if name in numeric])
