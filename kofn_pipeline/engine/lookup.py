"""Finding earlier results by their inputs."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .. import sql
from ..models.columns import Ints
from ..scenarios.study import Study
from ..scenarios.survey import ValidPoints
from ..store.parquet import scan_parts
from .plan import Source


class Lookup:
    """Rows that succeeded before, with the same model code and the same tables."""

    def __init__(self, valid: ValidPoints, outputs: pl.Schema, sources: Sequence[Source]) -> None:
        study, schema = valid.study, valid.points.schema
        needed = set(study.arguments)
        if study.question.moves_points:
            needed |= study.question.names | sql.names_in(study.where or "") | set(study.derive)
            needed = valid.points.completion.needed_for(needed)
        self._inputs = [name for name in schema if name in needed]
        self._outputs = outputs
        # A variable may be whole in one snapshot and real in the next.
        self._types = {
            name: pl.Float64() if schema[name].is_numeric() else pl.String()
            for name in self._inputs
            if name not in study.model.inputs
        }
        known = pl.concat([self._usable(study, source) for source in sources]).collect()
        # These hashes live only as long as the run: Polars may change them between versions.
        hashes = known.select(self._inputs).hash_rows().to_numpy()
        self._order = np.argsort(hashes, kind="stable")
        self._hashes = hashes[self._order]
        self._keys = known.select(self._inputs)
        self.outputs = known.drop(self._inputs)

    def find(self, points: pl.DataFrame) -> Ints:
        """For each point, its row in `outputs`, or −1."""
        if not len(self._order) or points.is_empty():
            return np.full(points.height, -1)
        wanted = points[self._inputs].cast(self._types)  # type: ignore[arg-type]
        position = np.searchsorted(self._hashes, wanted.hash_rows().to_numpy())
        rows = self._order[np.minimum(position, len(self._order) - 1)]
        pairs = zip(wanted, self._keys[rows], strict=True)
        return np.where(np.all([a.eq_missing(b).to_numpy() for a, b in pairs], axis=0), rows, -1)

    def _usable(self, study: Study, source: Source) -> pl.LazyFrame:
        rows = scan_parts([source.located.path]).filter(pl.col("error").is_null())
        for name, digests in study.table_digests.items():
            before = source.tables.get(name, {})
            same = [label for label, digest in digests.items() if before.get(label) == digest]
            rows = rows.filter(pl.col(name).is_in(pl.Series(same, dtype=pl.String).implode()))
        missing = [name for name in self._types if name not in rows.collect_schema()]
        rows = rows.with_columns(pl.lit(None).alias(name) for name in missing)
        types = {**self._types, **self._outputs}
        return rows.select(*self._inputs, *self._outputs).cast(types, strict=False)  # type: ignore[arg-type]
