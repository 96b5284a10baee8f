"""Computing a study's open points, chunk by chunk, on as many threads as the backend has slots.

Each thread builds a stretch of the grid, looks up what is known, has the backend evaluate the
rest, and stages the chunk. So work in flight is bounded by the number of threads.
"""

import math
import threading
import time
from collections.abc import Sequence

import numpy as np
import polars as pl

from ..errors import ModelError
from ..scenarios.points import Points
from ..store.manifest import Part, StoredColumn
from ..store.parquet import to_parquet
from ..store.staging import Staging
from .backend import Backend, output_schema
from .lookup import Lookup
from .pace import CHUNK_SECONDS, Pace, Stretches
from .plan import Plan
from .results import Observer

_CHUNK_POINTS = 1 << 18
_POINTS_IN_FLIGHT = 1 << 22
_GRACE_SECONDS = 1.0
# A model is suspected once this many points have failed and none has worked. It is then tried
# on points from all over the grid. A small study is just finished, unless that is slow.
_SUSPICIOUS_FAILURES = 16
_SMALL_STUDY = 1000
_PATIENCE_SECONDS = 5.0
_PROBES = 512


class Computation:
    def __init__(
        self,
        points: Points,
        total: int,
        plan: Plan,
        staging: Staging,
        columns: Sequence[StoredColumn],
        backend: Backend,
    ) -> None:
        self._points, self._total, self._staging = points, total, staging
        self._study, self._columns, self._backend = points.study, columns, backend
        self._stretches = Stretches(
            self._study.size, [(p.start, p.stop) for _, p in plan.whole_parts]
        )
        self._lookup = Lookup(self._study, plan.sources) if plan.sources else None
        share = math.ceil(self._study.size / backend.slots)
        self._longest = min(_CHUNK_POINTS, _POINTS_IN_FLIGHT // backend.slots, share)
        self._tally, self._probing = threading.Lock(), threading.Lock()
        self._stop = threading.Event()
        self._fault: BaseException | None = None
        self._started = time.monotonic()
        self._failures = 0
        self.parts: list[Part] = []
        self.reused = sum(part.rows for _, part in plan.whole_parts)
        self.computed = 0
        self.model_seconds = 0.0

    def run(self, observer: Observer) -> None:
        # Daemons, so that a model stuck in a long call cannot hold up an interrupt.
        threads = [
            threading.Thread(target=self._work, daemon=True) for _ in range(self._backend.slots)
        ]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive() and not self._stop.is_set():
                    thread.join(0.1)
                    observer.progress(self._study.name, self.computed + self.reused, self._total)
        finally:
            self._stop.set()
            self._stretches.close()
            deadline = time.monotonic() + _GRACE_SECONDS
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(deadline - time.monotonic(), 0))
        if self._fault:
            raise self._fault

    def _work(self) -> None:
        pace = Pace(self._backend.largest_batch)
        density = self._total / self._study.size
        try:
            length = self._longest
            while stretch := self._stretches.take(length):
                self._stretches.hand_back(self._chunk(*stretch, pace), stretch[1])
                points = max(pace.points_per_second * CHUNK_SECONDS, pace.batch)
                length = math.ceil(min(points / density, self._longest))
        except BaseException as fault:
            self._fault = self._fault or fault
            self._stop.set()
            self._stretches.close()

    def _chunk(self, start: int, stop: int, pace: Pace) -> int:
        """Stage as much of the stretch as fits the time; returns the number reached."""
        chunk = self._points.build(np.arange(start, stop))
        frame = chunk.frame
        known = self._lookup.find(frame) if self._lookup else np.full(frame.height, -1)
        open_rows = np.flatnonzero(known < 0)
        fresh = self._evaluate(frame if len(open_rows) == frame.height else frame[open_rows], pace)
        rows = frame.height if fresh.height == len(open_rows) else int(open_rows[fresh.height])
        reached = stop if rows == frame.height else int(chunk.numbers[rows])
        outputs = fresh
        if self._lookup and rows > fresh.height:
            found = np.flatnonzero(known[:rows] >= 0)
            order = np.argsort(np.concatenate([open_rows[: fresh.height], found]))
            outputs = pl.concat([fresh, self._lookup.outputs[known[found]]])[order]
        if rows:
            content = to_parquet(frame.head(rows).hstack(outputs), self._columns)
            part = self._staging.add(content, start, reached, rows, outputs["error"].count())
            with self._tally:
                self.parts.append(part)
                self.reused += rows - fresh.height
        return reached

    def _evaluate(self, points: pl.DataFrame, pace: Pace) -> pl.DataFrame:
        """The outputs of the first points: those that were done before a chunk was due."""
        batches = [pl.DataFrame(schema=output_schema(self._study.model))]
        done, due = 0, time.monotonic() + CHUNK_SECONDS
        while done < points.height and not self._stop.is_set() and time.monotonic() < due:
            batch = points.slice(done, pace.batch)
            outputs, seconds = self._backend.evaluate(self._study, batch, CHUNK_SECONDS)
            pace.record(outputs.height, seconds)
            batches.append(outputs)
            done += outputs.height
            with self._tally:
                self.computed += outputs.height
                self.model_seconds += seconds
                self._failures += outputs["error"].count()
            self._stop_if_hopeless(outputs["error"][0])
        return pl.concat(batches)

    def _stop_if_hopeless(self, reason: str | None) -> None:
        with self._probing:
            slow = time.monotonic() - self._started > _PATIENCE_SECONDS
            if (
                reason is None
                or self._stop.is_set()
                or self._failures < max(self.computed + self.reused, _SUSPICIOUS_FAILURES)
                or (self._total <= _SMALL_STUDY and not slow)
                or self._failures > self._total / 2
            ):
                return
            if self._works_somewhere():
                self._failures = -self._total  # cleared for good
                return
            self._stop.set()
            raise ModelError(
                f"{self._study.model.name} failed on its first points and on a sample of the whole "
                f"grid, so it was stopped early and nothing was stored. The reason: {reason}"
            )

    def _works_somewhere(self) -> bool:
        size = self._study.size
        numbers = np.append(size - 1, np.random.default_rng(0).integers(size, size=_CHUNK_POINTS))
        sample = self._points.build(numbers).frame.head(_PROBES)
        if sample.is_empty() or (self._lookup and (self._lookup.find(sample) >= 0).any()):
            return True
        due = time.monotonic() + _PATIENCE_SECONDS
        for batch in sample.iter_slices(16):
            if (
                self._backend.evaluate(self._study, batch, _PATIENCE_SECONDS)
                .outputs["error"]
                .has_nulls()
            ):
                return True
            if time.monotonic() > due:
                break
        return False
