"""What every command shares: its options, a clean stdout, and errors without tracebacks."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from .streams import data_stream

FILE = click.Path(path_type=Path, readable=False)

store_option = click.option(
    "--store", type=FILE, metavar="DIR", help="The store.  [default: $KOFN_STORE, else ./results]"
)
output_option = click.option(
    "--output",
    "-o",
    type=FILE,
    metavar="FILE",
    help="Write a .csv, .tsv, .json, .parquet or .xlsx file.",
)
format_option = click.option(
    "--format", "form", default="table", metavar="FORM",
    type=click.Choice(["table", "csv", "json", "markdown", "latex"]),
    help="table (default), markdown or latex; csv and json keep every digit.",
)  # fmt: skip


def plugin_options(command: Callable[..., Any]) -> Callable[..., Any]:
    command = click.option(
        "--disable", multiple=True, metavar="NAME", expose_value=False, callback=_disable,
        help="Do not load this plugin. Repeatable.",
    )(command)  # fmt: skip
    return click.option(
        "--plugin", "plugins", multiple=True, type=FILE, metavar="FILE.py",
        help="Load a single-file plugin, named by its stem. Repeatable.",
    )(command)  # fmt: skip


def _disable(context: click.Context, _: click.Parameter, names: tuple[str, ...]) -> None:
    if names:
        before = os.environ.get("KOFN_DISABLE_PLUGINS", "")
        os.environ["KOFN_DISABLE_PLUGINS"] = ",".join([before, *names])
        context.call_on_close(lambda: os.environ.update(KOFN_DISABLE_PLUGINS=before))


class Terminated(KeyboardInterrupt):
    pass


class Command(click.Command):
    """Its function gets the stream for data as its first argument, and may return an exit code."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A script may give these to every command; one that has no use for them ignores them.
        for flag in ("--store", "--plugin"):
            if not any(flag in parameter.opts for parameter in self.params):
                self.params.append(
                    click.Option([flag], multiple=True, hidden=True, expose_value=False)
                )

    def invoke(self, context: click.Context) -> None:
        from ..errors import KofnError

        assert self.callback is not None
        try:
            with data_stream() as out, _messages_on_stderr():
                code = self.callback(out, **context.params)
                out.flush()
        except KofnError as error:
            say(f"error: {error}")
            code = error.exit_code
        except KeyboardInterrupt as interrupt:
            say("interrupted. Finished work is kept.")
            code = 143 if isinstance(interrupt, Terminated) else 130
        except OSError as error:
            say(f"error: {error.filename or 'the output'}: {error.strerror or error}.")
            code = 1
        context.exit(code or 0)


def say(message: str) -> None:
    """A line for the user, on stderr. A closed log must not end a run."""
    from ..reporting.text import harmless

    with suppress(OSError):
        print(harmless(message, keep="\n"), file=sys.stderr, flush=True)


@contextmanager
def interruptible() -> Iterator[None]:
    """Make SIGTERM, and SIGINT even in a background job, unwind so that the run is recorded."""

    def stop(number: int, _: object) -> None:
        raise Terminated if number == signal.SIGTERM else KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    import logging

    from ..errors import log

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            message = (
                "warning: " if record.levelno >= logging.WARNING else ""
            ) + record.getMessage()
            if message not in said:
                said.add(message)
                say(message)

    said: set[str] = set()
    handler, level, propagate = Handler(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
