"""Checking several models at once, in processes: small batches gain nothing from threads."""

import logging
import multiprocessing
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..models.declaration import Model
from ..models.discovery import Registry
from .checks import Finding, findings

_WORTH_A_HELPER = 0.3  # seconds: a check that is over sooner starts none


def findings_of_all(
    models: Sequence[Model], files: Sequence[Path], helpers: int, **options: int
) -> list[list[Finding]]:
    """For each model. This process and its helpers each take the next one that is waiting."""
    by_name = {model.name: model for model in models}
    waiting = deque(by_name)
    found: dict[str, list[Finding]] = {}

    def use_helper(is_busy: threading.Lock) -> None:
        with suppress(EOFError, OSError):
            helper = _started_helper(files, options)
            with helper, is_busy:
                for name in _taken_from(waiting):
                    helper.send(name)
                    found[name] = helper.recv()

    locks = [threading.Lock() for _ in range(min(helpers, len(models) - 1))]
    timers = [threading.Timer(_WORTH_A_HELPER, use_helper, [lock]) for lock in locks]
    for timer in timers:
        timer.daemon = True
        timer.start()
    for name in _taken_from(waiting):
        found[name] = findings(by_name[name], **options)
    for timer, is_busy in zip(timers, locks, strict=True):
        timer.cancel()
        with is_busy:
            pass
    # A helper that died has left its model undone.
    return [found.get(model.name) or findings(model, **options) for model in models]


def _taken_from(waiting: deque[str]) -> Iterator[str]:
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _started_helper(files: Sequence[Path], options: dict[str, int]) -> Any:
    """A pipe to it, once it is ready."""
    processes = multiprocessing.get_context("spawn")  # Polars does not survive a fork
    ours, theirs = processes.Pipe()
    with theirs:
        processes.Process(target=_serve, args=(theirs, files, options), daemon=True).start()
    ours.recv()
    return ours


def _serve(pipe: Any, files: Sequence[Path], options: dict[str, int]) -> None:
    """Whatever goes wrong here is met again, and said, by the command's own process."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.disable()
    with suppress(Exception):
        registry = Registry(files, traced=False)
        pipe.send("ready")
        while True:
            _, model = registry.model(pipe.recv())
            pipe.send(findings(model, **options))
