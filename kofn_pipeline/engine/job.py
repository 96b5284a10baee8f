"""One study's way from a plan to a snapshot."""

from functools import cached_property

import numpy as np
import polars as pl

from ..errors import log
from ..scenarios.files import Scenario
from ..scenarios.study import Study
from ..scenarios.survey import survey
from ..store.disk import locked
from ..store.layout import Layout, Snapshot
from ..store.parquet import scan_parts
from ..store.staging import Located, Staging
from .backend import Backend, output_schema
from .compute import Computation, Tally
from .history import History, scenario_identity
from .lookup import Lookup
from .pace import Stretches
from .plan import FORCED, Plan, make_plan
from .provenance import input_copies, manifest_for, stored_columns
from .results import Observer, StudyResult, nothing_to_do

_FORECAST_BLOCK = 1 << 18


class Job:
    """Making one validates the study's points; it touches no store."""

    def __init__(self, study: Study, scenario: Scenario, layout: Layout, force: bool) -> None:
        self.study = study
        self._scenario = scenario
        self._layout = layout
        self._force = force
        self._points = survey(study)

    @cached_property
    def schema(self) -> pl.Schema:
        inputs = self._points.build(np.arange(0)).frame.schema
        return pl.Schema({**inputs, **output_schema(self.study.model)})

    def forecast(self) -> StudyResult:
        """What `run` would do."""
        staging = Staging(self._layout, self.study.name, self.study.key)
        plan = self._plan(History(self.study, self._layout), staging)
        reused = plan.rows_done
        if plan.sources:
            lookup = Lookup(self.study, plan.sources)
            for start, stop in Stretches(self.study.size, plan.done):
                for first in range(start, stop, _FORECAST_BLOCK):
                    chunk = self._points.build(np.arange(first, min(first + _FORECAST_BLOCK, stop)))
                    reused += int((lookup.find(chunk.frame) >= 0).sum())
        return self._result(None, reused, 0, plan.reason)

    def run(self, backend: Backend, run_id: str, observer: Observer) -> StudyResult:
        study = self.study
        waiting = f"{study.name}: waiting for another run of this study"
        with locked(self._layout.study_lock(study.name), on_wait=lambda: log.info("%s", waiting)):
            history = History(study, self._layout)
            if not self._force and history.unchanged:
                return nothing_to_do(history.unchanged)
            staging = Staging(self._layout, study.name, study.key)
            if self._force or not staging.has_current_code():
                staging.discard()
            plan = self._plan(history, staging)
            columns = stored_columns(study, self.schema)
            work = Computation(self._points, plan, staging, columns, backend)
            if plan.rows_done < self._points.total:
                work.run(observer)

            fresh = [Located(staging.folder, part) for part in work.tally.parts]
            if plan.retried and _fails_as_before(plan.retried, fresh):
                staging.discard()
                snapshot = plan.retried
            else:
                manifest = manifest_for(
                    self._points,
                    scenario=scenario_identity(self._scenario, self._layout),
                    columns=columns,
                    late_code=sorted({*plan.late_code, *staging.late_code()}),
                    seconds_per_point=_seconds_per_point(plan, work.tally),
                    run=run_id,
                )
                snapshot = staging.commit(
                    [*plan.whole_parts, *fresh], manifest, input_copies(study)
                )
        failed = sum(part.failed for part in work.tally.parts)
        return self._result(snapshot.number, work.tally.reused, failed, plan.reason)

    def _plan(self, history: History, staging: Staging) -> Plan:
        return FORCED if self._force else make_plan(self.study, history, staging)

    def _result(self, snapshot: int | None, reused: int, failed: int, reason: str) -> StudyResult:
        total = self._points.total
        skipped = self.study.size - total
        return StudyResult(
            self.study.name, snapshot, total, total - reused, reused, skipped, failed, reason
        )


def _seconds_per_point(plan: Plan, tally: Tally) -> float | None:
    """A few retried points say little about the model's cost."""
    is_telling = plan.seconds_per_point is None or tally.computed >= tally.reused
    if tally.computed and is_telling:
        return tally.model_seconds / tally.computed
    return plan.seconds_per_point


def _fails_as_before(before: Snapshot, fresh: list[Located]) -> bool:
    if not fresh or sum(located.part.failed for located in fresh) != before.manifest.failed:
        return False
    ordered = sorted(fresh, key=lambda located: located.part.start)
    after = scan_parts([located.path for located in ordered])
    old, new = (rows.select("error").drop_nulls().collect() for rows in (before.scan(), after))
    return old.equals(new)
