"""One study's way from a plan to a snapshot."""

import platform
import re
from functools import cached_property
from importlib.metadata import version
from pathlib import PurePath

import numpy as np
import polars as pl

from ..errors import log
from ..scenarios.draws import DRAW
from ..scenarios.files import Scenario
from ..scenarios.points import Points
from ..scenarios.study import Study
from ..store.disk import locked
from ..store.layout import Layout, Snapshot
from ..store.manifest import Manifest, StoredColumn, json_safe, now
from ..store.parquet import scan_parts
from ..store.staging import Staging
from .backend import Backend, output_schema
from .compute import Computation
from .lookup import Lookup
from .pace import Stretches
from .plan import make_plan, scenario_identity, unchanged
from .results import Observer, StudyResult, nothing_to_do

_LIBRARIES = ("kofn-pipeline", "numpy", "scipy", "polars", "pyarrow")
_TYPES = {pl.Float64: "float", pl.Int64: "int", pl.Boolean: "bool", pl.String: "string"}
_FORECAST_BLOCK = 1 << 18


class Job:
    """Making one validates the study's points; it touches no store."""

    def __init__(self, study: Study, scenario: Scenario, layout: Layout, force: bool) -> None:
        self.study, self._scenario, self._layout, self._force = study, scenario, layout, force
        self._points = Points(study)
        self._total = self._points.count()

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
            columns = self._columns()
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
            copies = {_copy_name(file.sha256, file.path): file.content for file in study.files}
            snapshot = staging.commit(parts, self._manifest(columns, cost, run_id), copies)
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

    def _columns(self) -> list[StoredColumn]:
        model = self.study.model
        meanings = {name: ("label", text) for name, text in self.study.spec.derive.items()}
        meanings |= {"draw": ("draw", DRAW.column.description)}
        meanings |= {"error": ("error", "Why the model failed on this point")}
        for name, spec in model.inputs.items():
            meanings[name] = ("table" if spec.kind == "table" else "input", spec.column.description)
        for name, spec in model.outputs.items():
            meanings[name] = ("output", spec.column.description)
        return [
            StoredColumn(name, _TYPES[type(kind)], *meanings.get(name, ("label", name)))
            for name, kind in self.schema.items()
        ]

    def _manifest(self, columns: list[StoredColumn], cost: float | None, run_id: str) -> Manifest:
        study = self.study
        resolved = study.spec.model_dump(
            exclude_none=True, exclude=None if study.spec.uncertain else {"draws", "seed"}
        )
        return Manifest(
            study=study.name,
            model=study.model.name,
            key=study.key,
            model_key=study.model_key,
            resolved=json_safe(
                resolved | {"defaults": self._points.defaults, "drawn": self._points.drawn}
            ),
            scenario=scenario_identity(self._scenario, self._layout),
            plugin={
                "name": study.plugin.name,
                "version": study.plugin.version,
                "fingerprint": study.plugin.fingerprint,
            },
            libraries={"python": platform.python_version()}
            | {name: version(name) for name in _LIBRARIES},
            inputs=[
                {
                    "path": file.path,
                    "sha256": file.sha256,
                    "copy": f"inputs/{_copy_name(file.sha256, file.path)}",
                }
                for file in study.files
            ],
            tables=study.table_digests,
            columns=columns,
            parts=[],
            skipped=study.size - self._total,
            seconds_per_point=cost,
            run=run_id,
            created=now(),
        )


def _copy_name(sha256: str, path: str) -> str:
    suffix = PurePath(path).suffix.lower()
    return sha256 + (suffix if re.fullmatch(r"\.[a-z0-9]{1,8}", suffix) else "")
