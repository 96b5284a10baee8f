"""Computing a study's open points, on as many threads as the backend has slots.

A *stretch* is a range of points' numbers in the grid. A thread takes one, builds its points,
looks up those that are known, and has the backend evaluate the rest in *batches*. After about a
second it stages what it has as a *chunk*, one Parquet file, and hands the rest of the stretch
back. So the work in flight, and the work that a crash can lose, are both bounded.
"""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..decisions.answers import Answers
from ..models.columns import Ints
from ..scenarios.survey import ValidPoints
from ..store.manifest import Part, StoredColumn
from ..store.parquet import to_parquet
from ..store.staging import Staging
from .backend import Backend
from .hopeless import FailureWatch
from .lookup import Lookup
from .pace import CHUNK_SECONDS, Pace, Stretch, Stretches
from .plan import Plan
from .results import Observer

_CHUNK_POINTS = 1 << 18
_POINTS_IN_FLIGHT = 1 << 22
_GRACE_SECONDS = 1.0  # for the threads to stage what they have, once the run is stopped
_PROGRESS_SECONDS = 0.1


@dataclass
class Tally:
    reused: int
    computed: int = 0
    model_seconds: float = 0.0
    parts: list[Part] = field(default_factory=list)


class Computation:
    def __init__(
        self,
        points: ValidPoints,
        answers: Answers,
        plan: Plan,
        staging: Staging,
        columns: Sequence[StoredColumn],
        backend: Backend,
    ) -> None:
        self._points = points
        self._study = points.study
        self._answers = answers
        self._staging = staging
        self._columns = columns
        self._backend = backend
        self._stretches = Stretches(self._study.size, plan.done)
        is_searchable = plan.sources and points.points.columns
        self._lookup = Lookup(points, answers.schema, plan.sources) if is_searchable else None
        self._watch = FailureWatch(points, backend, self._lookup, has_worked=bool(plan.done))
        self._stopped = threading.Event()
        self._fault: BaseException | None = None
        self._tally_lock = threading.Lock()
        self.tally = Tally(reused=plan.rows_done)

    def run(self, observer: Observer) -> None:
        # Daemons, so that a model stuck in a long call cannot hold up an interrupt.
        threads = [
            threading.Thread(target=self._work, daemon=True) for _ in range(self._backend.slots)
        ]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive() and not self._stopped.is_set():
                    thread.join(_PROGRESS_SECONDS)
                    done = self.tally.computed + self.tally.reused
                    observer.progress(self._study.name, done, self._points.total)
        finally:
            self._stop()
            deadline = time.monotonic() + _GRACE_SECONDS
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(deadline - time.monotonic(), 0))
        if self._fault:
            raise self._fault

    def _stop(self) -> None:
        self._stopped.set()
        self._stretches.close()

    def _work(self) -> None:
        pace = Pace(self._backend.largest_batch)
        try:
            while stretch := self._stretches.take(self._next_length(pace)):
                reached = self._stage_chunk(stretch, pace)
                self._stretches.hand_back(Stretch(reached, stretch.stop))
        except BaseException as fault:
            self._fault = self._fault or fault
            self._stop()

    def _next_length(self, pace: Pace) -> int:
        """As many numbers as hold a chunk's worth of valid points, but no more than a share."""
        slots = self._backend.slots
        longest = min(_CHUNK_POINTS, _POINTS_IN_FLIGHT // slots, self._study.size / slots)
        points = max(pace.points_per_second * CHUNK_SECONDS, pace.batch)
        return math.ceil(min(points * self._study.size / self._points.total, longest))

    def _stage_chunk(self, stretch: Stretch, pace: Pace) -> int:
        """Stage as much of the stretch as fits the time. Returns the first number left open."""
        chunk = self._points.build(np.arange(*stretch))
        points = chunk.frame
        earlier = self._lookup.find(points) if self._lookup else np.full(points.height, -1)
        unknown = np.flatnonzero(earlier < 0)
        fresh = self._evaluate(points if len(unknown) == points.height else points[unknown], pace)

        # The chunk ends before the first point that is neither known nor evaluated.
        is_whole = fresh.height == len(unknown)
        rows = points.height if is_whole else int(unknown[fresh.height])
        reached = stretch.stop if is_whole else int(chunk.numbers[rows])
        if rows:
            outputs = self._merged(fresh, earlier[:rows])
            content = to_parquet(self._answers.finished(points.head(rows), outputs), self._columns)
            self._staging.note_code(self._backend.late_code(self._study))
            part = self._staging.add(
                content, stretch.start, reached, rows, outputs["error"].count()
            )
            with self._tally_lock:
                self.tally.parts.append(part)
                self.tally.reused += rows - fresh.height
        return reached

    def _evaluate(self, points: pl.DataFrame, pace: Pace) -> pl.DataFrame:
        """The outputs of the first points: those that were done before a chunk was due."""
        batches = [pl.DataFrame(schema=self._answers.schema)]
        done = 0
        due = time.monotonic() + CHUNK_SECONDS
        while done < points.height and not self._stopped.is_set() and time.monotonic() < due:
            batch = points.slice(done, pace.batch)
            outputs, seconds = self._backend.evaluate(self._study, batch, CHUNK_SECONDS)
            pace.record(outputs.height, seconds)
            batches.append(outputs)
            done += outputs.height
            with self._tally_lock:
                self.tally.computed += outputs.height
                self.tally.model_seconds += seconds
            self._watch.note(outputs["error"])
        return pl.concat(batches)

    def _merged(self, fresh: pl.DataFrame, earlier: Ints) -> pl.DataFrame:
        """The fresh outputs and the looked-up ones, in the points' order."""
        found = np.flatnonzero(earlier >= 0)
        if self._lookup is None or not len(found):
            return fresh
        order = np.argsort(np.concatenate([np.flatnonzero(earlier < 0), found]))
        return pl.concat([fresh, self._lookup.outputs[earlier[found]]])[order]
