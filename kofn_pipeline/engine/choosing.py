"""Storing a study's choices, once its candidates are computed."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from ..scenarios.points import Chunk
from ..scenarios.survey import ValidPoints
from ..store.manifest import StoredColumn
from ..store.parquet import scan_parts, to_parquet
from ..store.staging import Located, Staging

_NUMBERS_AT_ONCE = 1 << 18


def stored_chunks(valid: ValidPoints, parts: Sequence[Located]) -> Iterator[Chunk]:
    """The rows of a study's parts, with their numbers in the grid."""
    for located in sorted(parts, key=lambda each: each.part.start):
        start, stop = located.part.start, located.part.stop
        numbers = np.arange(start, stop) if stop - start == located.part.rows else None
        if numbers is None:
            numbers = np.concatenate(
                [
                    valid.build(np.arange(first, min(first + _NUMBERS_AT_ONCE, stop))).numbers
                    for first in range(start, stop, _NUMBERS_AT_ONCE)
                ]
            )
        yield Chunk(scan_parts([located.path]).collect(), numbers)


def staged(
    staging: Staging, chunks: Iterable[Chunk], columns: Sequence[StoredColumn]
) -> Iterator[Located]:
    for chunk in chunks:
        rows: pl.DataFrame = chunk.frame
        if rows.height:
            start, stop = int(chunk.numbers[0]), int(chunk.numbers[-1]) + 1
            content = to_parquet(rows, columns)
            part = staging.add(content, start, stop, rows.height, rows["error"].count())
            yield Located(staging.folder, part)
