"""Cutting a batch of points into groups that share work, and blocks that fit the cache."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .arrays import Array

BLOCK_CELLS = 1 << 15
_SHORT_BUFFER = 512  # cells


@contextmanager
def rows_in_place() -> Iterator[None]:
    """For work on slices of a matrix whose rows have hundreds of cells.

    NumPy copies rows that are shorter than its buffer in and out of it, which triples their time.
    """
    with np.errstate():  # it restores the buffer's size too
        np.setbufsize(_SHORT_BUFFER)
        yield


def blocks(count: int, width: int = 1) -> Iterator[slice]:
    """Slices of `count` rows, each small enough for a matrix of `width` columns."""
    step = max(1, BLOCK_CELLS // width)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def padded_blocks(sizes: Array) -> Iterator[tuple[Array, int]]:
    """Blocks of (rows, width), for rows that each need `size` columns of a matrix.

    The width depends on the row's own size alone, so its sums round alike in any batch.
    """
    grain = 2 ** np.maximum(np.ceil(np.log2(np.maximum(sizes, 1))) - 2, 2)
    for (width,), rows in groups((np.ceil(np.maximum(sizes, 1) / grain) * grain).astype(int)):
        for block in blocks(len(rows), width):
            yield rows[block], int(width)


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """`first` and `inverse`, such that `column[first][inverse]` is `column` for every column."""
    count = len(columns[0])
    may_vary = (column for column in columns if count > 1 and not _is_repeated(column))
    keys = [key for key in map(_sortable, may_vary) if (key != key[0]).any()]
    if not keys:
        return np.zeros(min(count, 1), dtype=int), np.zeros(count, dtype=int)
    # A sort that need not keep ties in order is several times faster.
    order = np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])
    starts = np.zeros(count, dtype=bool)
    starts[0] = True
    for key in keys:
        ordered = key[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    inverse = np.empty(count, dtype=int)
    inverse[order] = np.cumsum(starts) - 1
    return np.minimum.reduceat(order, np.flatnonzero(starts)), inverse


def groups(*columns: Array) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """Each distinct combination of the columns' values, with the rows that have it.

    Columns may hold numbers, strings or tables. A null value is given as None.
    """
    first, inverse = distinct_rows(*columns)
    members = [np.arange(len(inverse))]
    if len(first) > 1:
        members = np.split(np.argsort(inverse, kind="stable"), np.cumsum(np.bincount(inverse)))
    for row, rows in zip(first, members, strict=False):
        yield tuple(None if c[row] is np.ma.masked else c[row] for c in columns), rows


def _is_repeated(column: Array) -> bool:
    return column.strides == (0,) and not isinstance(column, np.ma.MaskedArray)


def _sortable(column: Array) -> Array:
    if isinstance(column, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(column), -np.inf, column.data)
    if column.dtype == object:
        return np.fromiter(map(id, column), dtype=np.int64, count=len(column))
    return column
