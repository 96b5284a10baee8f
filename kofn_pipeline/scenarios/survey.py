"""A pass over a study's points before any work: to count them, and to find bad input."""

import math

import numpy as np
import polars as pl

from .. import sql
from ..errors import InputError, describe, located
from .axes import Axis, ListAxis
from .frames import to_arrays
from .points import Points
from .study import Study

_BLOCK = 1 << 18


def survey(points: Points) -> int:
    """How many points will be kept."""
    study, axes = points.study, _mentioned_axes(points)
    size = math.prod(axis.size for axis in axes)
    # Each row of a `points` table must be valid somewhere. Without one, the grid is the only row.
    places = axes[0].places if axes and isinstance(axes[0], ListAxis) else ()
    rows = max(len(places), 1)
    valid, broken = np.zeros(rows, dtype=bool), np.full(rows, -1)
    kept = 0
    with located(study.place):
        for start in range(0, size, _BLOCK):
            chunk = points.wanted(np.arange(start, min(start + _BLOCK, size)), axes)
            row, fine = chunk.numbers // (size // rows), np.ones(len(chunk.numbers), dtype=bool)
            for number, met in enumerate(
                sql.values_of(list(points.requires.values()), chunk.frame)
            ):
                broken[row[fine & ~met.to_numpy()]] = number
                fine &= met.to_numpy()
            valid[row[fine]] = True
            kept += int(fine.sum())
            if study.model.precheck and fine.any():
                _precheck(study, chunk.frame[study.model.prechecked].filter(fine))
        if len(hopeless := np.flatnonzero(~valid & (broken >= 0))):
            what = (
                f"{places[hopeless[0]]} is valid in no combination"
                if places
                else "no point is left"
            )
            condition = list(points.requires)[broken[hopeless[0]]]
            raise InputError(
                f"{what}: {study.model.name} requires {study.model.explain(condition)}"
            )
        if not kept:
            raise InputError(f"no point is left: where = {study.spec.where!r} rejects them all.")
    points.all_valid = bool((broken < 0).all())
    return kept * (study.size // size)


def _mentioned_axes(points: Points) -> list[Axis]:
    """Only these need to be enumerated: no condition can tell the values of the others apart."""
    study = points.study
    texts = [study.spec.where or "", *study.spec.derive.values(), *study.model.requires]
    names = set(study.model.prechecked).union(*map(sql.names_in, texts))
    names |= {field.column.default_from or "" for field in points.copies if field.name in names}
    return [axis for axis in study.axes if any(field.name in names for field in axis.fields)]


def _precheck(study: Study, frame: pl.DataFrame) -> None:
    distinct = frame.unique(maintain_order=True)
    try:
        study.model.run_precheck(to_arrays(distinct, study.model.inputs, study.tables))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{study.model.name} refuses these inputs: {describe(error)}") from error
