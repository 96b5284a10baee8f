"""One study's way from a plan to a snapshot."""

from functools import cached_property

import numpy as np
import polars as pl

from ..errors import log
from ..scenarios.files import Scenario
from ..scenarios.points import Points
from ..scenarios.study import Study
from ..scenarios.survey import survey
from ..store.disk import locked
from ..store.layout import Layout, Snapshot
from ..store.parquet import scan_parts
from ..store.staging import Staging
from .backend import Backend, output_schema
from .compute import Computation
from .lookup import Lookup
from .pace import Stretches
from .plan import make_plan, scenario_identity, unchanged
from .provenance import input_copies, manifest_for, stored_columns
from .results import Observer, StudyResult, nothing_to_do

_FORECAST_BLOCK = 1 << 18


class Job:
    """Making one validates the study's points; it touches no store."""

    def __init__(self, study: Study, scenario: Scenario, layout: Layout, force: bool) -> None:
        self.study, self._scenario, self._layout, self._force = study, scenario, layout, force
        self._points = Points(study)
        self._total = survey(self._points)

    @cached_property
    def schema(self) -> pl.Schema:
        inputs = self._points.build(np.arange(0)).frame.schema
        return pl.Schema({**inputs, **output_schema(self.study.model)})

    def forecast(self) -> StudyResult:
        """What `run` would do."""
        plan = make_plan(self.study, self._layout, self._force)
        reused = sum(part.rows for _, part in plan.whole_parts)
        if plan.sources:
            lookup = Lookup(self.study, plan.sources)
            done = [(part.start, part.stop) for _, part in plan.whole_parts]
            for start, stop in Stretches(self.study.size, done):
                for first in range(start, stop, _FORECAST_BLOCK):
                    chunk = self._points.build(np.arange(first, min(first + _FORECAST_BLOCK, stop)))
                    reused += int((lookup.find(chunk.frame) >= 0).sum())
        return self._result(None, reused, 0, plan.reason)

    def run(self, backend: Backend, run_id: str, observer: Observer) -> StudyResult:
        study, layout = self.study, self._layout
        waiting = f"{study.name}: waiting for another run of this study"
        with locked(layout.study_lock(study.name), on_wait=lambda: log.info("%s", waiting)):
            if snapshot := unchanged(study, layout, self._force):
                return nothing_to_do(snapshot)
            staging = Staging(layout, study.name, study.key)
            if self._force:
                staging.discard()
            plan = make_plan(study, layout, self._force)
            columns = stored_columns(study, self.schema)
            work = Computation(self._points, self._total, plan, staging, columns, backend)
            if work.reused < self._total:
                work.run(observer)
            failed = sum(part.failed for part in work.parts)
            if plan.retried and self._fails_as_before(plan.retried, staging, work):
                staging.discard()
                return self._result(plan.retried.number, work.reused, failed, plan.reason)
            # A few retried points say little about the model's cost.
            cost = plan.seconds_per_point
            if work.computed and (cost is None or work.computed >= work.reused):
                cost = work.model_seconds / work.computed
            parts = [*plan.whole_parts, *((staging.folder, part) for part in work.parts)]
            manifest = manifest_for(
                self._points,
                scenario_identity(self._scenario, layout),
                columns,
                self._total,
                cost,
                run_id,
            )
            snapshot = staging.commit(parts, manifest, input_copies(study))
        return self._result(snapshot.number, work.reused, failed, plan.reason)

    @staticmethod
    def _fails_as_before(before: Snapshot, staging: Staging, work: Computation) -> bool:
        if not work.parts or sum(part.failed for part in work.parts) != before.manifest.failed:
            return False
        ordered = sorted(work.parts, key=lambda part: part.start)
        after = scan_parts([staging.folder / part.file for part in ordered])
        old, new = (rows.select("error").drop_nulls().collect() for rows in (before.scan(), after))
        return old.equals(new)

    def _result(self, snapshot: int | None, reused: int, failed: int, reason: str) -> StudyResult:
        total, skipped = self._total, self.study.size - self._total
        return StudyResult(
            self.study.name, snapshot, total, total - reused, reused, skipped, failed, reason
        )
