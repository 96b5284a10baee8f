"""Turning a stretch of a grid into a Parquet file. It needs no store, and can be done anywhere."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from ..code.late import LateCode
from ..decisions.answers import Answers
from ..models.columns import Ints
from ..scenarios.survey import ValidPoints
from ..store.manifest import StoredColumn
from ..store.parquet import to_parquet
from .lookup import Lookup
from .model_calls import (
    LARGEST_SEARCH,
    LOCAL_BATCH,
    Evaluate,
    Evaluated,
    evaluate_points,
    run_in_full,
)
from .pace import CHUNK_SECONDS, Pace, Stretch


class Batch(NamedTuple):
    """What became of one call of the model."""

    points: int
    seconds: float
    failed: int
    first_error: str | None


class Made(NamedTuple):
    content: bytes  # empty if there is no row
    reached: int  # the first number of the stretch that is left open
    rows: int
    reused: int
    failed: int
    pace: Pace
    late_code: list[LateCode]  # what the model has loaded so far, beyond its fingerprint


OnBatch = Callable[[Batch], bool]  # it returns whether to go on


@dataclass
class Recipe:
    points: ValidPoints
    answers: Answers
    columns: Sequence[StoredColumn]
    known: pl.DataFrame | None  # earlier results

    @cached_property
    def lookup(self) -> Lookup | None:
        return None if self.known is None else Lookup(self.points, self.known)

    def first_pace(self) -> Pace:
        return Pace(LARGEST_SEARCH if self.points.study.question.moves_points else LOCAL_BATCH)

    def make(self, stretch: Stretch, pace: Pace, on_batch: OnBatch) -> Made:
        """As much of the stretch as fits the time of one chunk."""
        chunk = self.points.build(np.arange(*stretch))
        points = chunk.frame
        earlier = self.lookup.find(points) if self.lookup else np.full(points.height, -1)
        unknown = np.flatnonzero(earlier < 0)
        wanted = points if len(unknown) == points.height else points[unknown]
        fresh = self._evaluated(wanted, pace, on_batch)

        # The chunk ends before the first point that is neither known nor evaluated.
        is_whole = fresh.height == len(unknown)
        rows = points.height if is_whole else int(unknown[fresh.height])
        reached = stretch.stop if is_whole else int(chunk.numbers[rows])
        if not rows:
            return Made(b"", reached, 0, 0, 0, pace, [])
        outputs = self._merged(fresh, earlier[:rows])
        content = to_parquet(self.answers.finished(points.head(rows), outputs), self.columns)
        late_code = self.points.study.plugin.code.loaded_late()
        failed = outputs["error"].count()
        return Made(content, reached, rows, rows - fresh.height, failed, pace, late_code)

    def answered(self, points: pl.DataFrame, evaluate: Evaluate, seconds: float) -> Evaluated:
        """A search is finished, however long it takes; a plain batch may stop after `seconds`."""
        study = self.points.study
        if not study.question.moves_points:
            return evaluate(study, points, seconds)
        started = time.perf_counter()
        outputs = self.answers.computed(points, run_in_full(evaluate, study))
        return Evaluated(outputs, time.perf_counter() - started)

    def _evaluated(self, points: pl.DataFrame, pace: Pace, on_batch: OnBatch) -> pl.DataFrame:
        """The outputs of the first points: those that were done before a chunk was due."""
        batches = []
        done = 0
        due = time.monotonic() + CHUNK_SECONDS
        is_wanted = True
        while is_wanted and done < points.height and time.monotonic() < due:
            outputs, seconds = self.answered(
                points.slice(done, pace.batch), evaluate_points, CHUNK_SECONDS
            )
            pace.record(outputs.height, seconds)
            batches.append(outputs)
            done += outputs.height
            errors = outputs["error"]
            is_wanted = on_batch(Batch(outputs.height, seconds, errors.count(), errors[0]))
        return reduce(pl.DataFrame.vstack, batches or [pl.DataFrame(schema=self.answers.schema)])

    def _merged(self, fresh: pl.DataFrame, earlier: Ints) -> pl.DataFrame:
        """The fresh outputs and the looked-up ones, in the points' order."""
        found = np.flatnonzero(earlier >= 0)
        if self.lookup is None or not len(found):
            return fresh
        order = np.argsort(np.concatenate([np.flatnonzero(earlier < 0), found]))
        return pl.concat([fresh, self.lookup.outputs[earlier[found]]])[order]
