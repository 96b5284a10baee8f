"""Deciding what a study needs: nothing, some points or all; and why."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, StoreError, counted
from ..scenarios.files import Scenario
from ..scenarios.study import Study
from ..store.layout import Layout, Snapshot
from ..store.manifest import Manifest, NewerFormat, Part
from ..store.staging import Located, Staging
from ..store.upkeep import damage_in

# Reading a stored point back and matching it takes about a quarter of this.
LOOKUP_SECONDS = 2e-6
MAX_LOOKUP_ROWS = 5_000_000
_MAX_LOOKUP_SNAPSHOTS = 10


@dataclass(frozen=True)
class Source:
    """An intact file of earlier results, and the digests of the tables that it was made from."""

    path: Path
    tables: Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Plan:
    reason: str
    whole_parts: Sequence[Located] = ()  # taken over as they are
    sources: Sequence[Source] = ()  # searched point by point
    seconds_per_point: float | None = None
    retried: Snapshot | None = None  # the current one, if only its failures are open


def unchanged(study: Study, layout: Layout, force: bool) -> Snapshot | None:
    """The current snapshot, if it is this very study, whole and without failures."""
    _refuse_case_twin(study, layout)
    for snapshot, manifest in _history(study, layout, only_current=True):
        same = manifest.key == study.key and not manifest.failed
        if same and not force and not damage_in(layout, snapshot):
            return snapshot
    return None


def _refuse_case_twin(study: Study, layout: Layout) -> None:
    if (name := layout.spelling(study.name)) not in (None, study.name):
        raise InputError(
            f"{study.place}: the store has a study {name!r}, which differs only in letter "
            "case. Use that spelling, or another name."
        )


def make_plan(study: Study, layout: Layout, force: bool) -> Plan:
    if force:
        return Plan("--force was given")
    staging = Staging(layout, study.name, study.key)
    history = [pair for pair in _history(study, layout) if pair[1].model_key == study.model_key]
    same = [pair for pair in history if pair[1].key == study.key]
    candidates = [(staging.folder, part) for part in staging.chunks()]
    candidates += [
        (snapshot.folder, part) for snapshot, manifest in same[:3] for part in manifest.parts
    ]
    whole = _disjoint_and_intact([pair for pair in candidates if not pair[1].failed])

    # A part with failures is searched whatever the model costs: only they are to be tried again.
    searched = [(*pair, study.table_digests) for pair in candidates if pair[1].failed]
    costs = (manifest.seconds_per_point for _, manifest in history)
    cost = next((cost for cost in costs if cost is not None), None)
    complete = any(sum(part.rows for _, part in whole) == manifest.rows for _, manifest in same)
    if not complete and (cost is None or cost > LOOKUP_SECONDS):
        others = [pair for pair in history if pair[1].key != study.key][:_MAX_LOOKUP_SNAPSHOTS]
        searched += [(s.folder, part, m.tables) for s, m in others for part in m.parts]
    sources, rows = [], 0
    for folder, part, tables in searched:
        if rows + part.rows <= MAX_LOOKUP_ROWS and not part.damage(folder):
            sources.append(Source(folder / part.file, tables))
            rows += part.rows

    reason, retried = _reason(study, layout, [snapshot for snapshot, _ in same])
    if any(folder == staging.folder for folder, _ in whole):
        reason += "; resuming an unfinished run"
    return Plan(reason, whole, sources, cost, retried)


def scenario_identity(scenario: Scenario, layout: Layout) -> dict[str, str | None]:
    """Two ways to know a file again: one survives moving the store, one moving both."""
    if scenario.paper_of:
        return {"path": f"{scenario.paper_of}:{scenario.path.name}", "from_store": None}
    path = scenario.path.resolve()
    return {"path": str(path), "from_store": os.path.relpath(path, layout.root.resolve())}


def other_writer(study: Study, scenario: Scenario, layout: Layout) -> str | None:
    """The scenario file that wrote the current snapshot, if it is not this one."""
    ours = scenario_identity(scenario, layout)
    for _, manifest in _history(study, layout, only_current=True):
        if not any(value and manifest.scenario.get(key) == value for key, value in ours.items()):
            return manifest.scenario["path"]
    return None


def _history(
    study: Study, layout: Layout, only_current: bool = False
) -> Iterator[tuple[Snapshot, Manifest]]:
    """The snapshots whose manifests can be read, newest first."""
    for snapshot in layout.snapshots(study.name)[::-1][: 1 if only_current else None]:
        try:
            yield snapshot, snapshot.manifest
        except NewerFormat:
            raise
        except StoreError:
            continue


def _disjoint_and_intact(candidates: list[tuple[Path, Part]]) -> list[Located]:
    chosen: list[Located] = []
    reached = 0
    for folder, part in sorted(candidates, key=lambda pair: (pair[1].start, -pair[1].stop)):
        if part.start >= reached and not part.damage(folder):
            chosen.append((folder, part))
            reached = part.stop
    return chosen


def _reason(study: Study, layout: Layout, same: list[Snapshot]) -> tuple[str, Snapshot | None]:
    if not layout.snapshots(study.name):
        return "it is new", None
    snapshot, last = next(_history(study, layout, only_current=True), (None, None))
    if snapshot is None or last is None or (last.key == study.key and damage_in(layout, snapshot)):
        return "its current snapshot is damaged", None
    if last.key == study.key:
        return f"{counted(last.failed, 'failed point')} to try again", snapshot
    if same:
        return f"it is as in snapshot {same[0].number} again", None
    if last.model != study.model.name:
        return f"its model changed from {last.model}", None
    if last.plugin["version"] != study.plugin.version:
        return f"the plugin's version changed from {last.plugin['version']}", None
    if last.model_key != study.model_key:
        return "the plugin's source code, or the numerics under it, changed", None
    before = {file["path"]: file["sha256"] for file in last.inputs}
    if files := [f.path for f in study.files if before.get(f.path, f.sha256) != f.sha256]:
        return f"the input file {', '.join(files)} changed", None
    return "its grid changed", None
