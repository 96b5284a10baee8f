"""A quick grid, with no file and no store."""

import math
from collections import deque
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError
from ..models.declaration import Model
from ..models.discovery import PathLike, Registry
from ..models.loading import Origin, Plugin
from ..models.tables import is_frame, values_of_series
from ..scenarios.resolving import resolve
from ..scenarios.schema import StudySpec
from ..scenarios.sources import StoredStudy, Surroundings
from ..scenarios.survey import survey
from ..scenarios.validation import validated
from .backend import LOCAL_BATCH, available_cores, evaluate_points, output_schema

MAX_IN_MEMORY = 50_000_000
_LEAST_BLOCK = 2048
_KEYS_OF_A_TABLE_OR_RANGE = {"file", "rows", "query", "table", "from", "to"}


def evaluate(
    model: str | Model,
    grid: Mapping[str, Any] | None = None,
    /,
    *,
    points: Any = None,
    where: str | None = None,
    derive: Mapping[str, str] | None = None,
    uncertain: Mapping[str, Any] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    time_unit: str | None = None,
    tables: Mapping[str, Any] | None = None,
    plugins: Iterable[PathLike] = (),
    **axes: Any,
) -> pl.DataFrame:
    """A model on every combination of the axes, as the table that a study would store.

    The arguments are those of a study in a scenario file; the axes may be keywords.
    """
    if isinstance(model, Model):
        plugin, found = Plugin(Origin("", "")), model
    else:
        plugin, found = Registry(plugins).model(model)
    keys: dict[str, Any] = {"time_unit": time_unit, "tables": tables}
    # A model may have an input of such a name, and then that is meant.
    axes |= {
        name: keys.pop(name) for name in found.inputs.keys() & keys.keys() if keys[name] is not None
    }
    keys |= {"points": _plain(points), "where": where, "derive": derive}
    keys |= {"uncertain": uncertain, "draws": draws, "seed": seed}
    evaluation = Evaluation(plugin, found, {**(grid or {}), **axes}, keys)
    if evaluation.total > MAX_IN_MEMORY:
        raise InputError(
            f"{evaluation.total:,} points are past the limit of {MAX_IN_MEMORY:,} for a table in "
            "memory. Put the study in a scenario file and run that."
        )
    return pl.concat(evaluation.frames())


class Evaluation:
    def __init__(
        self, plugin: Plugin, model: Model, grid: Mapping[str, Any], keys: Mapping[str, Any]
    ) -> None:
        given = {key: value for key, value in keys.items() if value is not None}
        tables = {name: _plain(table) for name, table in given.pop("tables", {}).items()}
        axes = {name: _plain(values) for name, values in grid.items()}
        spec = validated(StudySpec, {"name": "eval", "model": model.name, "grid": axes, **given})
        self.study = resolve(spec, plugin, model, Surroundings(tables=tables, stored=_stored), "")
        self._points = survey(self.study)
        self.total = self._points.total
        self.skipped = self.study.size - self.total

    @property
    def constants(self) -> list[str]:
        """The columns that are known to be the same in every row, without looking at any."""
        points = self._points.points
        varying = [field.name for axis in self.study.axes if axis.size > 1 for field in axis.fields]
        return [name for name in points.columns if name not in points.completion.made_from(varying)]

    def frames(self) -> Generator[pl.DataFrame, None, None]:
        """The table in order, a few blocks ahead of its reader."""
        size = self.study.size
        cores = available_cores()
        block = min(max(math.ceil(size / cores), _LEAST_BLOCK), LOCAL_BATCH)
        if size <= block:
            yield self._frame(0, size)
            return
        pool = ThreadPoolExecutor(cores)
        ahead: deque[Future[pl.DataFrame]] = deque()
        try:
            for start in range(0, size, block):
                ahead.append(pool.submit(self._frame, start, min(start + block, size)))
                if len(ahead) > cores:
                    yield ahead.popleft().result()
            yield from (future.result() for future in ahead)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _frame(self, start: int, stop: int) -> pl.DataFrame:
        study = self.study
        points = self._points.build(np.arange(start, stop)).frame
        if points.is_empty():
            return points.hstack(pl.DataFrame(schema=output_schema(study.model)))
        return points.hstack(evaluate_points(study.model, points, study.tables, math.inf).outputs)


def _stored(name: str) -> StoredStudy | None:
    from ..store.store import layout_of
    from .chains import stored_study

    return stored_study(layout_of(None), name)


def _is_row(value: Any) -> bool:
    return isinstance(value, Mapping) and not value.keys() & _KEYS_OF_A_TABLE_OR_RANGE


def _plain(values: Any) -> Any:
    """Python's own ways to give an axis or a table, as a scenario file would."""
    if isinstance(values, range):
        if not values:
            raise InputError(f"{values} is empty. Give at least one value.")
        return {"from": values[0], "to": values[-1], "step": values.step}
    if isinstance(values, list) and values and all(map(_is_row, values)):
        return {"rows": values}
    if isinstance(values, np.ndarray | np.generic):
        return list(values.reshape(-1)) if values.dtype.kind == "m" else values.tolist()
    return values if is_frame(values) else values_of_series(values)
