"""Running scenarios: validate everything, compute each study, then check."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, KofnError, StoreError, describe
from ..models.discovery import PathLike, Registry
from ..models.loading import Plugin
from ..scenarios.files import Scenario, load_scenario
from ..scenarios.question import CANDIDATES
from ..store.disk import store_faults
from ..store.layout import Layout
from ..store.runs import RunRecord, recording
from ..store.store import layout_of
from .results import CheckResult, Observer, RunResult, StudyResult
from .tasks import Task, tasks_for

if TYPE_CHECKING:
    from .backend import Backend

MAX_WORKERS = 256
_STATUS = {0: "ok", 1: "failed", 3: "check failed"}


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    force: bool = False
    dry_run: bool = False
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}.")
        if not re.fullmatch(
            r"threads|processes|(tcp|tls)://.+:[0-9]+", self.scheduler or "threads"
        ):
            raise InputError(
                f"there is no scheduler {self.scheduler!r}. Use threads, processes or tcp://HOST:PORT."
            )


def run(
    *scenarios: PathLike | Iterable[PathLike],
    store: PathLike | None = None,
    workers: int | None = None,
    force: bool = False,
    dry_run: bool = False,
    scheduler: str | None = None,
    plugins: Iterable[PathLike] = (),
) -> RunResult:
    """Compute and store the studies of scenario files, then run their checks.

    Bad input raises `InputError` before any work. Failed points, studies and checks do not
    raise: they are in the result, whose `exit_code` is then not 0.
    """
    paths = [Path(p) for s in scenarios for p in ([s] if isinstance(s, str | os.PathLike) else s)]
    options = Options(workers, force, dry_run, scheduler)
    return run_files(paths, layout_of(store), options, plugins, Observer())


def run_files(
    paths: Sequence[Path],
    layout: Layout,
    options: Options,
    plugins: Iterable[PathLike],
    observer: Observer,
) -> RunResult:
    def load() -> list[Scenario]:
        registry = Registry(plugins)
        distinct = {os.path.realpath(path): path for path in paths}.values()
        return [load_scenario(path, registry) for path in distinct]

    return execute(load, [str(path) for path in paths], layout, options, observer)


def execute(
    load: Callable[[], Sequence[Scenario]],
    names: Sequence[str],
    layout: Layout,
    options: Options,
    observer: Observer,
) -> RunResult:
    with ExitStack() as stack:
        # A run is on record from its start, but bad input alone creates no store.
        started = layout.runs.is_dir() and not options.dry_run
        record = stack.enter_context(recording(layout, names)) if started else None
        scenarios = load()
        with store_faults(layout.root):
            tasks = tasks_for(scenarios, layout, options.force)
            if options.dry_run:
                return RunResult(None, [task.forecast() for task in tasks], [])
        plugins = [task.written.plugin for task in tasks if not task.unchanged]
        backend = _start_backend(stack, options, plugins) if plugins else None
        record = record or stack.enter_context(recording(layout, names))
        results: list[StudyResult] = []
        for task in tasks:
            results.append(task.unchanged or _done(task, results, backend, record, observer))
            observer.finished(results[-1])
            with suppress(StoreError):  # a lasting fault shows when the record is finished
                record.update(studies=[asdict(result) for result in results])
        result = RunResult(record.id, results, _run_checks(scenarios, layout, results))
        record.finish(
            _STATUS[result.exit_code],
            checks=[asdict(check) for check in result.checks],
            error=next((study.error for study in results if study.error), None),
        )
        return result


def _start_backend(stack: ExitStack, options: Options, plugins: Sequence[Plugin]) -> Backend:
    if options.scheduler in (None, "threads"):
        from .backend import Threads

        return Threads(options.workers)
    from .cluster import connect

    distinct = list({plugin.name: plugin for plugin in plugins}.values())
    return stack.enter_context(connect(str(options.scheduler), options.workers, distinct))


def _done(
    task: Task,
    earlier: Sequence[StudyResult],
    backend: Backend | None,
    record: RunRecord,
    observer: Observer,
) -> StudyResult:
    name = task.written.name
    for result in earlier if task.upstream else ():
        if result.name in task.upstream and (result.error or result.failed):
            return StudyResult(
                name, error=f"it is held back, because the study {result.name} failed."
            )
    assert backend is not None
    try:
        with store_faults(task.layout.root):
            if task.is_waiting:
                task.prepare()
            return task.job.run(backend, record.id, observer) if task.job else task.forecast()
    except Exception as error:
        reason = str(error) if isinstance(error, KofnError) else describe(error)
        return StudyResult(name, error=reason.removeprefix(f"{task.written.place}: "))


def _run_checks(
    scenarios: Sequence[Scenario], layout: Layout, results: Sequence[StudyResult]
) -> list[CheckResult]:
    checks = [check for scenario in scenarios for check in scenario.checks]
    if not checks:
        return []
    from .checks import run_check

    unstored = [result.name for result in results if result.error]
    unstored += [name + CANDIDATES for name in unstored]
    return [run_check(check, layout, unstored) for check in checks]
