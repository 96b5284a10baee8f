"""Evaluating a frame of points: the one step that may happen on another machine."""

import math
import os
import time
from typing import NamedTuple, Protocol

import polars as pl

from ..code.late import LateCode
from ..decisions.answers import Answers
from ..decisions.trials import RunModel
from ..models.declaration import Model
from ..models.outcome import outcome_of
from ..models.series import to_series
from ..scenarios.frames import to_arrays
from ..scenarios.study import Study, Tables

# Smaller batches would fit the cache better, but threads would lose more by passing the GIL.
LOCAL_BATCH = 1 << 17
LARGEST_SEARCH = 1 << 14  # cases at once, each of which takes tens of points


class Evaluated(NamedTuple):
    outputs: pl.DataFrame  # with `error`; it may cover only the first points, if time ran out
    seconds: float


class Backend(Protocol):
    slots: int
    largest_batch: int

    def evaluate(self, study: Study, points: pl.DataFrame, seconds: float) -> Evaluated: ...

    def late_code(self, study: Study) -> list[LateCode]:
        """What the study's model has loaded so far, beyond its fingerprint."""


class Threads:
    largest_batch = LOCAL_BATCH

    def __init__(self, workers: int | None) -> None:
        self.slots = workers or available_cores()

    def evaluate(self, study: Study, points: pl.DataFrame, seconds: float) -> Evaluated:
        return evaluate_points(study.model, points, study.tables, seconds)

    def late_code(self, study: Study) -> list[LateCode]:
        return study.plugin.code.loaded_late()


def evaluate_points(
    model: Model, points: pl.DataFrame, tables: Tables, seconds: float
) -> Evaluated:
    arrays = to_arrays(points, model.inputs, tables)
    started = time.perf_counter()
    outcome = outcome_of(model, arrays, seconds)
    elapsed = time.perf_counter() - started
    errors = pl.Series("error", [None], dtype=pl.String).new_from_index(0, outcome.size)
    if outcome.errors:
        errors = pl.Series("error", map(outcome.errors.get, range(outcome.size)), dtype=pl.String)
    columns = [to_series(spec, outcome.output(name)) for name, spec in model.outputs.items()]
    return Evaluated(pl.DataFrame([*columns, errors]), elapsed)


def model_runner(backend: Backend, study: Study) -> RunModel:
    """It evaluates every point that it is given, however long that takes."""

    def run(points: pl.DataFrame) -> pl.DataFrame:
        batches = points.iter_slices(backend.largest_batch)
        return pl.concat(backend.evaluate(study, batch, math.inf).outputs for batch in batches)

    return run


class Answering:
    """A backend for searches and sensitivities. They steer from here; only the model travels."""

    def __init__(self, backend: Backend, answers: Answers) -> None:
        self._backend = backend
        self._answers = answers
        self.slots = backend.slots
        self.largest_batch = LARGEST_SEARCH

    def evaluate(self, study: Study, points: pl.DataFrame, seconds: float) -> Evaluated:
        started = time.perf_counter()
        outputs = self._answers.computed(points, model_runner(self._backend, study))
        return Evaluated(outputs, time.perf_counter() - started)

    def late_code(self, study: Study) -> list[LateCode]:
        return self._backend.late_code(study)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
