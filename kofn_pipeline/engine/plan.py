"""Deciding which of a study's points are already known, and from where."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..code.late import LateCode
from ..scenarios.study import Study
from ..store.layout import Snapshot
from ..store.staging import Located, Staging
from .history import History
from .pace import Stretch

# Reading a stored point back and matching it takes about a quarter of this.
LOOKUP_SECONDS = 2e-6
MAX_LOOKUP_ROWS = 5_000_000
_MAX_LOOKUP_SNAPSHOTS = 10
_MAX_COPIED_SNAPSHOTS = 3


class Source(NamedTuple):
    """A file of earlier results, and the digests of the tables that it was made from."""

    located: Located
    tables: Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Plan:
    reason: str
    whole_parts: Sequence[Located] = ()  # taken over as they are
    sources: Sequence[Source] = ()  # searched point by point
    late_code: Sequence[LateCode] = ()  # that those two were made with
    seconds_per_point: float | None = None
    retried: Snapshot | None = None  # the current one, if only its failures are open

    @property
    def done(self) -> list[Stretch]:
        return [Stretch(located.part.start, located.part.stop) for located in self.whole_parts]

    @property
    def rows_done(self) -> int:
        return sum(located.part.rows for located in self.whole_parts)


FORCED = Plan("--force was given")


def make_plan(study: Study, history: History, staging: Staging) -> Plan:
    twins = history.of_same_study[:_MAX_COPIED_SNAPSHOTS]
    staged = staging.chunks() if staging.has_current_code() else []
    same_grid = [*staged, *_parts_of(twins)]
    whole = _disjoint_and_intact(located for located in same_grid if not located.part.failed)
    # A part with failures is searched whatever the model costs: only they are to be tried again.
    sources = [Source(located, study.table_digests) for located in same_grid if located.part.failed]

    costs = (snapshot.manifest.seconds_per_point for snapshot in history.with_same_code)
    cost = next((cost for cost in costs if cost is not None), None)
    rows_done = sum(located.part.rows for located in whole)
    is_complete = any(snapshot.manifest.rows == rows_done for snapshot in twins)
    other_grids = []
    if not is_complete and (cost is None or cost > LOOKUP_SECONDS):
        alike = (s for s in history.with_same_code if s.manifest.question_key == study.question_key)
        other_grids = [s for s in alike if s.manifest.key != study.key]
        del other_grids[_MAX_LOOKUP_SNAPSHOTS:]
    for snapshot in other_grids:
        sources += [Source(part, snapshot.manifest.tables) for part in _parts_of([snapshot])]

    reason = history.reason_to_run()
    if any(located.folder == staging.folder for located in whole):
        reason += "; resuming an unfinished run"
    late_code = [code for s in [*twins, *other_grids] for code in s.manifest.late_code]
    return Plan(reason, whole, _intact_and_few(sources), late_code, cost, history.intact_twin)


def _parts_of(snapshots: Iterable[Snapshot]) -> list[Located]:
    return [Located(s.folder, part) for s in snapshots for part in s.manifest.parts]


def _disjoint_and_intact(candidates: Iterable[Located]) -> list[Located]:
    chosen = []
    reached = 0
    for located in sorted(candidates, key=lambda each: (each.part.start, -each.part.stop)):
        if located.part.start >= reached and not located.damage():
            chosen.append(located)
            reached = located.part.stop
    return chosen


def _intact_and_few(sources: Iterable[Source]) -> list[Source]:
    chosen = []
    rows = 0
    for source in sources:
        if rows + source.located.part.rows <= MAX_LOOKUP_ROWS and not source.located.damage():
            chosen.append(source)
            rows += source.located.part.rows
    return chosen
