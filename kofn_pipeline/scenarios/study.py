"""A study, resolved: its model found, its files read, its units agreed and its values checked."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..models.declaration import Model
from ..models.drafts import Template
from ..models.loading import Plugin
from ..models.spellings import Spelling
from ..models.tables import Table
from ..units.ledger import Units
from .axes import Axis
from .schema import StudySpec
from .sources import InputFile

Tables = Mapping[str, Mapping[str, Table | Template]]  # input -> name in the results -> table


@dataclass(frozen=True)
class Study:
    spec: StudySpec
    plugin: Plugin
    model: Model
    place: str  # what to put before an error message
    axes: Sequence[Axis]  # the last varies fastest
    tables: Tables
    spellings: Sequence[Spelling]
    derive: Mapping[str, str]  # as in the spec, with its quantities as plain numbers
    where: str | None  # likewise
    units: Units
    unit_labels: Mapping[str, str]  # of each column that has one
    files: Sequence[InputFile]
    upstream: Mapping[str, int]  # the snapshots that its queries read

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def size(self) -> int:
        """The grid's points, before any are skipped."""
        return math.prod(axis.size for axis in self.axes)

    @cached_property
    def cell_variables(self) -> list[str]:
        """Those that fill tables' cells."""
        every = [table for tables in self.tables.values() for table in tables.values()]
        names = [name for table in every if isinstance(table, Template) for name in table.variables]
        return list(dict.fromkeys(names))

    @property
    def arguments(self) -> list[str]:
        """The columns that the model's outputs depend on."""
        return list(dict.fromkeys([*self.model.inputs, *self.cell_variables]))

    @cached_property
    def model_key(self) -> str:
        """Changes whenever the same inputs might give other outputs."""
        return _hash([self.model.name, self.plugin.version, self.plugin.fingerprint])

    @cached_property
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
                self.where,
                list(self.derive.items()),
                self.unit_labels,
            ]
        )


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
