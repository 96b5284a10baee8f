"""A study, resolved: its model found, its files read and its values checked."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import sql
from ..errors import InputError, located, nearest, suggest
from ..models.columns import Field
from ..models.declaration import RESERVED, Model
from ..models.loading import Plugin
from ..models.tables import Table
from .axes import Axis, ListAxis, grid_axis, too_many
from .draws import draw_axis
from .ranges import MAX_POINTS
from .schema import StudySpec
from .table_inputs import InputFile, TableInputs


@dataclass(frozen=True)
class Study:
    spec: StudySpec
    plugin: Plugin
    model: Model
    axes: Sequence[Axis]  # the last varies fastest
    tables: Mapping[str, Mapping[str, Table]]  # input -> name in the results -> table
    files: Sequence[InputFile]
    place: str  # what to put before an error message

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def size(self) -> int:
        """The grid's points, before any are skipped."""
        return math.prod(axis.size for axis in self.axes)

    @cached_property
    def model_key(self) -> str:
        """Changes whenever the same inputs might give other outputs."""
        return _hash([self.model.name, self.plugin.version, self.plugin.fingerprint])

    @property
    def table_digests(self) -> dict[str, dict[str, str]]:
        return {
            name: {label: table.digest for label, table in tables.items()}
            for name, tables in self.tables.items()
        }

    @cached_property
    def key(self) -> str:
        """Changes whenever the stored table, or the files that it is traced to, might."""
        return _hash(
            [
                self.model_key,
                [axis.identity for axis in self.axes],
                self.table_digests,
                [file.sha256 for file in self.files],
                self.spec.where,
                list(self.spec.derive.items()),
            ]
        )


def resolve(spec: StudySpec, plugin: Plugin, model: Model, folder: Path, place: str) -> Study:
    """Check everything that can be checked without building a point."""
    with located(place):
        mentioned = _mentioned(spec)
        _refuse_unused(spec, model, mentioned)
        reader = TableInputs(folder)
        axes: list[Axis] = []
        tables = {}
        if spec.points is not None:
            with located("points"):
                taken = {*spec.grid, *spec.derive, *spec.uncertain}
                axes.append(reader.points(spec.points, model, mentioned, taken))
        for name, given in spec.grid.items():
            with located(f"grid.{name}" if place else name):
                field = model.inputs.get(name)
                if field and field.kind == "table":
                    tables[name] = reader.tables(given, field)
                    labels = Field(name, "string", field.column)
                    axes.append(ListAxis([labels], [np.array(list(tables[name]))]))
                else:
                    axes.append(grid_axis(name, given, field))
        if spec.uncertain:
            axes.append(draw_axis(spec.uncertain, spec.draws, spec.seed, model.inputs))
        elif keys := {"draws", "seed"} & spec.model_fields_set:
            raise InputError(f"`{min(keys)}` needs a [study.uncertain] section to draw from.")
        study = Study(spec, plugin, model, axes, tables, reader.files, place)
        if study.size > MAX_POINTS:
            raise too_many(study.size)
        _check_columns(study)
    return study


def _mentioned(spec: StudySpec) -> set[str]:
    names: set[str] = set()
    expressions = {f"derive.{name}": text for name, text in spec.derive.items()}
    for key, text in {**expressions, "where": spec.where or ""}.items():
        with located(key):
            names |= sql.names_in(text)
    return names


def _refuse_unused(spec: StudySpec, model: Model, mentioned: set[str]) -> None:
    for name in [*spec.grid, *spec.uncertain]:
        if name not in model.inputs and name not in mentioned:
            raise InputError(
                f"{name!r} is not an input of {model.name}, and no `derive` or `where` uses it. "
                + suggest(name, model.inputs)
            )
    # A derived column may be a label, but not a misspelt input that would keep its default.
    unset = model.inputs.keys() - {*spec.grid, *spec.derive, *spec.uncertain}
    for name in spec.derive.keys() - model.inputs.keys() - mentioned:
        if meant := nearest(name, unset, cutoff=0.75):
            raise InputError(
                f"derive.{name} is not an input of {model.name}. Did you mean {meant!r}? "
                "If it is a label, give it a more distinct name."
            )


def _check_columns(study: Study) -> None:
    model = study.model
    names = [field.name for axis in study.axes for field in axis.fields] + list(study.spec.derive)
    taken = {name.casefold(): name for name in [*model.outputs, *RESERVED]}
    if study.spec.uncertain:
        del taken["draw"]
    inputs = {name.casefold() for name in model.inputs}
    seen: set[str] = set()
    for name in names:
        if name == "*" or (name.startswith("^") and name.endswith("$")):
            raise InputError(
                f"queries would take the column name {name!r} for a pattern. Rename it."
            )
        folded = name if name in model.inputs else name.casefold()
        if folded in seen or (name not in model.inputs and folded in inputs):
            raise InputError(
                f"{name!r} is given twice. Keep it in one of points, grid, derive and uncertain."
            )
        if name not in model.inputs and folded in taken:
            raise InputError(
                f"the results have a column {taken[folded]!r} of their own. Rename {name!r}."
            )
        if (
            name in study.spec.derive
            and name in model.inputs
            and model.inputs[name].kind == "table"
        ):
            raise InputError(f"{name} is a table and cannot be derived. Give it in the grid.")
        seen.add(folded)
    model.refuse_missing(names)


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
