"""What a run has to do for each study, found out before it computes any."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from ..errors import log
from ..scenarios.files import Scenario, WrittenStudy, refuse_shared_names
from ..store.layout import Layout
from .chains import in_order, stored_study, upstream_of
from .history import History, unchanged
from .results import StudyResult

if TYPE_CHECKING:
    from .job import Job


@dataclass
class Task:
    """A study is unchanged, or has a job, or waits for the studies that it reads."""

    written: WrittenStudy
    scenario: Scenario
    upstream: Sequence[str]
    layout: Layout
    force: bool
    unchanged: StudyResult | None = None
    job: Job | None = None

    @property
    def is_waiting(self) -> bool:
        return self.unchanged is None and self.job is None

    def prepare(self) -> None:
        """Resolve and validate the study. If it is unchanged, not even Polars is imported."""
        study = self.written.resolved(partial(stored_study, self.layout))
        history = History(study, self.layout)
        if other := history.other_writer(self.scenario):
            log.warning(
                "the study %r was last written by another scenario file, %s. If they are "
                "different studies, rename one.", study.name, other,
            )  # fmt: skip
        self.unchanged = None if self.force else unchanged(study, self.layout)
        if self.unchanged is None:
            from .job import Job

            self.job = Job(study, self.scenario, self.layout, self.force)

    def forecast(self) -> StudyResult:
        if self.job:
            return self.job.forecast()
        reason = f"it reads {', '.join(self.upstream)}, which may change"
        return self.unchanged or StudyResult(self.written.name, reason=reason)


def tasks_for(scenarios: Sequence[Scenario], layout: Layout, force: bool) -> list[Task]:
    """In the order in which to do them."""
    refuse_shared_names(scenarios)
    scenario_of = {study.name: scenario for scenario in scenarios for study in scenario.studies}
    studies = [study for scenario in scenarios for study in scenario.studies]
    upstream = upstream_of(studies)
    tasks: dict[str, Task] = {}
    for study in in_order(studies, upstream):
        task = Task(study, scenario_of[study.name], upstream[study.name], layout, force)
        if all(tasks[name].unchanged for name in task.upstream):
            task.prepare()
        tasks[study.name] = task
    if any(scenario.checks for scenario in scenarios):
        from .checks import rehearse

        schemas = {n: s for t in tasks.values() if t.job for n, s in t.job.schemas.items()}
        waiting = [name for t in tasks.values() if t.is_waiting for name in t.written.tables]
        for scenario in scenarios:
            rehearse(scenario, layout, schemas, waiting)
    return list(tasks.values())
