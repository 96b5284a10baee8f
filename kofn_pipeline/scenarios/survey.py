"""A pass over a study's points before any work: to count the valid ones, and find bad input."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from .. import sql
from ..errors import InputError, describe, located
from ..models.columns import Bools, Ints
from ..models.requirements import ALL_MET
from .axes import Axis, ListAxis
from .frames import to_arrays
from .points import Chunk, Points
from .study import Study

_BLOCK = 1 << 18


@dataclass(frozen=True)
class ValidPoints:
    """The points that `where` keeps and that meet the model's conditions."""

    points: Points
    total: int
    some_are_invalid: bool  # if none is, the conditions need not be applied again

    @property
    def study(self) -> Study:
        return self.points.study

    def build(self, numbers: Ints) -> Chunk:
        """Those among the points with these numbers in the grid."""
        chunk = self.points.wanted(numbers, self.study.axes)
        if self.some_are_invalid:
            chunk = chunk.keeping(_first_unmet(self.study, chunk) == ALL_MET)
        return Chunk(chunk.frame[self.points.columns], chunk.numbers)


def survey(study: Study) -> ValidPoints:
    points = Points(study)
    axes = _mentioned_axes(points)
    size = math.prod(axis.size for axis in axes)
    # Each row of a `points` table must be valid somewhere. Without one, the grid is the only row.
    places = axes[0].places if axes and isinstance(axes[0], ListAxis) else ()
    rows = max(len(places), 1)
    is_ever_valid = np.zeros(rows, dtype=bool)
    unmet_in_row = np.full(rows, ALL_MET)
    kept = 0
    with located(study.place):
        for start in range(0, size, _BLOCK):
            chunk = points.wanted(np.arange(start, min(start + _BLOCK, size)), axes)
            unmet = _first_unmet(study, chunk)
            valid = unmet == ALL_MET
            row = chunk.numbers // (size // rows)
            is_ever_valid[row[valid]] = True
            unmet_in_row[row[~valid]] = unmet[~valid]
            kept += int(valid.sum())
            _precheck(study, chunk.frame, valid)
        hopeless = np.flatnonzero(~is_ever_valid & (unmet_in_row != ALL_MET))
        if len(hopeless):
            row = hopeless[0]
            what = f"{places[row]} is valid in no combination" if places else "no point is left"
            raise InputError(f"{what}: {study.model.requirements.explain(unmet_in_row[row])}")
        if not kept:
            raise InputError(f"no point is left: where = {study.spec.where!r} rejects them all.")
    return ValidPoints(points, kept * (study.size // size), bool((unmet_in_row != ALL_MET).any()))


def _first_unmet(study: Study, chunk: Chunk) -> Ints:
    return study.model.requirements.first_unmet(chunk.frame.to_dict(), len(chunk.numbers))


def _mentioned_axes(points: Points) -> list[Axis]:
    """Only these need to be enumerated: no condition can tell the values of the others apart."""
    study = points.study
    texts = [study.spec.where or "", *study.spec.derive.values()]
    names = {*study.model.prechecked, *study.model.requirements.names}
    names = names.union(*map(sql.names_in, texts))
    names |= {field.column.default_from or "" for field in points.copies if field.name in names}
    return [axis for axis in study.axes if any(field.name in names for field in axis.fields)]


def _precheck(study: Study, frame: pl.DataFrame, valid: Bools) -> None:
    if not study.model.precheck or not valid.any():
        return
    distinct = frame[study.model.prechecked].filter(valid).unique(maintain_order=True)
    try:
        study.model.run_precheck(to_arrays(distinct, study.model.inputs, study.tables))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{study.model.name} refuses these inputs: {describe(error)}") from error
