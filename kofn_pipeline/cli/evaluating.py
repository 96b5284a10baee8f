"""The command `kofn eval`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from . import completing
from .base import FILE, Command, format_option, output_option, plugin_options, say

if TYPE_CHECKING:
    import polars as pl

    from ..engine.evaluation import Evaluation
    from ..engine.one_point import Row
    from ..models.declaration import Model

_ALWAYS_FINISHED = 10**5  # points: all of so few are tried, though a table shows only the first


@click.command("eval", cls=Command, cure="A model's inputs take no dashes: write n=3 k=2.")
@click.argument("model", shell_complete=completing.models)
@click.argument("values", nargs=-1, metavar="NAME=VALUES...", shell_complete=completing.inputs)
@click.option("--points", type=FILE, metavar="FILE", help="A table of cases, one to a row.")
@click.option(
    "--derive", multiple=True, metavar="NAME=SQL", help="A further input or label. Repeatable."
)
@click.option("--where", metavar="SQL", help="Keep only the points that meet this condition.")
@click.option("--time-unit", metavar="UNIT", help="The unit of bare times and of the outputs.")
@click.option("--outputs", multiple=True, metavar="NAME=SQL", help="An output of your own.")
@click.option("--minimize", metavar="SQL", help="Choose the design that makes this least.")
@click.option("--maximize", metavar="SQL", help="Choose the design that makes this greatest.")
@click.option("--subject-to", multiple=True, metavar="SQL", help="A limit that it must meet.")
@click.option("--over", multiple=True, metavar="AXES", help="Axes to choose among, as in n,k.")
@click.option("--sensitivity", metavar="OUTPUT", help="Add its elasticity to each input.")
@output_option
@format_option
@plugin_options
def evaluate(
    out: TextIO,
    model: str,
    values: tuple[str, ...],
    output: Path | None,
    form: str,
    plugins: tuple[Path, ...],
    **keys: Any,
) -> int:
    """Evaluate a model on a quick grid, with no file and no store.

    Values are a list (k=1,2), a range (n=3:10, time=1y:5y:6months) or, for a table, a file's
    path. Any number may have a unit: rate=500FIT, mttr=8h, beta=5%. A choice searches
    between two bounds: time=1h..20y --maximize time --subject-to "reliability >= 0.9".
    """
    from ..engine.one_point import one_row
    from ..errors import counted
    from ..models.discovery import Registry
    from .assignments import parse_formulas, parse_grid

    plugin, found = Registry(plugins, traced=False).model(model)
    keys["derive"] = parse_formulas("--derive", keys["derive"])
    keys["outputs"] = parse_formulas("--outputs", keys["outputs"])
    grid, between = parse_grid(found, values)
    keys["choose"] = _choose(keys, between)
    is_plain = not output and all(value in (None, {}) for value in keys.values())
    if is_plain and (row := one_row(found, grid)):
        _print_one(out, row, found, form)
        return 0
    from ..engine.evaluation import Evaluation

    evaluation = Evaluation(plugin, found, grid, keys, _ALWAYS_FINISHED)
    rows = _Rows(evaluation)
    if output:
        _write(output, rows)
    else:
        _print(out, rows, form)
    out.flush()
    if evaluation.deciding:
        from ..reporting.verdict import Verdict

        for caution in Verdict(evaluation.deciding.decision(), rows.units).cautions():
            say(caution)
    if evaluation.skipped:
        say(f"{counted(evaluation.skipped, 'combination')} skipped.")
    if rows.failed:
        say(f"error: {counted(rows.failed, 'point')} failed. The first: {rows.first_reason}")
    return 1 if rows.failed else 0


def _choose(keys: dict[str, Any], between: dict[str, Any]) -> dict[str, Any] | None:
    """Takes the options of a choice out of `keys`."""
    choose = {key: keys.pop(key) for key in ("minimize", "maximize", "subject_to")}
    choose["over"] = [name.strip() for text in keys.pop("over") for name in text.split(",")]
    choose["between"] = between
    return {key: value for key, value in choose.items() if value or value == ""} or None


class _Rows:
    """An evaluation's frames, and the failures among those that were taken."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self.units = evaluation.study.unit_labels
        self.failed = 0
        self.first_reason = ""

    def frames(self, limit: int | None = None) -> Iterator[pl.DataFrame]:
        taken = 0
        for frame in self.evaluation.frames():
            errors = frame["error"].drop_nulls()
            self.failed += len(errors)
            self.first_reason = self.first_reason or (errors[0] if len(errors) else "")
            yield frame
            taken += frame.height
            if limit is not None and taken >= limit:
                return


def _print_one(out: TextIO, row: Row, model: Model, form: str) -> None:
    columns = {name: [value] for name, value in row.values.items()}
    if form == "table":
        from ..reporting.terminal import print_results

        numeric = [name for name, field in row.fields.items() if field.numeric]
        print_results(out, columns, numeric, model.inputs, row.units)
        return
    import polars as pl

    from .rows import print_frames

    types = {name: field.dtype for name, field in row.fields.items()} | {"error": pl.String}
    print_frames(out, [pl.DataFrame(columns | {"error": [None]}, types)], form, row.units)


def _print(out: TextIO, rows: _Rows, form: str) -> None:
    import polars as pl

    from ..reporting.terminal import MAX_ROWS, numeric_columns, print_results
    from .rows import print_frames, say_cut_short

    evaluation = rows.evaluation
    if form != "table":
        print_frames(out, rows.frames(), form, rows.units)
        return
    is_finished = evaluation.total < _ALWAYS_FINISHED or evaluation.deciding
    table = pl.DataFrame()
    for frame in rows.frames(None if is_finished else MAX_ROWS):
        table = table.vstack(frame).head(MAX_ROWS + 1)
    is_whole = is_finished and table.height <= MAX_ROWS
    spelt = [name for spelling in evaluation.study.spellings for name in spelling.names]
    inputs = [*evaluation.study.model.inputs, *spelt] if is_whole else evaluation.constants
    if evaluation.deciding:
        inputs = [name for name in inputs if name in evaluation.deciding.given]
    columns = table.head(MAX_ROWS).to_dict(as_series=False)
    print_results(out, columns, numeric_columns(table), inputs, rows.units)
    if not is_whole:
        say_cut_short(out)


def _write(path: Path, rows: _Rows) -> None:
    from ..errors import InputError
    from ..reporting.export import write_file
    from .rows import say_units

    sources = [Path(file.path) for file in rows.evaluation.study.files]
    if path.exists() and any(map(path.samefile, sources)):
        raise InputError(
            f"{path} is an input of this command, and would be lost. Choose another name."
        )
    write_file(path, rows.frames(), rows.units)
    say(f"Wrote {path}")
    say_units(rows.units)


COMMANDS = (evaluate,)
