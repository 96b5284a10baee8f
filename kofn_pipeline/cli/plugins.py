"""The commands about models and plugins."""

from pathlib import Path
from typing import TextIO

import click

from . import completing
from .base import FILE, IS_OWN_PROCESS, Command, as_typed, format_option, plugin_options, say


@click.command(cls=Command)
@click.argument("name", required=False, metavar="[MODEL]", shell_complete=completing.models)
@format_option
@plugin_options
def models(out: TextIO, name: str | None, form: str, plugins: tuple[Path, ...]) -> None:
    """List the models, or a plugin's, or describe one."""
    import polars as pl

    from ..models.describing import FieldRow, field_rows, help_of
    from ..models.discovery import Registry
    from ..reporting.terminal import terminal_width
    from ..reporting.text import harmless
    from .rows import print_rows

    registry = Registry(plugins)
    if name is None or name in registry:
        chosen = [registry.plugin(name)] if name else registry.working()
        listed = [
            (model.name, model.summary) for plugin in chosen for model in plugin.models.values()
        ]
        print_rows(out, pl.DataFrame(listed, schema=["model", "summary"], orient="row"), form)
        return
    plugin, model = registry.model(name)
    if form == "table":
        sources = [f"Source: {paper.citation}" for paper in plugin.papers]
        out.write(harmless(help_of(model, terminal_width(), sources), keep="\n") + "\n")
    else:
        rows = pl.DataFrame(list(field_rows(model)), schema=FieldRow._fields, orient="row")
        print_rows(out, rows, form)


@click.command(cls=Command)
@plugin_options
def schema(out: TextIO, plugins: tuple[Path, ...]) -> None:
    """Print a JSON Schema for scenario files."""
    import json

    from ..models.discovery import load_models
    from ..scenarios.json_schema import json_schema
    from ..store.manifest import json_safe

    found = json_schema(list(load_models(plugins=plugins).values()))
    out.write(json.dumps(json_safe(found), indent=1) + "\n")


class ListByDefault(click.Group):
    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        bare = not args or (args[0].startswith("-") and args[0] not in context.help_option_names)
        return super().parse_args(context, ["list", *args] if bare else args)


@click.group("plugins", cls=ListByDefault)
def group() -> None:
    """See, scaffold and test plugins."""


@group.command("list", cls=Command)
@format_option
@plugin_options
def list_plugins(out: TextIO, form: str, plugins: tuple[Path, ...]) -> None:
    """List the plugins, and the reason for each that cannot be used."""
    import polars as pl

    from ..models.discovery import Registry
    from .rows import print_rows

    registry = Registry(plugins)
    rows = [
        (
            p.name,
            p.version,
            "disabled" if p.name in registry.disabled else "broken" if p.problem else "ok",
            len(p.models),
            p.origin.where,
            p.problem,
        )
        for p in registry.everything()
    ]
    columns = {
        "name": str,
        "version": str,
        "status": str,
        "models": int,
        "source": str,
        "reason": str,
    }
    print_rows(out, pl.DataFrame(rows, schema=columns, orient="row"), form)


@group.command(cls=Command)
@click.argument("name")
@click.option(
    "--directory", type=FILE, metavar="DIR", help="The folder to create.  [default: ./NAME]"
)
def new(_: TextIO, name: str, directory: Path | None) -> None:
    """Create an installable plugin package in a new folder."""
    from ..scaffold import create_plugin

    folder = as_typed(create_plugin(name, directory).absolute())
    say(
        f"Created {folder}. Next:\n  pip install -e {folder}\n"
        f"  kofn plugins check {name}\n  kofn reproduce {name}"
    )


@group.command(cls=Command)
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--samples",
    type=click.IntRange(2, 100_000),
    default=100,
    show_default=True,
    help="Points for each model.",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Seed of the sample."
)
@format_option
@plugin_options
def check(
    out: TextIO,
    names: tuple[str, ...],
    samples: int,
    seed: int,
    form: str,
    plugins: tuple[Path, ...],
) -> int:
    """Test plugins' models on samples of their declared domains.

    With no name, it checks the --plugin files, or else every plugin.
    """
    import polars as pl

    from ..engine.cores import available_cores
    from ..models.discovery import Registry
    from ..testing.laws import law_problems
    from ..testing.sharing import findings_of_all
    from .rows import print_rows

    registry = Registry(plugins)
    chosen = [registry.plugin(name) for name in names or [path.stem for path in plugins]]
    chosen = chosen or registry.working()
    every = [model for plugin in chosen for model in plugin.models.values()]
    helpers = available_cores() - 1 if click.get_current_context().obj == IS_OWN_PROCESS else 0
    checks = iter(findings_of_all(every, plugins, helpers, samples=samples, seed=seed))
    found = []
    for plugin in chosen:
        for model in plugin.models.values():
            found += [(model.name, each.check, each.problem) for each in next(checks)]
        for law in plugin.laws:
            found += [(f"{plugin.name}: {law.name}", *each) for each in law_problems(law)]
    rows = [
        (name, check, "failed" if problem else "passed", problem) for name, check, problem in found
    ]
    frame = pl.DataFrame(
        rows, schema=dict.fromkeys(["model", "check", "result", "problem"], str), orient="row"
    )
    failed = frame.filter(result="failed")
    if form == "table":
        passed = frame.filter(~pl.col("model").is_in(failed["model"].implode())).unique(
            "model", maintain_order=True
        )
        frame = pl.concat([passed.with_columns(check=pl.lit("all")), failed])
    print_rows(out, frame, form)
    return 3 if failed.height else 0


COMMANDS = (models, schema, group)
